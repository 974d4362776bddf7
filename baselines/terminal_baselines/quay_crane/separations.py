"""The quay side's rules as data for the exact models. It shares no code with the dynamics."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from terminal_gym.problems.quay_crane.instance import QuaySide


class Slot(NamedTuple):
    """A crane's window into which a task fits, with the limits on the task's times there."""

    crane: int
    window: int
    earliest_start: int
    latest_end: int


def slots(instance: QuaySide, task: int, duration: int, horizon: int) -> list[Slot]:
    """Return the slots in which a task of this duration can end by `horizon`."""
    bay, found = instance.tasks[task].bay, []
    for crane, owner in enumerate(instance.cranes):
        for index, window in enumerate(owner.all_windows):
            start, end = window.ready + instance.travel_time * abs(window.start_bay - bay), horizon
            if window.withdraw is not None and window.end_bay is not None:
                end = min(end, window.withdraw - instance.travel_time * abs(window.end_bay - bay))
            if start + duration <= end:
                found.append(Slot(crane, index, start, end))
    return found


def separations(instance: QuaySide, first: int, second: int) -> Iterator[tuple[int, int, int]]:
    """Yield each pair of cranes on which two tasks cannot overlap, and the least time between the tasks there.

    This is the thesis's equation 4.12.
    """
    bays_apart = instance.tasks[first].bay - instance.tasks[second].bay
    for v, w in product(range(len(instance.cranes)), repeat=2):
        overlap = (bays_apart if v < w else -bays_apart) + (instance.safety_margin + 1) * abs(w - v)
        if v == w:
            yield v, w, instance.travel_time * abs(bays_apart)
        elif overlap > 0:
            yield v, w, instance.travel_time * overlap


def clusters(instance: QuaySide) -> Iterator[Sequence[int]]:
    """Yield groups of tasks that lie within the safety margin of each other, and so never overlap in time."""
    for first in sorted({task.bay for task in instance.tasks}):
        yield [i for i, task in enumerate(instance.tasks) if first <= task.bay <= first + instance.safety_margin]


def count_separations(instance: QuaySide) -> float:
    """Estimate the number of separations over all pairs of tasks, to predict a model's size."""
    cranes = len(instance.cranes)
    return len(instance.tasks) ** 2 / 2 * (cranes + 0.75 * cranes * (cranes - 1))

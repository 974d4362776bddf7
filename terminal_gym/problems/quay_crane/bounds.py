"""A lower bound on the makespan of any quay-crane schedule."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide


def lower_bound(instance: QuayCraneInstance) -> int:
    """Return a time before which no schedule of the instance can end."""
    return quay_bound(instance, [task.duration for task in instance.tasks])


def quay_bound(instance: QuaySide, durations: Sequence[int]) -> int:
    """Return the greatest of three lower bounds on the last task's end, given each task's shortest duration."""
    reached_at = first_arrivals(instance)
    return max(
        _load_bound(instance, sum(durations), sorted(reached_at)),
        _cluster_bound(instance, durations, reached_at),
        _chain_bound(instance, durations, reached_at),
    )


def first_arrivals(instance: QuaySide) -> dict[int, int]:
    """Return the earliest time at which any crane can reach each bay that has a task."""
    windows = [window for crane in instance.cranes for window in crane.all_windows]
    return {
        bay: min(window.ready + instance.travel_time * abs(window.start_bay - bay) for window in windows)
        for bay in {task.bay for task in instance.tasks}
    }


def _load_bound(instance: QuaySide, work: int, bays: list[int]) -> int:
    """Return the time at which the cranes' windows can cover the work and the least possible travel."""

    def to_nearest_bay(position: int) -> int:
        slot = bisect_left(bays, position)
        return instance.travel_time * min(abs(bay - position) for bay in bays[max(0, slot - 1) : slot + 1])

    periods = [
        (
            window.ready + to_nearest_bay(window.start_bay),
            MAX_HORIZON
            if window.withdraw is None or window.end_bay is None
            else window.withdraw - to_nearest_bay(window.end_bay),
        )
        for crane in instance.cranes
        for window in crane.all_windows
    ]
    # Each window enters one bay for free; every further bay costs a move of at least one bay.
    needed = work + instance.travel_time * max(0, len(bays) - len(periods))
    return bisect_left(
        range(MAX_HORIZON),
        needed,
        key=lambda time: sum(max(0, min(time, closes) - opens) for opens, closes in periods),
    )


def _cluster_bound(instance: QuaySide, durations: Sequence[int], reached_at: dict[int, int]) -> int:
    """Return the earliest end of the busiest cluster: bays so close that only one can be worked at a time."""
    work = [0] * (instance.bays + 1)
    for task, duration in zip(instance.tasks, durations, strict=True):
        work[task.bay] += duration
    work_up_to = list(accumulate(work))
    best = 0
    for first in reached_at:
        last = min(instance.bays, first + instance.safety_margin)
        reached = [reached_at[bay] for bay in range(first, last + 1) if bay in reached_at]
        moves = instance.travel_time * (len(reached) - 1)
        best = max(best, min(reached) + moves + work_up_to[last] - work_up_to[first - 1])
    return best


def _chain_bound(instance: QuaySide, durations: Sequence[int], reached_at: dict[int, int]) -> int:
    """Return the earliest end of the longest chain of precedences."""
    predecessors = instance.predecessors()
    ends = [0] * len(durations)
    for task in instance.precedence_order():
        start = max([reached_at[instance.tasks[task].bay], *(ends[before] for before in predecessors[task])])
        ends[task] = start + durations[task]
    return max(ends)

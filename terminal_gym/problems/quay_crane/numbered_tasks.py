"""Turns what every public quay-crane format holds, lists of numbers, into the fields of an instance."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from terminal_gym.base.limits import MAX_LISTS, require_at_most
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote
from terminal_gym.problems.quay_crane.number_lists import Numbers

Pairs = list[tuple[int, int]]

_TASKS_NAMED = 10


def instance_fields(
    header: Sequence[Any], lists: Sequence[Numbers], precedences: Pairs, exclusions: Pairs
) -> dict[str, Any]:
    """Return an instance's fields.

    Args:
        header: The stated numbers of tasks, bays and cranes, the travel time and the safety margin.
        lists: The tasks' durations and bays, and the cranes' ready times and start bays.
        precedences: Pairs of tasks, which count from 1.
        exclusions: Pairs of tasks, likewise.
    """
    (tasks, bays, cranes, travel_time, margin), (durations, task_bays, ready, start_bays) = header, lists
    if len(durations) != len(task_bays):
        raise InputError(f"the lists give {len(durations)} durations but {len(task_bays)} task bays")
    if len(ready) != len(start_bays):
        raise InputError(f"the lists give {len(ready)} ready times but {len(start_bays)} start bays")
    warn_on_mismatch("tasks", tasks, len(durations))
    warn_on_mismatch("cranes", cranes, len(ready))
    if max(task_bays, default=bays) > bays:
        warn_on_mismatch("bays", bays, bays := max(task_bays))
    if empty := [number for number, duration in enumerate(durations, start=1) if duration == 0]:
        precedences, exclusions = _without_tasks(empty, len(durations), precedences, exclusions)
    return {
        "bays": bays,
        "travel_time": travel_time,
        "safety_margin": margin,
        "tasks": [
            {"id": str(number), "bay": bay, "duration": duration}
            for number, (bay, duration) in enumerate(zip(task_bays, durations, strict=True), start=1)
            if duration != 0
        ],
        "cranes": [
            {"id": f"QC{number}", "bay": bay, "ready": time}
            for number, (bay, time) in enumerate(zip(start_bays, ready, strict=True), start=1)
        ],
        "precedences": precedences,
        "exclusions": exclusions,
    }


def warn_on_mismatch(what: str, stated: Any, listed: int) -> None:
    """Warn if the count in a file's header differs from the count in its lists, which is the one used."""
    if stated != listed:
        warn(f"the header says {stated} {what} but {listed} are listed; using the list")


def task_pairs(pairs: Iterable[Numbers]) -> Pairs:
    checked = []
    for pair in pairs:
        if len(pair) != 2 or any(number % 1 != 0 for number in pair):
            raise InputError(f"{quote(pair)} is not a pair of task numbers")
        checked.append((int(pair[0]), int(pair[1])))
    return checked


def _without_tasks(empty: list[int], tasks: int, precedences: Pairs, exclusions: Pairs) -> tuple[Pairs, Pairs]:
    """Return the pairs without the tasks of duration 0. What came before such a task precedes what came after it."""
    if len(empty) == tasks:
        raise InputError("every task has the duration 0")
    for pair in (*precedences, *exclusions):
        for task in (task for task in pair if not 1 <= task <= tasks):
            raise InputError(f"{quote(pair)}: unknown task {quote(str(task))}")
    before: dict[int, set[int]] = defaultdict(set)
    after: dict[int, set[int]] = defaultdict(set)

    def link(pairs: Iterable[tuple[int, int]]) -> None:
        for first, second in pairs:
            if first == second:
                raise InputError(f"precedences: a cycle runs through task {quote(str(first))}")
            after[first].add(second)
            before[second].add(first)

    link(precedences)
    bridges = 0
    for task in empty:
        bridges += len(before[task]) * len(after[task])
        require_at_most("precedences through tasks of duration 0", bridges, MAX_LISTS)
        link(product(before[task], after[task]))
        for first in before.pop(task):
            after[first].remove(task)
        for second in after.pop(task):
            before[second].remove(task)
    named = ", ".join(map(str, empty[:_TASKS_NAMED])) + ", …" * (len(empty) > _TASKS_NAMED)
    warn(f"left out task{'s' * (len(empty) > 1)} {named} of duration 0, and kept the order of the others")
    kept = sorted((first, second) for first in after for second in after[first])
    return kept, list(filter(set(empty).isdisjoint, exclusions))

"""The checker for quay-crane schedules. It is not compiled, and shares no timing code with the dynamics."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.operations import by_resource, by_stage_and_job, mention
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide, Window

# Maps a task's id to its span: one operation, on the task's crane, from its first lift to its last.
Spans = Mapping[str, Operation]


def check(instance: QuayCraneInstance, result: Result) -> int:
    """Return the makespan of a valid schedule, or raise `InvalidScheduleError` with the rule that it breaks."""
    tasks, cranes = [task.id for task in instance.tasks], [crane.id for crane in instance.cranes]
    spans = by_stage_and_job(result, tasks, {"quay": cranes})["quay"]
    for task in instance.tasks:
        span = spans[task.id]
        if span.end - span.start != task.duration:
            raise InvalidScheduleError("duration", f"task {mention(span)} must last {task.duration}")
    check_quay_side(instance, spans)
    return max(span.end for span in spans.values())


def check_quay_side(instance: QuaySide, spans: Spans) -> None:
    """Check the rules of cranes on one rail: windows, precedences, exclusions, travel and interference."""
    bays = {task.id: task.bay for task in instance.tasks}
    _check_windows(instance, spans, bays)
    _check_pairs(instance, spans)
    _check_travel(instance, spans, bays)
    _check_interference(instance, spans, bays)


def _bay_of(instance: QuaySide, span: Operation) -> str:
    """Name a task's bay as its work list does."""
    task = instance.tasks[instance.task_index[span.job]]
    return f"bay {task.bay}" if task.ship_bay is None else f"ship bay {quote(task.ship_bay)[1:-1]}"


def _check_windows(instance: QuaySide, spans: Spans, bays: Mapping[str, int]) -> None:
    def usable_period(window: Window, bay: int) -> tuple[int, int | None]:
        opens = window.ready + instance.travel_time * abs(window.start_bay - bay)
        if window.withdraw is None or window.end_bay is None:
            return opens, None
        return opens, window.withdraw - instance.travel_time * abs(window.end_bay - bay)

    windows = {crane.id: crane.all_windows for crane in instance.cranes}
    for span in spans.values():
        periods = [usable_period(window, bays[span.job]) for window in windows[span.resource]]
        if not any(opens <= span.start and (closes is None or span.end <= closes) for opens, closes in periods):
            times = ", ".join(
                f"from {opens}" + (f" to {closes}" * (closes is not None)) for opens, closes in periods[:4]
            )
            raise InvalidScheduleError(
                "window",
                f"task {mention(span)} lies outside its crane's windows; "
                f"after ready times and travel, it can work {_bay_of(instance, span)} {times}",
            )


def _check_pairs(instance: QuaySide, spans: Spans) -> None:
    for first, second in ((spans[i], spans[j]) for i, j in instance.precedences):
        if first.end > second.start:
            raise InvalidScheduleError(
                "precedence", f"task {mention(first)} must end before task {mention(second)} starts"
            )
    for first, second in ((spans[i], spans[j]) for i, j in instance.exclusions):
        if first.end > second.start and second.end > first.start:
            raise InvalidScheduleError("exclusion", f"tasks {mention(first)} and {mention(second)} overlap")


def _check_travel(instance: QuaySide, spans: Spans, bays: Mapping[str, int]) -> None:
    # Travel obeys the triangle inequality, so checking consecutive tasks covers all pairs.
    for work in by_resource(spans.values()).values():
        for first, second in pairwise(work):
            needed = instance.travel_time * abs(bays[first.job] - bays[second.job])
            if second.start < first.end + needed:
                fault = "overlap on one crane" if second.start < first.end else "are too close"
                raise InvalidScheduleError(
                    "travel",
                    f"tasks {mention(first)} and {mention(second)} {fault}; "
                    f"the crane needs {needed} from {_bay_of(instance, first)} to {_bay_of(instance, second)}",
                )


def _check_interference(instance: QuaySide, spans: Spans, bays: Mapping[str, int]) -> None:
    # Each task is compared with the latest one begun on every other crane. Once travel has been checked, that covers
    # all pairs: since its earlier tasks, a crane has had the time to move as far as it has.
    place_on_rail = {crane.id: place for place, crane in enumerate(instance.cranes)}
    spacing, places = instance.safety_margin + 1, np.arange(len(instance.cranes))
    latest: dict[int, Operation] = {}
    ends, offsets, begun = np.zeros_like(places), np.zeros_like(places), np.zeros(len(places), bool)
    for span in sorted(spans.values(), key=lambda span: span.start):
        place = place_on_rail[span.resource]
        offset = bays[span.job] - spacing * place  # cranes keep their distance if their offsets rise along the rail
        overlaps = (offsets - offset) * np.sign(place - places)
        clashes = begun & (overlaps > 0) & (span.start < ends + instance.travel_time * overlaps)
        if clashes.any():
            other = int(clashes.argmax())
            left, right = (latest[other], span) if other < place else (span, latest[other])
            raise InvalidScheduleError(
                "interference",
                f"task {mention(left)} in {_bay_of(instance, left)} and task {mention(right)} in "
                f"{_bay_of(instance, right)} cross or break the safety margin; "
                f"one must end {instance.travel_time * overlaps[other]} before the other starts",
            )
        latest[place], ends[place], offsets[place], begun[place] = span, span.end, offset, True

"""What each machine does from moment to moment, for Gantt charts and metrics."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from terminal_gym.model.breakdowns import breakdowns_of
from terminal_gym.model.operations import by_resource
from terminal_gym.model.result import Operation, Result

Kind = Literal["handling", "loaded", "empty", "waiting", "broken"]

_SECONDS_PER_HOUR = 3600


class Activity(NamedTuple):
    """What one machine does in one interval. A machine with no activity is idle.

    `loaded` and `empty` are travel, and `waiting` is waiting with a container. Only `broken` may overlap other kinds.
    """

    kind: Kind
    start: int
    end: int
    job: str


# For each stage, in the order to draw them, each machine's activities in order of time.
Timeline = dict[str, dict[str, list[Activity]]]


def stage_activities(
    operations: Iterable[Operation],
    stage: str,
    machines: Sequence[str],
    kind: Kind,
    work: Callable[[Operation], int],
    empty_run: Callable[[Operation, Operation], int] = lambda previous, operation: 0,
) -> dict[str, list[Activity]]:
    """Return the activities of each machine at one stage.

    An operation is an activity of `kind` that lasts `work(operation)`, followed by waiting until the operation ends.
    The empty trip to an operation lasts `empty_run(previous, operation)`, and starts as soon as the previous one ends.
    """
    own = by_resource(operation for operation in operations if operation.stage == stage)
    timeline = {}
    for machine in machines:
        activities, previous = [], None
        for operation in own.get(machine, ()):
            if previous is not None:
                arrival = previous.end + empty_run(previous, operation)
                activities.append(Activity("empty", previous.end, arrival, operation.job))
            done = operation.start + work(operation)
            activities.append(Activity(kind, operation.start, done, operation.job))
            activities.append(Activity("waiting", done, operation.end, operation.job))
            previous = operation
        timeline[machine] = [activity for activity in activities if activity.end > activity.start]
    return timeline


def with_breakdowns(timeline: Timeline, result: Result) -> Timeline:
    """Append the result's breakdowns to the timeline as `broken` activities, in place, and return the timeline."""
    for breakdown in breakdowns_of(result):
        own = timeline.get(breakdown.stage, {}).get(breakdown.resource, [])
        own.append(Activity("broken", breakdown.start, breakdown.end, ""))
    return timeline


def plain_timeline(operations: Sequence[Operation]) -> Timeline:
    """Return a timeline for any problem, in which each operation is handling from its start to its end."""
    timeline = {}
    for stage in dict.fromkeys(operation.stage for operation in operations):
        machines = {operation.resource for operation in operations if operation.stage == stage}
        in_order = sorted(machines, key=lambda name: (len(name), name))
        timeline[stage] = stage_activities(operations, stage, in_order, "handling", lambda one: one.end - one.start)
    return timeline


def equipment_metrics(timeline: Timeline, makespan: float, vehicles: str, moves: int) -> dict[str, float]:
    """Return the metrics that all problems with quay cranes and vehicles report. See docs/reference/files.md.

    `vehicles` is the name of the vehicles' stage, and `moves` is the number of containers.
    """

    def time_on(stage: str, *kinds: Kind) -> int:
        return sum(
            max(0, min(activity.end, int(makespan)) - activity.start)
            for activities in timeline[stage].values()
            for activity in activities
            if activity.kind in kinds
        )

    metrics = {
        f"{stage}_utilisation": round(time_on(stage, "handling", "loaded") / (makespan * len(machines)), 4)
        for stage, machines in timeline.items()
    }
    at_work = sum(own[-1].end - own[0].start for own in timeline["quay"].values() if own)
    return metrics | {
        "crane_waiting": at_work - time_on("quay", "handling", "empty"),
        "empty_travel": time_on(vehicles, "empty"),
        "moves_per_hour": round(moves * _SECONDS_PER_HOUR / makespan, 2),
    }

"""What each machine does from moment to moment, for Gantt charts and metrics."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from terminal_gym.model.breakdowns import breakdowns_of
from terminal_gym.model.operations import by_resource
from terminal_gym.model.result import Operation, Result

Kind = Literal["handling", "loaded", "empty", "waiting", "broken"]

_SECONDS_AN_HOUR = 3600


class Activity(NamedTuple):
    """`waiting` is with a container. A machine that has no activity is idle. `broken` may overlap the others."""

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
    """Split each operation into its least `work` and waiting, with the empty run straight after the one before."""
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
    for breakdown in breakdowns_of(result):
        own = timeline.get(breakdown.stage, {}).get(breakdown.resource, [])
        own.append(Activity("broken", breakdown.start, breakdown.end, ""))
    return timeline


def plain_timeline(operations: Sequence[Operation]) -> Timeline:
    """For any problem: each operation is its machine's work from start to end."""
    timeline = {}
    for stage in dict.fromkeys(operation.stage for operation in operations):
        machines = {operation.resource for operation in operations if operation.stage == stage}
        in_order = sorted(machines, key=lambda name: (len(name), name))
        timeline[stage] = stage_activities(operations, stage, in_order, "handling", lambda one: one.end - one.start)
    return timeline


def equipment_metrics(timeline: Timeline, makespan: float, vehicles: str, moves: int) -> dict[str, float]:
    """The figures that all problems with quay cranes and vehicles report. `vehicles` names the latter's stage."""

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
        "moves_per_hour": round(moves * _SECONDS_AN_HOUR / makespan, 2),
    }

"""The timeline of each machine in an unloading schedule, and the schedule's metrics."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Activity, Timeline, equipment_metrics, stage_activities
from terminal_gym.problems.unloading.instance import Container, UnloadingInstance


def metrics(instance: UnloadingInstance, result: Result) -> dict[str, float]:
    """Return the metrics of a schedule. If the instance has scenarios, they describe the nominal times."""
    makespan = max(operation.end for operation in result.operations)
    activities = timeline(instance, result.operations)
    figures = equipment_metrics(activities, makespan, "truck", len(instance.containers))
    waits = (
        activity.end - activity.start
        for truck_work in activities["truck"].values()
        for activity in truck_work
        if activity.kind == "waiting"
    )
    return figures | {"truck_waiting": sum(waits)}


def timeline(instance: UnloadingInstance, operations: Sequence[Operation]) -> Timeline:
    """Return each machine's activities, by stage and machine id."""
    containers = {container.id: container for container in instance.containers}
    bays = {container.id: instance.tasks[instance.task_index[container.task]].bay for container in instance.containers}
    stages = {
        "quay": stage_activities(
            operations,
            "quay",
            [crane.id for crane in instance.cranes],
            "handling",
            lambda lift: containers[lift.job].quay_time,
            lambda previous, lift: instance.travel_time * abs(bays[previous.job] - bays[lift.job]),
        ),
        "truck": stage_activities(
            operations,
            "truck",
            instance.truck_ids,
            "loaded",
            lambda trip: containers[trip.job].truck_time,
            lambda previous, trip: containers[previous.job].truck_time,
        ),
    }
    if instance.yard_fleet:
        stages["yard"] = stage_activities(
            operations,
            "yard",
            [crane.id for crane in instance.yard_fleet],
            "handling",
            lambda stacking: containers[stacking.job].yard_time,
            lambda previous, stacking: instance.setup_time(
                containers[previous.job].block, containers[stacking.job].block
            ),
        )
    else:
        stages["truck"] = {
            truck: list(_with_stacking(truck_work, containers)) for truck, truck_work in stages["truck"].items()
        }
    return stages


def _with_stacking(activities: Iterable[Activity], containers: Mapping[str, Container]) -> Iterator[Activity]:
    """Split the stacking off a truck's stay in a yard without cranes, so that it counts as work, not as waiting."""
    for activity in activities:
        if activity.kind != "waiting":
            yield activity
            continue
        stacking = activity.end - containers[activity.job].yard_time
        if stacking > activity.start:
            yield activity._replace(end=stacking)
        yield activity._replace(kind="handling", start=stacking)

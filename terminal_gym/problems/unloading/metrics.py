"""What each machine does in an unloading schedule, and the figures that describe it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Activity, Timeline, equipment_metrics, stage_activities
from terminal_gym.problems.unloading.instance import Container, UnloadingInstance


def metrics(instance: UnloadingInstance, result: Result) -> dict[str, float]:
    """Under the nominal times, where the instance has scenarios."""
    makespan = max(operation.end for operation in result.operations)
    activities = timeline(instance, result.operations)
    figures = equipment_metrics(activities, makespan, "truck", len(instance.containers))
    waits = (one.end - one.start for own in activities["truck"].values() for one in own if one.kind == "waiting")
    return figures | {"truck_waiting": sum(waits)}


def timeline(instance: UnloadingInstance, operations: Sequence[Operation]) -> Timeline:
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
            lambda previous, one: instance.setup_time(containers[previous.job].block, containers[one.job].block),
        )
    else:
        stages["truck"] = {truck: list(_with_stacking(own, containers)) for truck, own in stages["truck"].items()}
    return stages


def _with_stacking(activities: Iterable[Activity], containers: Mapping[str, Container]) -> Iterator[Activity]:
    """Without yard cranes, a truck's stay in the yard ends with the stacking, which is work and not waiting."""
    for activity in activities:
        if activity.kind != "waiting":
            yield activity
            continue
        stacking = activity.end - containers[activity.job].yard_time
        if stacking > activity.start:
            yield activity._replace(end=stacking)
        yield activity._replace(kind="handling", start=stacking)

"""What each machine does in an AGV-loading schedule, and the figures that follow from it."""

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Timeline, equipment_metrics, stage_activities
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance


def timeline(instance: AgvLoadingInstance, result: Result) -> Timeline:
    containers, operations = {container.id: container for container in instance.containers}, result.operations
    return {
        "quay": stage_activities(operations, "quay", instance.cranes, "handling", lambda lift: lift.end - lift.start),
        "agv": stage_activities(
            operations,
            "agv",
            instance.agv_ids,
            "loaded",
            lambda trip: instance.trip(containers[trip.job]),
            lambda last, trip: instance.empty_trip(containers[last.job].crane, containers[trip.job].block),
        ),
        "yard": stage_activities(
            operations,
            "yard",
            instance.yard_crane_ids,
            "handling",
            lambda fetch: containers[fetch.job].yard_time,
            lambda last, fetch: instance.yard_setup(containers[last.job], containers[fetch.job]),
        ),
    }


def metrics(instance: AgvLoadingInstance, result: Result) -> dict[str, float]:
    return equipment_metrics(timeline(instance, result), result.objective, "agv", len(instance.containers))

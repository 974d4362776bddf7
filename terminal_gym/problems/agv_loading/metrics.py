"""The machines' timelines in an AGV-loading schedule, and the metrics computed from them."""

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Timeline, equipment_metrics, stage_activities
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance


def timeline(instance: AgvLoadingInstance, result: Result) -> Timeline:
    """Return the activities of each quay crane, AGV and yard crane, including empty travel."""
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
    """Return the utilisation of each kind of machine, the cranes' waiting, the empty travel and the moves per hour."""
    return equipment_metrics(timeline(instance, result), result.objective, "agv", len(instance.containers))

"""The machines' timelines in a straddle-carrier schedule, and the metrics computed from them."""

from itertools import pairwise

from terminal_gym.model.operations import by_resource
from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Timeline, equipment_metrics, stage_activities
from terminal_gym.problems.straddle_dual_cycle.checker import destination_of
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance


def timeline(instance: StraddleInstance, result: Result) -> Timeline:
    """Return the activities of each quay crane and carrier, including empty travel."""
    containers = {container.id: container for container in instance.containers}

    def loaded(trip: Operation) -> int:
        return instance.travel_time(containers[trip.job].origin, destination_of(containers[trip.job], trip))

    def empty(before: Operation, trip: Operation) -> int:
        return instance.travel_time(destination_of(containers[before.job], before), containers[trip.job].origin)

    operations = result.operations
    return {
        "quay": stage_activities(operations, "quay", instance.cranes, "handling", lambda lift: lift.end - lift.start),
        "carrier": stage_activities(operations, "carrier", instance.carrier_ids, "loaded", loaded, empty),
    }


def metrics(instance: StraddleInstance, result: Result) -> dict[str, float]:
    """Return the machines' usual metrics, and `dual_cycles`: how often a carrier follows an import with an export."""
    exports = {container.id for container in instance.containers if container.is_export}
    routes = by_resource(operation for operation in result.operations if operation.stage == "carrier").values()
    dual_cycles = sum(
        first.job not in exports and second.job in exports for route in routes for first, second in pairwise(route)
    )
    common = equipment_metrics(timeline(instance, result), result.objective, "carrier", len(instance.containers))
    return common | {"dual_cycles": dual_cycles}

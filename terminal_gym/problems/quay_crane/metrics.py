"""The metrics of a quay-crane schedule."""

from itertools import pairwise

from terminal_gym.model.operations import by_resource
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance


def metrics(instance: QuayCraneInstance, result: Result) -> dict[str, float]:
    """Return the cranes' utilisation, the number of cranes used, and the bays that they travel between tasks."""
    bays = {task.id: task.bay for task in instance.tasks}
    work = by_resource(result.operations)
    time_at_vessel = sum(
        max(
            0,
            min(result.objective, result.objective if window.withdraw is None else window.withdraw) - window.ready,
        )
        for crane in instance.cranes
        for window in crane.all_windows
    )
    return {
        "quay_utilisation": round(sum(task.duration for task in instance.tasks) / time_at_vessel, 4),
        "cranes_used": len(work),
        "bays_travelled": sum(
            abs(bays[first.job] - bays[second.job])
            for sequence in work.values()
            for first, second in pairwise(sequence)
        ),
    }

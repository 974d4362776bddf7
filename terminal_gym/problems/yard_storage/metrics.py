"""The metrics of a yard-storage schedule."""

from itertools import accumulate

from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.trips import Geometry, read_moves, tours


def metrics(instance: YardStorageInstance, result: Result) -> dict[str, float]:
    """Return the metrics that docs/problems/yard-storage.md defines. Distance is in metres and tardiness in seconds."""
    jobs, rehandles = read_moves(result)
    geometry, dues = Geometry(instance), {container.id: container.due or 0 for container in instance.containers}
    segments = [segment for tour in tours(instance, jobs, rehandles).values() for segment in geometry.segments(tour)]
    lateness = [max(0, job.end - dues[job.job]) for job in jobs if job.stage == "retrieve"]
    changes = sorted((job.end, 1) if job.stage == "store" else (job.start, -1) for job in jobs)
    held = accumulate((change for _, change in changes), initial=sum(bay.held for bay in instance.bays))
    end = max(job.to_leave for job in jobs)
    return {
        "distance": sum(segment.distance for segment in segments) / 1000,
        "tardiness": sum(lateness),
        "late_containers": sum(seconds > 0 for seconds in lateness),
        "rehandles": len(rehandles),
        "peak_occupancy": round(max(held) / sum(bay.stacks * bay.height for bay in instance.bays), 4),
        "carrier_utilisation": round(
            sum(segment.least_time for segment in segments) / (end * len(instance.carrier_ids)), 4
        ),
    }

"""The figures that follow from a yard's moves."""

from itertools import accumulate

from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.trips import Geometry, read_moves, tours


def metrics(instance: YardStorageInstance, result: Result) -> dict[str, float]:
    jobs, rehandles = read_moves(result)
    geometry, dues = Geometry(instance), {container.id: container.due or 0 for container in instance.containers}
    stretches = [one for tour in tours(instance, jobs, rehandles).values() for one in geometry.stretches(tour)]
    lateness = [max(0, job.end - dues[job.job]) for job in jobs if job.stage == "retrieve"]
    changes = sorted((job.end, 1) if job.stage == "store" else (job.start, -1) for job in jobs)
    held = accumulate((change for _, change in changes), initial=sum(bay.held for bay in instance.bays))
    end = max(job.to_leave for job in jobs)
    return {
        "distance": sum(stretch.distance for stretch in stretches) / 1000,
        "tardiness": sum(lateness),
        "late_containers": sum(seconds > 0 for seconds in lateness),
        "rehandles": len(rehandles),
        "peak_occupancy": round(max(held) / sum(bay.stacks * bay.height for bay in instance.bays), 4),
        "carrier_utilisation": round(sum(one.least_time for one in stretches) / (end * len(instance.carrier_ids)), 4),
    }

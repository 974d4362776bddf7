"""Actors for the scenes in which vehicles shuttle between a row of quay cranes and a yard."""

from collections.abc import Callable, Mapping, Sequence

from terminal_gym.model.timeline import Activity
from terminal_gym.reports.scene import Actor, Place, Point, box, follow


def crane_with_jobs(crane: Place, work: Sequence[Activity], depth: float) -> list[Actor]:
    """Make the actors of a quay crane: the crane below its place, and its jobs in a row `depth` above the place."""
    lifts = [activity for activity in work if activity.kind == "handling"]
    pitch, spot = crane.width / max(4, len(lifts)), (crane.x, crane.y + 1.4 * crane.height)
    left, size = crane.x - pitch * (len(lifts) - 1) / 2, (0.9 * pitch, crane.height)
    jobs = [
        box(lift.job, (left + index * pitch, crane.y - depth), size, lift.start, lift.end)
        for index, lift in enumerate(lifts)
    ]
    return [*jobs, follow(crane.label, work, lambda _: (spot, spot), spot)]


def shuttle(name: str, work: Sequence[Activity], trip: Callable[[str], tuple[Point, Point]], home: Point) -> Actor:
    """Make a vehicle's actor. `trip` gives the origin and the destination of the loaded trip with each job."""
    jobs = [activity.job for activity in work if activity.kind == "loaded"]
    previous_job: Mapping[str, str] = dict(zip(jobs[1:], jobs, strict=False))

    def way(activity: Activity) -> tuple[Point, Point]:
        origin, destination = trip(activity.job)
        if activity.kind == "empty":  # an empty trip has the id of the job that it leads to
            return trip(previous_job[activity.job])[1], origin
        return origin if activity.kind == "loaded" else destination, destination

    return follow(name, work, way, home)

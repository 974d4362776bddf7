"""The quay side in a report: each crane's timeline, and a scene of the cranes above the vessel's bays."""

from collections import Counter
from collections.abc import Mapping, Sequence

from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Activity, Timeline, stage_activities
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide
from terminal_gym.reports.scene import Actor, Place, Point, Scene, box, follow

# The rail's y coordinate in the scene. The vessel lies from -1 to 0.
RAIL = 0.35


def timeline(instance: QuayCraneInstance, result: Result) -> Timeline:
    """Return each crane's activities."""
    cranes = [crane.id for crane in instance.cranes]
    return {
        "quay": stage_activities(
            result.operations, "quay", cranes, "handling", lambda operation: operation.end - operation.start
        )
    }


def scene(instance: QuayCraneInstance, result: Result) -> Scene:
    """Return the animated scene of a schedule."""
    bays = {task.id: task.bay for task in instance.tasks}
    return quay_scene(instance, result.operations, timeline(instance, result)["quay"], bays)


def quay_scene(
    instance: QuaySide, lifts: Sequence[Operation], work: Mapping[str, list[Activity]], bays: Mapping[str, int]
) -> Scene:
    """Return a scene of the vessel and its cranes. Each bay's jobs lie in working order, starting at the quay."""
    pitch, depths = 1 / max(3, *Counter(bays.values()).values()), Counter[int]()
    actors: list[Actor] = []
    for lift in sorted(lifts, key=lambda operation: operation.start):
        depths[bay := bays[lift.job]] += 1
        actors.append(box(lift.job, (bay, (0.5 - depths[bay]) * pitch), (0.8, 0.9 * pitch), lift.start, lift.end))

    def path(activity: Activity) -> tuple[Point, Point]:
        return (bays[activity.job], RAIL), (bays[activity.job], RAIL)

    for crane in instance.cranes:
        # Travel is left out, because a crane's path follows from the bays in which it works.
        activities = [activity for activity in work[crane.id] if activity.kind != "empty"]
        actors.append(follow(crane.id, activities, path, (crane.all_windows[0].start_bay, RAIL)))
    ship = Place("", (instance.bays + 1) / 2, -0.5, instance.bays + 0.2, 1.06)
    numbers = [Place(str(bay), bay, -1.12, 0.9, 0.12) for bay in range(1, instance.bays + 1)]
    return Scene([ship, *numbers], actors)

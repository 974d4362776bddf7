"""The quay side in a report: cranes above the ship, whose bays hold the tasks."""

from collections import Counter
from collections.abc import Mapping, Sequence

from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Activity, Timeline, stage_activities
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide
from terminal_gym.reports.scene import Actor, Place, Point, Scene, box, follow

# The ship lies from -1 to 0.
RAIL = 0.35


def timeline(instance: QuayCraneInstance, result: Result) -> Timeline:
    cranes = [crane.id for crane in instance.cranes]
    return {"quay": stage_activities(result.operations, "quay", cranes, "handling", lambda one: one.end - one.start)}


def scene(instance: QuayCraneInstance, result: Result) -> Scene:
    bays = {task.id: task.bay for task in instance.tasks}
    return quay_scene(instance, result.operations, timeline(instance, result)["quay"], bays)


def quay_scene(
    instance: QuaySide, lifts: Sequence[Operation], work: Mapping[str, list[Activity]], bays: Mapping[str, int]
) -> Scene:
    """Each bay's jobs lie in the order of their work, the first nearest to the quay."""
    pitch, depths = 1 / max(3, *Counter(bays.values()).values()), Counter[int]()
    actors: list[Actor] = []
    for lift in sorted(lifts, key=lambda one: one.start):
        depths[bay := bays[lift.job]] += 1
        actors.append(box(lift.job, (bay, (0.5 - depths[bay]) * pitch), (0.8, 0.9 * pitch), lift.start, lift.end))

    def way(activity: Activity) -> tuple[Point, Point]:
        return (bays[activity.job], RAIL), (bays[activity.job], RAIL)

    for crane in instance.cranes:
        # Its way between two bays follows from where it works.
        own = [activity for activity in work[crane.id] if activity.kind != "empty"]
        actors.append(follow(crane.id, own, way, (crane.all_windows[0].start_bay, RAIL)))
    ship = Place("", (instance.bays + 1) / 2, -0.5, instance.bays + 0.2, 1.06)
    numbers = [Place(str(bay), bay, -1.12, 0.9, 0.12) for bay in range(1, instance.bays + 1)]
    return Scene([ship, *numbers], actors)

"""The quay side in a report: each crane's timeline and work list, the ship from the side, and a scene of the cranes."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Activity, Timeline, stage_activities
from terminal_gym.problems.quay_crane.bay_names import bay_names, ship_bays
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide
from terminal_gym.reports.scene import Actor, Place, Point, Scene, box, follow
from terminal_gym.reports.side_view import SideView, Work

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


def job_columns(instance: QuayCraneInstance, fields: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return each task's columns in a work list. The ship's own bay numbers replace the positions on the rail."""
    if not ship_bays(instance):
        return dict(fields)
    places = places_on_ship(instance)
    return {
        job: places[job] | {name: value for name, value in own.items() if name != "bay"} for job, own in fields.items()
    }


def places_on_ship(instance: QuaySide) -> dict[str, dict[str, Any]]:
    """Return each task's ship bay, level and direction, as far as they are known."""
    names, places = ship_bays(instance), {}
    for task in instance.tasks:
        place = {"ship_bay": task.ship_bay or names.get(task.bay), "level": task.level, "direction": task.direction}
        places[task.id] = {name: value for name, value in place.items() if value is not None}
    return places


def side_view(instance: QuayCraneInstance, result: Result) -> SideView | None:
    """Return the ship's work by bay: in moves if every task counts them, and otherwise in time."""
    in_moves = all(task.moves for task in instance.tasks)
    amounts = [task.moves if in_moves and task.moves else task.duration for task in instance.tasks]
    return quay_side_view(instance, result.operations, amounts, in_moves)


def quay_side_view(
    instance: QuaySide, spans: Iterable[Operation], amounts: Sequence[int], in_moves: bool
) -> SideView | None:
    """Return the side view from each task's span and amount of work, or None unless every task has its level."""
    if not all(task.level for task in instance.tasks):
        return None
    cranes, work = {crane.id: index for index, crane in enumerate(instance.cranes)}, []
    for span in spans:
        task, amount = instance.tasks[index := instance.task_index[span.job]], amounts[index]
        work.append(
            Work(task.bay, str(task.level), task.direction, cranes[span.resource], amount, span.start, span.end)
        )
    return SideView(instance.bays, bay_names(instance), list(cranes), work, in_moves)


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
    numbers = [Place(name, bay, -1.12, 0.9, 0.12) for bay, name in sorted(bay_names(instance).items())]
    return Scene([ship, *numbers], actors)

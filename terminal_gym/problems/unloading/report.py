"""Unloading in a report: the time–bay diagram, and a scene of the trucks between the vessel and the yard."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from terminal_gym.model.result import Operation, Result
from terminal_gym.model.timeline import Activity, Timeline
from terminal_gym.problems.quay_crane.plot import draw_time_bay, name_cranes
from terminal_gym.problems.quay_crane.report import RAIL, places_on_ship, quay_scene, quay_side_view
from terminal_gym.problems.unloading import metrics
from terminal_gym.problems.unloading.checker import task_spans
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.reports.scene import Actor, Point, Scene, beside, follow, row_of
from terminal_gym.reports.shuttles import shuttle
from terminal_gym.reports.side_view import SideView

# The y coordinates of the scene's lanes.
_APRON, _GATE, _YARD_RAIL, _YARD = RAIL + 0.3, 1.6, 1.9, 2.15


def timeline(instance: UnloadingInstance, result: Result) -> Timeline:
    """Return each machine's activities."""
    return metrics.timeline(instance, result.operations)


def draw_view(figure: Figure, instance: UnloadingInstance, result: Result) -> None:
    """Draw the time–bay diagram of the quay cranes, with one bar for each task."""
    axes = figure.subplots()
    draw_time_bay(axes, instance, _spans(instance, result), max(operation.end for operation in result.operations))
    name_cranes(axes, instance)
    axes.set_xlabel("time")


def _spans(instance: UnloadingInstance, result: Result) -> list[Operation]:
    return task_spans(instance, {one.job: one for one in result.operations if one.stage == "quay"})


def side_view(instance: UnloadingInstance, result: Result) -> SideView | None:
    """Return the ship's moves by bay."""
    return quay_side_view(instance, _spans(instance, result), [*map(len, instance.task_containers)], in_moves=True)


def job_columns(instance: UnloadingInstance, fields: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return each container's columns in a work list, beginning with its place on the ship."""
    places = places_on_ship(instance)
    return {job: places[own["task"]] | own for job, own in fields.items()}


def scene(instance: UnloadingInstance, result: Result) -> Scene:
    """Return the animated scene of a schedule."""
    work, lifts = timeline(instance, result), [lift for lift in result.operations if lift.stage == "quay"]
    bays = {container.id: instance.tasks[instance.task_index[container.task]].bay for container in instance.containers}
    names = {container.id: container.block or "yard" for container in instance.containers}
    blocks = row_of(
        sorted(set(names.values()), key=lambda name: (len(name), name)), _YARD, 0.25, 0.5, instance.bays + 0.5
    )

    def truck(index: int, name: str) -> Actor:
        count = len(instance.truck_ids)

        def trip(job: str) -> tuple[Point, Point]:
            quay = bays[job] + 0.8 * ((index + 0.5) / count - 0.5), _APRON
            return quay, beside(blocks[names[job]], index, count, _GATE)

        return shuttle(name, work["truck"][name], trip, (0, _APRON + (_GATE - _APRON) * index / count))

    def yard_crane(index: int, name: str) -> Actor:
        def path(activity: Activity) -> tuple[Point, Point]:
            point = beside(blocks[names[activity.job]], index, len(instance.yard_fleet), _YARD_RAIL)
            return point, point

        return follow(
            name, (activity for activity in work["yard"][name] if activity.kind != "empty"), path, (0, _YARD_RAIL)
        )

    quay = quay_scene(instance, lifts, work["quay"], bays)
    trucks = [truck(*pair) for pair in enumerate(instance.truck_ids)]
    cranes = [yard_crane(index, crane.id) for index, crane in enumerate(instance.yard_fleet)]
    return Scene([*quay.places, *blocks.values()], [*quay.actors, *trucks, *cranes])

"""Straddle carriers in a report: a row of quay cranes, and the yard's places in rows by their distance."""

import math

from matplotlib.figure import Figure

from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle.checker import destination_of
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.metrics import timeline
from terminal_gym.reports.scene import Actor, Key, Place, Point, Scene, beside, row_of
from terminal_gym.reports.shuttles import crane_with_jobs, shuttle
from terminal_gym.reports.traffic import draw_traffic

# Distances inland from the quay cranes, in the scene's own unit.
_APRON, _YARD_FRONT, _YARD_DEPTH = 0.24, 0.55, 0.5


def draw_view(figure: Figure, instance: StraddleInstance, result: Result) -> None:
    """Draw the schedule's traffic, seen from above, on `figure`."""
    draw_traffic(figure.subplots(), scene(instance, result))


def scene(instance: StraddleInstance, result: Result) -> Scene:
    """Return the places, the moving machines and the stored containers that animate the schedule."""
    work, containers = timeline(instance, result), {container.id: container for container in instance.containers}
    trips = {operation.job: operation for operation in result.operations if operation.stage == "carrier"}
    legs = {job: (containers[job].origin, destination_of(containers[job], trip)) for job, trip in trips.items()}
    cranes = row_of(instance.cranes, 0, 0.08)
    yard = _yard_places(instance, list(legs.values()))

    def carrier(index: int, name: str) -> Actor:
        def point(place: str) -> Point:
            if place in cranes:
                return beside(cranes[place], index, len(instance.carrier_ids), _APRON)
            return yard[place].x, yard[place].y

        return shuttle(name, work["carrier"][name], lambda job: (point(legs[job][0]), point(legs[job][1])), (0, _APRON))

    def stored(job: str) -> Actor:
        export = containers[job].is_export
        place = yard[legs[job][0 if export else 1]]
        before = Key(0, place.x, place.y, "container" if export else "hidden")
        after = Key(trips[job].start if export else trips[job].end, place.x, place.y, "hidden" if export else "done")
        return Actor(job, [before, after], (place.width, place.height))

    actors = [actor for name, crane in cranes.items() for actor in crane_with_jobs(crane, work["quay"][name], 0.1)]
    actors += [*map(stored, trips), *(carrier(*pair) for pair in enumerate(instance.carrier_ids))]
    return Scene([*cranes.values(), *yard.values()], actors)


def _yard_places(instance: StraddleInstance, legs: list[tuple[str, str]]) -> dict[str, Place]:
    """Lay out the yard places in use: in rows by travel time from their crane, and within a row by crane."""
    order = {crane: index for index, crane in enumerate(instance.cranes)}
    used = {}
    for origin, destination in legs:
        crane, place = (origin, destination) if origin in order else (destination, origin)
        used[place] = instance.travel_time(origin, destination), order[crane]
    names, per_row = sorted(used, key=used.__getitem__), math.ceil(2 * math.sqrt(len(used)))
    pitch = _YARD_DEPTH / max(3, math.ceil(len(names) / per_row))
    places: dict[str, Place] = {}
    for row, first in enumerate(range(0, len(names), per_row)):
        in_row = sorted(names[first : first + per_row], key=lambda name: used[name][1])
        places |= row_of(in_row, _YARD_FRONT + row * pitch, 0.6 * pitch, right=len(in_row) / per_row)
    return places

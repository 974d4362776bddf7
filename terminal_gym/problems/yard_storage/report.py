"""Yard storage in a report: the carriers' timeline, and an animation of the yard."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Activity, Kind, Timeline
from terminal_gym.problems.yard_storage.instance import Bay, Station, YardStorageInstance, stacks_of
from terminal_gym.problems.yard_storage.trips import Geometry, Move, Visit, read_moves, tours
from terminal_gym.reports.scene import Actor, Key, Place, Point, Scene

# Maps a location's id, a stack and a tier to a point of the scene.
_Spot = Callable[[str, float, float], Point]


def timeline(instance: YardStorageInstance, result: Result) -> Timeline:
    """Return when each carrier handles a container, travels, or waits with a container."""
    geometry, visits = Geometry(instance), tours(instance, *read_moves(result))
    return {"carriers": {name: [*_activities(geometry, tour)] for name, tour in visits.items()}}


def _activities(geometry: Geometry, tour: list[Visit]) -> Iterator[Activity]:
    for segment in geometry.segments(tour):
        visit = segment.visit
        if segment.until == visit.enter and segment.since <= visit.enter:
            loaded = not visit.handlings[-1].takes
            kind: Kind = "loaded" if loaded else "empty"
            yield Activity(kind, segment.since, segment.since + segment.least_time, "")
            if loaded:
                yield Activity("waiting", segment.since + segment.least_time, visit.enter, "")
    yield from (Activity("handling", visit.enter, visit.leave, visit.job.job) for visit in tour)


def scene(instance: YardStorageInstance, result: Result) -> Scene:
    """Return the animation: the yard from above, with each stack seen from the side.

    The rows of locations are evenly spaced, so that each has room for its stacks.
    """
    jobs, rehandles = read_moves(result)
    length, locations = instance.container_length, {location.id: location for location in instance.locations}
    pitch = 2 + max(bay.height for bay in instance.bays)
    grounds = {y: row * pitch for row, y in enumerate(sorted({location.y for location in instance.locations}))}

    def spot(name: str, stack: float, tier: float) -> Point:
        return locations[name].x + (stack - 0.5) * length, grounds[locations[name].y] - tier + 0.5

    def place(location: Station | Bay) -> Place:
        stacks, height = stacks_of(location), location.height if isinstance(location, Bay) else 1
        return Place(location.id, *spot(location.id, (stacks + 1) / 2, (height + 1) / 2), stacks * length, height)

    moves = sorted([*jobs, *rehandles], key=lambda move: (move.start, move.end))
    containers = [
        Actor(name, keys, (0.9 * length, 0.9)) for name, keys in _container_keys(instance, moves, spot).items()
    ]
    carriers = [
        Actor(name, [*_carrier_keys(instance.stations[0].id, tour, spot)])
        for name, tour in tours(instance, jobs, rehandles).items()
    ]
    return Scene([*map(place, instance.locations)], [*containers, *carriers])


def _container_keys(instance: YardStorageInstance, moves: Sequence[Move], spot: _Spot) -> dict[str, list[Key]]:
    """Return each container's key frames. A container is hidden while it is carried or outside the yard."""
    keys: dict[str, list[Key]] = defaultdict(list)
    for bay in instance.bays:
        for number, stack in enumerate(bay.contents, start=1):
            for tier, name in enumerate(stack, start=1):
                keys[name].append(Key(0, *spot(bay.id, number, tier), "container"))
    stations = {station.id for station in instance.stations}
    for move in moves:
        container = instance.containers[instance.container_index[move.job]]
        origin = spot(move.from_location, move.from_stack, move.from_level)
        destination, container_keys = spot(move.to_location, move.to_stack, move.to_level), keys[move.job]
        if not container_keys:
            container_keys += [
                Key(0, *origin, "hidden"),
                Key(min(container.arrival or 0, move.start), *origin, "container"),
            ]
        container_keys += [Key(move.start, *origin, "hidden"), Key(move.end, *destination, "container")]
        if move.to_location in stations:
            container_keys.append(Key(max(move.end, container.due or 0), *destination, "hidden"))
    return keys


def _carrier_keys(home: str, tour: Sequence[Visit], spot: _Spot) -> Iterator[Key]:
    """Yield the key frames of a carrier that starts at the station `home`."""
    yield Key(0, *spot(home, 0.5, 0), "empty" if tour else "idle")
    for visit in tour:
        name, last = visit.location.id, visit.handlings[-1]
        yield Key(visit.enter, *spot(name, visit.handlings[0].stack, 0), "handling")
        yield from (Key(handling.moment, *spot(name, handling.stack, 0), "handling") for handling in visit.handlings)
        yield Key(visit.leave, *spot(name, last.stack, 0), "loaded" if last.takes else "empty")

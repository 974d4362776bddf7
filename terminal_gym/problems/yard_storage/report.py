"""Yard storage in a report: what the carriers do, and the yard from above with each stack seen from the side."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Activity, Kind, Timeline
from terminal_gym.problems.yard_storage.instance import Bay, Station, YardStorageInstance, stacks_of
from terminal_gym.problems.yard_storage.trips import Geometry, Move, Visit, read_moves, tours
from terminal_gym.reports.scene import Actor, Key, Place, Point, Scene

# From a location, a stack and a level.
_Spot = Callable[[str, float, float], Point]


def timeline(instance: YardStorageInstance, result: Result) -> Timeline:
    geometry, visits = Geometry(instance), tours(instance, *read_moves(result))
    return {"carriers": {name: [*_activities(geometry, tour)] for name, tour in visits.items()}}


def _activities(geometry: Geometry, tour: list[Visit]) -> Iterator[Activity]:
    for stretch in geometry.stretches(tour):
        visit = stretch.visit
        if stretch.until == visit.enter and stretch.since <= visit.enter:
            loaded = not visit.touches[-1].takes
            kind: Kind = "loaded" if loaded else "empty"
            yield Activity(kind, stretch.since, stretch.since + stretch.least_time, "")
            if loaded:
                yield Activity("waiting", stretch.since + stretch.least_time, visit.enter, "")
    yield from (Activity("handling", visit.enter, visit.leave, visit.job.job) for visit in tour)


def scene(instance: YardStorageInstance, result: Result) -> Scene:
    """Rows of locations are evenly spaced, so that each has room for its stacks."""
    jobs, rehandles = read_moves(result)
    length, locations = instance.container_length, {location.id: location for location in instance.locations}
    pitch = 2 + max(bay.height for bay in instance.bays)
    grounds = {y: row * pitch for row, y in enumerate(sorted({location.y for location in instance.locations}))}

    def spot(name: str, stack: float, level: float) -> Point:
        return locations[name].x + (stack - 0.5) * length, grounds[locations[name].y] - level + 0.5

    def place(location: Station | Bay) -> Place:
        stacks, height = stacks_of(location), location.height if isinstance(location, Bay) else 1
        return Place(location.id, *spot(location.id, (stacks + 1) / 2, (height + 1) / 2), stacks * length, height)

    moves = sorted([*jobs, *rehandles], key=lambda move: (move.start, move.end))
    containers = [Actor(name, keys, (0.9 * length, 0.9)) for name, keys in _containers(instance, moves, spot).items()]
    carriers = [
        Actor(name, [*_carrier(instance.stations[0].id, tour, spot)])
        for name, tour in tours(instance, jobs, rehandles).items()
    ]
    return Scene([*map(place, instance.locations)], [*containers, *carriers])


def _containers(instance: YardStorageInstance, moves: Sequence[Move], spot: _Spot) -> dict[str, list[Key]]:
    keys: dict[str, list[Key]] = defaultdict(list)
    for bay in instance.bays:
        for number, stack in enumerate(bay.contents, start=1):
            for level, name in enumerate(stack, start=1):
                keys[name].append(Key(0, *spot(bay.id, number, level), "container"))
    stations = {station.id for station in instance.stations}
    for move in moves:
        container = instance.containers[instance.container_index[move.job]]
        origin = spot(move.from_location, move.from_stack, move.from_level)
        destination, own = spot(move.to_location, move.to_stack, move.to_level), keys[move.job]
        if not own:
            own += [Key(0, *origin, "hidden"), Key(min(container.arrival or 0, move.start), *origin, "container")]
        own += [Key(move.start, *origin, "hidden"), Key(move.end, *destination, "container")]
        if move.to_location in stations:
            own.append(Key(max(move.end, container.due or 0), *destination, "hidden"))
    return keys


def _carrier(home: str, tour: Sequence[Visit], spot: _Spot) -> Iterator[Key]:
    yield Key(0, *spot(home, 0.5, 0), "empty" if tour else "idle")
    for visit in tour:
        name, last = visit.location.id, visit.touches[-1]
        yield Key(visit.enter, *spot(name, visit.touches[0].stack, 0), "handling")
        yield from (Key(touch.moment, *spot(name, touch.stack, 0), "handling") for touch in visit.touches)
        yield Key(visit.leave, *spot(name, last.stack, 0), "loaded" if last.takes else "empty")

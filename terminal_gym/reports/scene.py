"""A schedule as a moving picture: fixed places, and actors that move and change their look. y grows downwards."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from terminal_gym.model.timeline import Activity, Kind, Timeline

Point = tuple[float, float]
Look = Kind | Literal["idle", "container", "done", "hidden"]


class Place(NamedTuple):
    label: str
    x: float
    y: float
    width: float
    height: float


class Key(NamedTuple):
    """An actor moves evenly from one key's point to the next's, and keeps the earlier one's look."""

    time: float
    x: float
    y: float
    look: Look


class Actor(NamedTuple):
    """A box of `size`, or else a round mark."""

    label: str
    keys: Sequence[Key]
    size: Point | None = None

    def at(self, time: float) -> Key:
        after = bisect_right(self.keys, time, key=lambda key: key.time)
        last = self.keys[max(after - 1, 0)]
        if after in (0, len(self.keys)):
            return last
        coming = self.keys[after]
        share = (time - last.time) / (coming.time - last.time)
        return Key(time, last.x + share * (coming.x - last.x), last.y + share * (coming.y - last.y), last.look)


class Scene(NamedTuple):
    places: Sequence[Place]
    actors: Sequence[Actor]
    """Later ones are drawn on top."""

    @property
    def end(self) -> float:
        return max([1, *(actor.keys[-1].time for actor in self.actors)])

    def frame(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom, with a margin."""
        boxes: list[Sequence[float]] = [(place.x, place.y, place.width, place.height) for place in self.places]
        boxes += [(key.x, key.y, *(actor.size or (0, 0))) for actor in self.actors for key in actor.keys]
        left, top = (min(box[axis] - box[axis + 2] / 2 for box in boxes) for axis in (0, 1))
        right, bottom = (max(box[axis] + box[axis + 2] / 2 for box in boxes) for axis in (0, 1))
        across, down = 0.04 * (right - left) or 1, 0.08 * (bottom - top) or 1
        return left - across, top - down, right + across, bottom + down


def follow(
    machine: str, activities: Iterable[Activity], way: Callable[[Activity], tuple[Point, Point]], home: Point
) -> Actor:
    """A machine that goes the `way` of each activity. With none, it stays at `home`."""
    keys = []
    for activity in activities:
        origin, destination = way(activity)
        keys += [Key(activity.start, *origin, activity.kind), Key(activity.end, *destination, "idle")]
    return Actor(machine, [keys[0]._replace(time=0, look="idle") if keys else Key(0, *home, "idle"), *keys])


def when_broken(actor: Actor, timeline: Timeline) -> Actor:
    """A machine's actor, which looks broken in those spells whatever else it does."""
    work = (stage.get(actor.label, ()) for stage in timeline.values() if actor.size is None)
    for spell in (activity for own in work for activity in own if activity.kind == "broken"):
        during = [actor.at(spell.start)._replace(time=spell.start)]
        during += [key for key in actor.keys if spell.start < key.time < spell.end]
        keys = [key for key in actor.keys if key.time < spell.start] + [key._replace(look="broken") for key in during]
        keys += [actor.at(spell.end)._replace(time=spell.end), *(key for key in actor.keys if key.time > spell.end)]
        actor = actor._replace(keys=keys)
    return actor


def box(job: str, point: Point, size: Point, start: float, end: float) -> Actor:
    """A job that stays in one place, and is worked on from `start` to `end`."""
    return Actor(job, [Key(0, *point, "container"), Key(start, *point, "handling"), Key(end, *point, "done")], size)


def row_of(names: Sequence[str], y: float, height: float, left: float = 0, right: float = 1) -> dict[str, Place]:
    """Places side by side."""
    pitch = (right - left) / max(1, len(names))
    return {name: Place(name, left + (index + 0.5) * pitch, y, 0.8 * pitch, height) for index, name in enumerate(names)}


def beside(place: Place, index: int, count: int, y: float) -> Point:
    """Each of `count` machines has its own spot along a place, so that none hides another."""
    return place.x + place.width * ((index + 0.5) / count - 0.5), y


def queues(timeline: Timeline) -> Scene:
    """For any problem: each machine with its jobs in a row."""
    machines = [(machine, own) for stage in timeline.values() for machine, own in stage.items()]
    places = [Place(machine, 0, level, 0.94, 0.8) for level, (machine, _) in enumerate(machines)]
    actors = [
        box(activity.job, (position, level), (0.9, 0.7), activity.start, activity.end)
        for level, (_, own) in enumerate(machines)
        for position, activity in enumerate((one for one in own if one.kind in ("handling", "loaded")), start=1)
    ]
    return Scene(places, actors)

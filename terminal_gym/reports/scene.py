"""A schedule as an animated scene: fixed places, and actors that move and change status. y grows downwards."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from terminal_gym.model.timeline import Activity, Kind, Timeline

Point = tuple[float, float]
# An actor's status, which sets its colour.
Look = Kind | Literal["idle", "container", "done", "hidden"]


class Place(NamedTuple):
    """A fixed, labelled rectangle, such as a bay or a yard block. (`x`, `y`) is its centre."""

    label: str
    x: float
    y: float
    width: float
    height: float


class Key(NamedTuple):
    """A keyframe. Until the next one, an actor keeps this look and moves at constant speed to the next position."""

    time: float
    x: float
    y: float
    look: Look


class Actor(NamedTuple):
    """A machine or a job, with its keyframes in time order. It is drawn as a box of `size`, or else as a circle."""

    label: str
    keys: Sequence[Key]
    size: Point | None = None

    def at(self, time: float) -> Key:
        """Interpolate the actor's position and look at `time`."""
        after = bisect_right(self.keys, time, key=lambda key: key.time)
        last = self.keys[max(after - 1, 0)]
        if after in (0, len(self.keys)):
            return last
        following = self.keys[after]
        fraction = (time - last.time) / (following.time - last.time)
        return Key(
            time, last.x + fraction * (following.x - last.x), last.y + fraction * (following.y - last.y), last.look
        )


class Scene(NamedTuple):
    """The places and actors of an animation."""

    places: Sequence[Place]
    actors: Sequence[Actor]
    """Later actors are drawn on top of earlier ones."""

    @property
    def end(self) -> float:
        """The time of the last keyframe, and at least 1."""
        return max([1, *(actor.keys[-1].time for actor in self.actors)])

    def extent(self) -> tuple[float, float, float, float]:
        """Return the left, top, right and bottom edges of everything in the scene, with a margin."""
        boxes: list[Sequence[float]] = [(place.x, place.y, place.width, place.height) for place in self.places]
        boxes += [(key.x, key.y, *(actor.size or (0, 0))) for actor in self.actors for key in actor.keys]
        left, top = (min(box[axis] - box[axis + 2] / 2 for box in boxes) for axis in (0, 1))
        right, bottom = (max(box[axis] + box[axis + 2] / 2 for box in boxes) for axis in (0, 1))
        across, down = 0.04 * (right - left) or 1, 0.08 * (bottom - top) or 1
        return left - across, top - down, right + across, bottom + down


def follow(
    machine: str, activities: Iterable[Activity], way: Callable[[Activity], tuple[Point, Point]], home: Point
) -> Actor:
    """Make a machine's actor, which moves between the two points that `way` gives for each activity.

    A machine without activities stays at `home`.
    """
    keys = []
    for activity in activities:
        origin, destination = way(activity)
        keys += [Key(activity.start, *origin, activity.kind), Key(activity.end, *destination, "idle")]
    return Actor(machine, [keys[0]._replace(time=0, look="idle") if keys else Key(0, *home, "idle"), *keys])


def with_downtime(actor: Actor, timeline: Timeline) -> Actor:
    """Return a machine's actor with the look "broken" during its downtime intervals, whatever else it is doing."""
    work = (stage.get(actor.label, ()) for stage in timeline.values() if actor.size is None)
    for downtime in (activity for activities in work for activity in activities if activity.kind == "broken"):
        during = [actor.at(downtime.start)._replace(time=downtime.start)]
        during += [key for key in actor.keys if downtime.start < key.time < downtime.end]
        keys = [key for key in actor.keys if key.time < downtime.start] + [
            key._replace(look="broken") for key in during
        ]
        keys += [
            actor.at(downtime.end)._replace(time=downtime.end),
            *(key for key in actor.keys if key.time > downtime.end),
        ]
        actor = actor._replace(keys=keys)
    return actor


def box(job: str, point: Point, size: Point, start: float, end: float) -> Actor:
    """Make the actor of a job that stays in one place, and is handled from `start` to `end`."""
    return Actor(job, [Key(0, *point, "container"), Key(start, *point, "handling"), Key(end, *point, "done")], size)


def row_of(names: Sequence[str], y: float, height: float, left: float = 0, right: float = 1) -> dict[str, Place]:
    """Lay out a place for each name, evenly spaced from `left` to `right`."""
    pitch = (right - left) / max(1, len(names))
    return {name: Place(name, left + (index + 0.5) * pitch, y, 0.8 * pitch, height) for index, name in enumerate(names)}


def beside(place: Place, index: int, count: int, y: float) -> Point:
    """Return the position of machine `index` out of `count` along a place, so that no machine hides another."""
    return place.x + place.width * ((index + 0.5) / count - 0.5), y


def queues(timeline: Timeline) -> Scene:
    """Make the default scene, which suits any problem: each machine with its jobs in a row."""
    machines = [(machine, activities) for stage in timeline.values() for machine, activities in stage.items()]
    places = [Place(machine, 0, line, 0.94, 0.8) for line, (machine, _) in enumerate(machines)]
    actors = [
        box(activity.job, (position, line), (0.9, 0.7), activity.start, activity.end)
        for line, (_, activities) in enumerate(machines)
        for position, activity in enumerate((one for one in activities if one.kind in ("handling", "loaded")), start=1)
    ]
    return Scene(places, actors)

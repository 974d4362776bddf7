"""Reads a result's moves, and follows each carrier through them. Plain Python, for the checker and the chart."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import ConfigDict

from terminal_gym.base.schema import Id, whole
from terminal_gym.errors import InputError, InvalidScheduleError, quote
from terminal_gym.model.operations import mention
from terminal_gym.model.result import Moment, Operation, Result
from terminal_gym.problems.yard_storage.instance import Bay, Station, YardStorageInstance, millimetres, stacks_of

Position = Annotated[int, whole(1, 10**9)]


class Move(Operation):
    model_config = ConfigDict(extra="ignore")

    from_location: Id
    from_stack: Position
    from_level: Position
    to_location: Id
    to_stack: Position
    to_level: Position


class Rehandle(Move):
    stage: Literal["rehandle"]
    uncovers: Id


class Job(Move):
    stage: Literal["store", "retrieve"]
    from_enter: Moment
    from_leave: Moment
    to_enter: Moment
    to_leave: Moment


class Touch(NamedTuple):
    """The moment at which a carrier takes hold of a container, or lets go of it."""

    move: Move
    takes: bool
    moment: int
    stack: int
    level: int


@dataclass
class Visit:
    """A carrier's time inside one location."""

    job: Job
    location: Station | Bay
    enter: int
    leave: int
    touches: list[Touch] = field(default_factory=list)


def read_moves(result: Result) -> tuple[list[Job], list[Rehandle]]:
    jobs, rehandles = [], []
    for operation in result.operations:
        try:
            if operation.stage == "rehandle":
                rehandles.append(Rehandle.from_dict(dict(operation)))
            else:
                jobs.append(Job.from_dict(dict(operation)))
        except InputError as error:
            raise InvalidScheduleError("coverage", f"container {mention(operation)}: {error}") from None
    return jobs, rehandles


def tours(instance: YardStorageInstance, jobs: list[Job], rehandles: list[Rehandle]) -> dict[str, list[Visit]]:
    """Each carrier's visits in order: a job's first location, its second, the next job's first, and so on."""
    locations = {location.id: location for location in instance.locations}
    digging = defaultdict(list)
    for rehandle in sorted(rehandles, key=lambda move: move.start):
        digging[rehandle.uncovers].append(rehandle)
    visits: dict[str, list[Visit]] = {carrier: [] for carrier in instance.carrier_ids}
    for job in sorted(jobs, key=lambda job: job.from_enter):
        dug = [touch for move in digging[job.job] if job.stage == "retrieve" for touch in _touches(move)]
        taking, leaving = _touches(job)
        visits[job.resource] += [
            Visit(job, locations[job.from_location], job.from_enter, job.from_leave, [*dug, taking]),
            Visit(job, locations[job.to_location], job.to_enter, job.to_leave, [leaving]),
        ]
    return visits


def _touches(move: Move) -> tuple[Touch, Touch]:
    return (
        Touch(move, True, move.start, move.from_stack, move.from_level),
        Touch(move, False, move.end, move.to_stack, move.to_level),
    )


class Stretch(NamedTuple):
    """A carrier's motions between two moments that the result gives."""

    visit: Visit
    goal: str
    since: int
    until: int
    least_time: int
    distance: int  # millimetres


class Geometry:
    """The motions of docs/yard-storage.md, in millimetres and whole seconds."""

    def __init__(self, instance: YardStorageInstance) -> None:
        self._instance = instance
        self._length, self._height = millimetres(instance.container_length), millimetres(instance.container_height)
        self._speeds = millimetres(instance.travel_speed), millimetres(instance.hoist_speed)

    def stretches(self, tour: list[Visit]) -> Iterator[Stretch]:
        before: Station | Bay = self._instance.stations[0]
        clock = 0
        for position, visit in enumerate(tour):
            here, name = visit.location, quote(visit.location.id)
            yield self._stretch(visit, f"enter {name}", clock, visit.enter, self._between(before, here))
            clock, at, raised = visit.enter, self._end_towards(here, before), 0
            for touch in visit.touches:
                lowered = (self._instance.lift_height - (touch.level if isinstance(here, Bay) else 0)) * self._height
                goal = f"{'take' if touch.takes else 'set down'} container {quote(touch.move.job)}"
                driven = abs(touch.stack - at) * self._length
                yield self._stretch(visit, goal, clock, touch.moment, driven, raised, lowered)
                clock, at, raised = touch.moment, touch.stack, lowered
            if visit.touches[-1].takes:
                stacks_passed = abs(at - self._end_towards(here, tour[position + 1].location))
            else:
                stacks_passed = min(at, stacks_of(here) - at)
            yield self._stretch(visit, f"leave {name}", clock, visit.leave, stacks_passed * self._length, raised)
            before, clock = here, visit.leave

    def _stretch(self, visit: Visit, goal: str, since: int, until: int, driven: int, *hoisted: int) -> Stretch:
        travel_speed, hoist_speed = self._speeds
        least_time = -(-driven // travel_speed) + sum(-(-length // hoist_speed) for length in hoisted)
        return Stretch(visit, goal, since, until, least_time, driven + sum(hoisted))

    def _ends(self, location: Station | Bay) -> tuple[int, int]:
        return millimetres(location.x), millimetres(location.x) + stacks_of(location) * self._length

    def _between(self, first: Station | Bay, second: Station | Bay) -> int:
        across = abs(millimetres(first.y) - millimetres(second.y))
        return across + min(abs(one - other) for one in self._ends(first) for other in self._ends(second))

    def _end_towards(self, location: Station | Bay, other: Station | Bay) -> int:
        """The nearer end, as a position among the stacks: 0 or their number."""
        first, last = (min(abs(end - far) for far in self._ends(other)) for end in self._ends(location))
        return 0 if first <= last else stacks_of(location)

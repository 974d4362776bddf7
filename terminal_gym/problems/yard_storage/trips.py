"""Reads a result's moves, and follows each carrier through them. It is plain Python, for the checker and reports."""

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
    """An operation that takes a container from one stack or slot and sets it down on another."""

    model_config = ConfigDict(extra="ignore")

    from_location: Id
    from_stack: Position
    from_level: Position
    to_location: Id
    to_stack: Position
    to_level: Position


class Rehandle(Move):
    """A move that takes a container off the stack of the container `uncovers`, which is being retrieved."""

    stage: Literal["rehandle"]
    uncovers: Id


class Job(Move):
    """A store or a retrieval, with the times at which the carrier enters and leaves its two locations."""

    stage: Literal["store", "retrieve"]
    from_enter: Moment
    from_leave: Moment
    to_enter: Moment
    to_leave: Moment


class Handling(NamedTuple):
    """The moment at which a carrier picks up a container, or sets it down."""

    move: Move
    takes: bool
    moment: int
    stack: int
    tier: int


@dataclass
class Visit:
    """A carrier's time inside one location."""

    job: Job
    location: Station | Bay
    enter: int
    leave: int
    handlings: list[Handling] = field(default_factory=list)


def read_moves(result: Result) -> tuple[list[Job], list[Rehandle]]:
    """Split a result's operations into jobs and rehandles, or raise InvalidScheduleError if one is malformed."""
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
    """Return each carrier's visits in order: a job's first location, its second, the next job's first, and so on."""
    locations = {location.id: location for location in instance.locations}
    rehandles_for = defaultdict(list)
    for rehandle in sorted(rehandles, key=lambda move: move.start):
        rehandles_for[rehandle.uncovers].append(rehandle)
    visits: dict[str, list[Visit]] = {carrier: [] for carrier in instance.carrier_ids}
    for job in sorted(jobs, key=lambda job: job.from_enter):
        uncovering = [
            handling for move in rehandles_for[job.job] if job.stage == "retrieve" for handling in _handlings(move)
        ]
        pick_up, set_down = _handlings(job)
        visits[job.resource] += [
            Visit(job, locations[job.from_location], job.from_enter, job.from_leave, [*uncovering, pick_up]),
            Visit(job, locations[job.to_location], job.to_enter, job.to_leave, [set_down]),
        ]
    return visits


def _handlings(move: Move) -> tuple[Handling, Handling]:
    return (
        Handling(move, True, move.start, move.from_stack, move.from_level),
        Handling(move, False, move.end, move.to_stack, move.to_level),
    )


class Segment(NamedTuple):
    """A carrier's motions between two consecutive times that the result records."""

    visit: Visit
    goal: str  # what the carrier does at the end, for error messages
    since: int
    until: int
    least_time: int
    distance: int  # millimetres


class Geometry:
    """The motions that docs/problems/yard-storage.md defines, in millimetres and whole seconds."""

    def __init__(self, instance: YardStorageInstance) -> None:
        self._instance = instance
        self._length, self._height = millimetres(instance.container_length), millimetres(instance.container_height)
        self._speeds = millimetres(instance.travel_speed), millimetres(instance.hoist_speed)

    def segments(self, tour: list[Visit]) -> Iterator[Segment]:
        """Split one carrier's tour into segments, each with its distance and the least time that it needs."""
        before: Station | Bay = self._instance.stations[0]
        clock = 0
        for position, visit in enumerate(tour):
            here, name = visit.location, quote(visit.location.id)
            yield self._segment(visit, f"enter {name}", clock, visit.enter, self._between(before, here))
            clock, at, raised = visit.enter, self._end_towards(here, before), 0
            for handling in visit.handlings:
                lowered = (self._instance.lift_height - (handling.tier if isinstance(here, Bay) else 0)) * self._height
                goal = f"{'take' if handling.takes else 'set down'} container {quote(handling.move.job)}"
                driven = abs(handling.stack - at) * self._length
                yield self._segment(visit, goal, clock, handling.moment, driven, raised, lowered)
                clock, at, raised = handling.moment, handling.stack, lowered
            if visit.handlings[-1].takes:
                stacks_passed = abs(at - self._end_towards(here, tour[position + 1].location))
            else:
                stacks_passed = min(at, stacks_of(here) - at)
            yield self._segment(visit, f"leave {name}", clock, visit.leave, stacks_passed * self._length, raised)
            before, clock = here, visit.leave

    def _segment(self, visit: Visit, goal: str, since: int, until: int, driven: int, *hoisted: int) -> Segment:
        travel_speed, hoist_speed = self._speeds
        least_time = -(-driven // travel_speed) + sum(-(-length // hoist_speed) for length in hoisted)
        return Segment(visit, goal, since, until, least_time, driven + sum(hoisted))

    def _ends(self, location: Station | Bay) -> tuple[int, int]:
        return millimetres(location.x), millimetres(location.x) + stacks_of(location) * self._length

    def _between(self, first: Station | Bay, second: Station | Bay) -> int:
        across = abs(millimetres(first.y) - millimetres(second.y))
        return across + min(abs(one - other) for one in self._ends(first) for other in self._ends(second))

    def _end_towards(self, location: Station | Bay, other: Station | Bay) -> int:
        """Return the end of `location` that is nearer to `other`: 0 for the first, or the number of stacks."""
        first, last = (min(abs(end - far) for far in self._ends(other)) for end in self._ends(location))
        return 0 if first <= last else stacks_of(location)

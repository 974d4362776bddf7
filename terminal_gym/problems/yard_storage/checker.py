"""The independent checker: it replays the yard in plain Python, sharing no code with the dynamics."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.operations import mention
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage.instance import Bay, Container, Station, YardStorageInstance, stacks_of
from terminal_gym.problems.yard_storage.trips import Geometry, Job, Move, Rehandle, Visit, read_moves, tours


def check(instance: YardStorageInstance, result: Result) -> float:
    """Return the schedule's objective, or raise InvalidScheduleError with the name of the rule that it breaks."""
    jobs, rehandles = read_moves(result)
    containers = {container.id: container for container in instance.containers}
    _check_names(instance, [*jobs, *rehandles])
    _check_jobs(instance, jobs)
    _check_rehandles(jobs, rehandles)
    geometry, distance, visits = Geometry(instance), 0, defaultdict(list)
    for tour in tours(instance, jobs, rehandles).values():
        for segment in geometry.segments(tour):
            distance += segment.distance
            if segment.until < segment.since + segment.least_time:
                raise InvalidScheduleError(
                    "motion",
                    f"for container {mention(segment.visit.job)}, the carrier cannot {segment.goal} at "
                    f"{segment.until}: it needs {segment.least_time} s from {segment.since}",
                )
        for visit in tour:
            visits[visit.location.id].append(visit)
    arrivals = defaultdict(list)
    for container in sorted(instance.containers, key=lambda container: container.arrival or 0):
        arrivals[container.origin].append(container)
    for location in instance.locations:
        location_visits = sorted(visits[location.id], key=lambda visit: visit.enter)
        _check_one_inside(location_visits)
        if isinstance(location, Bay):
            _replay_bay(location, location_visits)
        else:
            _replay_station(
                location, instance.arrival_room(location), arrivals[location.id], location_visits, containers
            )
        if isinstance(location, Bay) and instance.minimise == "rehandles":
            _check_order(location_visits, containers)
    if instance.minimise == "rehandles":
        return len(rehandles)
    lateness = sum(max(0, job.end - (containers[job.job].due or 0)) for job in jobs if job.stage == "retrieve")
    return distance / 1000 + instance.lateness_weight * lateness


def _check_names(instance: YardStorageInstance, moves: Sequence[Move]) -> None:
    """Check that every container, carrier, location, stack and tier that a move names exists."""
    locations, carriers = {location.id: location for location in instance.locations}, set(instance.carrier_ids)
    for move in moves:
        if move.job not in instance.container_index:
            raise InvalidScheduleError("coverage", f"unknown container {quote(move.job)}")
        if move.resource not in carriers:
            raise InvalidScheduleError("coverage", f"container {mention(move)} is on an unknown carrier")
        for name, stack, tier in (
            (move.from_location, move.from_stack, move.from_level),
            (move.to_location, move.to_stack, move.to_level),
        ):
            if name not in locations:
                raise InvalidScheduleError("coverage", f"container {mention(move)}: unknown location {quote(name)}")
            location = locations[name]
            if stack > stacks_of(location) or tier > (location.height if isinstance(location, Bay) else 1):
                raise InvalidScheduleError(
                    "place", f"container {mention(move)}: {quote(name)} has no tier {tier} in stack {stack}"
                )


def _check_jobs(instance: YardStorageInstance, jobs: Sequence[Job]) -> None:
    """Check that each container is stored and retrieved as often as it must be, and between the right locations."""
    counts = Counter[tuple[str, str]]((job.job, job.stage) for job in jobs)
    for container in instance.containers:
        for stage, needed in (("store", container.origin is not None), ("retrieve", container.due is not None)):
            if counts[container.id, stage] != needed:
                raise InvalidScheduleError(
                    "coverage",
                    f"container {quote(container.id)} has {counts[container.id, stage]} {stage} moves, not {needed:d}",
                )
    bays = {bay.id for bay in instance.bays}
    for job in jobs:
        container = instance.containers[instance.container_index[job.job]]
        if job.stage == "store" and (job.from_location != container.origin or job.to_location not in bays):
            raise InvalidScheduleError("route", f"container {mention(job)} must go from its origin to a bay")
        if job.stage == "retrieve" and (job.from_location not in bays or job.to_location != container.destination):
            raise InvalidScheduleError("route", f"container {mention(job)} must go from a bay to its destination")


def _check_rehandles(jobs: Sequence[Job], rehandles: Sequence[Rehandle]) -> None:
    retrievals = {job.job: job for job in jobs if job.stage == "retrieve"}
    for move in rehandles:
        job = retrievals.get(move.uncovers)
        if job is None or move.resource != job.resource:
            fault = f"must be moved by the carrier that retrieves {quote(move.uncovers)}"
        elif (move.from_location, move.from_stack) != (job.from_location, job.from_stack):
            fault = f"is not in the stack of {quote(job.job)}"
        elif move.to_location != move.from_location or move.to_stack == move.from_stack:
            fault = "must go to another stack of the same bay"
        else:
            continue
        raise InvalidScheduleError("rehandle", f"container {mention(move)} {fault}")


def _check_one_inside(visits: Sequence[Visit]) -> None:
    """Check that the visits to one location, sorted by their entry, each take time and do not overlap."""
    for visit in visits:
        if visit.leave == visit.enter:
            raise InvalidScheduleError("motion", f"container {mention(visit.job)}: a visit lasts at least 1 s")
    for first, second in pairwise(visits):
        if second.enter < first.leave:
            raise InvalidScheduleError(
                "one_inside",
                f"{quote(second.job.resource)} enters {quote(first.location.id)} at {second.enter} for container "
                f"{mention(second.job)}, before {mention(first.job)} leaves at {first.leave}",
            )


def _replay_bay(bay: Bay, visits: Sequence[Visit]) -> None:
    """Check that containers are taken from and set down on the tops of stacks, at the stated tiers."""
    stacks = defaultdict(list, enumerate(map(list, bay.contents), start=1))
    for handling in (handling for visit in visits for handling in visit.handlings):
        stack, where = stacks[handling.stack], f"tier {handling.tier} of stack {handling.stack} in {quote(bay.id)}"
        if not handling.takes:
            stack.append(handling.move.job)
        if stack[-1:] != [handling.move.job] or len(stack) != handling.tier:
            fault = f"is not on top at {where}" if handling.takes else f"cannot rest at {where}"
            raise InvalidScheduleError("stacking", f"container {mention(handling.move)} {fault}")
        if handling.takes:
            stack.pop()


def _replay_station(
    station: Station,
    room: int,
    arrivals: Sequence[Container],
    visits: Sequence[Visit],
    containers: dict[str, Container],
) -> None:
    """Check that arrivals are taken from the slots in which they appear, and that deliveries find free slots."""
    queue, slot_of, clock = deque(arrivals), dict[str, int](), 0.0
    free_from = dict.fromkeys(range(1, station.slots + 1), 0.0)
    for handling in (handling for visit in visits for handling in visit.handlings):
        while queue and len(slot_of) < room:
            appears = max(clock, queue[0].arrival or 0, min(free_from.values()))
            if appears > handling.moment:
                break
            slot = min(slot for slot, moment in free_from.items() if moment <= appears)
            slot_of[queue.popleft().id], free_from[slot], clock = slot, math.inf, appears
        clock, name = handling.moment, handling.move.job
        where = f"slot {handling.stack} of {quote(station.id)} at {clock}"
        if handling.takes and slot_of.pop(name, None) != handling.stack:
            raise InvalidScheduleError("arrival", f"container {mention(handling.move)} is not in {where}")
        if not handling.takes and free_from[handling.stack] > clock:
            raise InvalidScheduleError("slot", f"container {mention(handling.move)} finds {where} taken")
        free_from[handling.stack] = clock if handling.takes else max(clock, containers[name].due or 0)


def _check_order(visits: Sequence[Visit], containers: dict[str, Container]) -> None:
    """Check that containers leave a bay in the order of their due times, as block relocation requires."""
    for first, second in pairwise(visit.job for visit in visits):
        if (containers[second.job].due or 0) < (containers[first.job].due or 0):
            raise InvalidScheduleError(
                "order", f"container {mention(first)} leaves before {mention(second)}, which is due sooner"
            )

"""What a row on offer would lead to, roughly and without changing the state. For features and rules alike."""

from typing import Any, NamedTuple

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage.motions import along, drive_time, drop, gap, hoist_time, way_out
from terminal_gym.problems.yard_storage.state import BAYS, JOBS, NEVER, NONE, REHANDLES, YardState


class Job(NamedTuple):
    container: int
    carrier: int
    empty_trip: int
    start: int  # entering the container's location
    carrier_wait: int  # before that
    blockers: int
    work: int  # from the start until the container can be delivered; for an arrival, two typical jobs
    station_wait: int  # for the departure station and a slot in it


class Placing(NamedTuple):
    container: int
    stack: int
    detour: int  # beyond the container's shortest route
    handling: int  # the distance inside the bay
    bay_wait: int
    crowds: bool  # whether it leaves the bay too full to dig to the ground


@inlined
def job(state: YardState, row: int) -> Job:
    """A row of the job or the carrier turn. In the first, the handiest carrier stands in."""
    yard, candidate = state.yard, state.candidates[row]
    index = candidate if yard.choosing == JOBS else yard.container
    container = state.containers[index]
    source = state.locations[state.stacks[container.stack].location if container.stored else container.origin]
    ready = source.free_at if container.stored else max(source.free_at, container.arrival)
    chosen = _handiest(state, source, ready) if yard.choosing == JOBS else candidate
    carrier = state.carriers[chosen]
    empty_trip = gap(state.locations[carrier.location], source)
    there = carrier.free_at + drive_time(yard, empty_trip)
    start = max(there, ready)
    if not container.stored:
        return Job(index, chosen, empty_trip, start, start - there, 0, 2 * yard.unit_time, 0)
    station, blockers = state.locations[container.destination], state.stacks[container.stack].height - container.level
    trip = gap(source, station) + source.stacks * yard.length
    work = blockers * yard.rehandle_time + 2 * hoist_time(yard, container.level) + drive_time(yard, trip)
    station_wait = max(0, max(station.free_at, station.opens_at) - start - work)
    return Job(index, chosen, empty_trip, start, start - there, blockers, work + hoist_time(yard, 0), station_wait)


@inlined
def _handiest(state: YardState, source: Table, ready: int) -> int:
    best, least = 0, NEVER
    for index in range(state.yard.carriers):
        carrier = state.carriers[index]
        trip = drive_time(state.yard, gap(state.locations[carrier.location], source))
        cost = max(carrier.free_at + trip, ready) + trip
        if cost < least:
            best, least = index, cost
        if not carrier.used:
            break
    return best


@inlined
def placing(state: YardState, row: int) -> Placing:
    """A row of the bay, stack or rehandle turn. In the first, the bay's best-fitting stack stands in."""
    yard = state.yard
    candidate: Any = np.int64(state.candidates[row])  # so that both returns have one type
    container = state.containers[yard.container]
    source = state.stacks[container.stack]
    if yard.choosing == REHANDLES:
        stack = state.stacks[candidate]
        handling = 2 * abs(stack.number - source.number) * yard.length + 4 * drop(yard, stack.height + 1)
        return Placing(source.top, candidate, 0, handling, 0, False)
    target = _best_fit(state, state.locations[candidate], container.due) if yard.choosing == BAYS else candidate
    stack = state.stacks[target]
    origin, bay = state.locations[container.origin], state.locations[stack.location]
    destination, trip = state.locations[container.destination], gap(origin, bay)
    handling = along(yard, bay, stack.number, origin) + along(yard, bay, stack.number, destination)
    handling += 2 * way_out(yard, bay, stack.number) + 4 * drop(yard, stack.height + 1)
    bay_wait = max(0, bay.free_at - yard.clock - 2 * hoist_time(yard, 0) - drive_time(yard, trip))
    detour, crowds = trip + gap(bay, destination) - container.route, bay.held > (bay.stacks - 1) * bay.height
    return Placing(yard.container, target, detour, handling, bay_wait, crowds)


@inlined
def _best_fit(state: YardState, bay: Table, due: int) -> int:
    best, least = NONE, NEVER
    for index in range(bay.first_stack, bay.first_stack + bay.stacks):
        stack = state.stacks[index]
        # The order of `misfit`, in whole numbers.
        rank = stack.soonest - due if stack.soonest >= due else state.yard.latest + due - stack.soonest
        if stack.height < bay.height and rank < least:
            best, least = index, rank
    return best


@inlined
def misfit(yard: Table, stack: Table, due: int) -> float:
    """The min-max rule: below 1 for the tightest stack that is not blocked, above 2 for the one blocked latest."""
    apart = abs(stack.soonest - due)
    return apart / (apart + 8 * yard.due_gap) + 2.0 * (stack.soonest < due)

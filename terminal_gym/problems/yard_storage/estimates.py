"""Look-ahead estimates of what a candidate action leads to, for features and rules. None changes the state."""

from typing import Any, NamedTuple

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage.motions import (
    distance_to_end,
    drive_time,
    exit_distance,
    hoist_distance,
    hoist_time,
    trip_length,
)
from terminal_gym.problems.yard_storage.state import BAYS, JOBS, NEVER, NONE, REHANDLES, YardState


class Job(NamedTuple):
    """The estimated course of a job, in millimetres and seconds."""

    container: int
    carrier: int
    empty_trip: int
    start: int  # when the carrier enters the container's location
    carrier_wait: int  # outside that location
    blockers: int  # the containers on top of this one
    work: int  # the time from `start` until the container can be delivered; for an arrival, two typical jobs
    station_wait: int  # for the departure station and a slot in it


class Placement(NamedTuple):
    """The estimated cost of putting a container on a stack, in millimetres and seconds."""

    container: int
    stack: int
    detour: int  # beyond the container's shortest route
    handling: int  # the distance inside the bay
    bay_wait: int
    crowds: bool  # whether the bay becomes too full to uncover a container on the ground


@inlined
def job(state: YardState, action: int) -> Job:
    """Estimate an action of the job or carrier stage. The job stage assumes the best carrier."""
    yard, candidate = state.yard, state.candidates[action]
    index = candidate if yard.choosing == JOBS else yard.container
    container = state.containers[index]
    source = state.locations[state.stacks[container.stack].location if container.stored else container.origin]
    ready = source.free_at if container.stored else max(source.free_at, container.arrival)
    chosen = _best_carrier(state, source, ready) if yard.choosing == JOBS else candidate
    carrier = state.carriers[chosen]
    empty_trip = trip_length(state.locations[carrier.location], source)
    at_source = carrier.free_at + drive_time(yard, empty_trip)
    start = max(at_source, ready)
    if not container.stored:
        return Job(index, chosen, empty_trip, start, start - at_source, 0, 2 * yard.typical_job_time, 0)
    station, blockers = state.locations[container.destination], state.stacks[container.stack].height - container.tier
    trip = trip_length(source, station) + source.stacks * yard.length
    work = blockers * yard.rehandle_time + 2 * hoist_time(yard, container.tier) + drive_time(yard, trip)
    station_wait = max(0, max(station.free_at, station.opens_at) - start - work)
    return Job(index, chosen, empty_trip, start, start - at_source, blockers, work + hoist_time(yard, 0), station_wait)


@inlined
def _best_carrier(state: YardState, source: Table, ready: int) -> int:
    """Return the carrier that can start soonest at `source`, with its empty trip counted twice."""
    best, least = 0, NEVER
    for index in range(state.yard.carriers):
        carrier = state.carriers[index]
        trip = drive_time(state.yard, trip_length(state.locations[carrier.location], source))
        cost = max(carrier.free_at + trip, ready) + trip
        if cost < least:
            best, least = index, cost
        if not carrier.used:
            break
    return best


@inlined
def placement(state: YardState, action: int) -> Placement:
    """Estimate an action of the bay, stack or rehandle stage. The bay stage assumes the bay's best-fitting stack."""
    yard = state.yard
    candidate: Any = np.int64(state.candidates[action])  # so that both returns have one type
    container = state.containers[yard.container]
    source = state.stacks[container.stack]
    if yard.choosing == REHANDLES:
        stack = state.stacks[candidate]
        handling = 2 * abs(stack.number - source.number) * yard.length + 4 * hoist_distance(yard, stack.height + 1)
        return Placement(source.top, candidate, 0, handling, 0, False)
    target = _best_fit(state, state.locations[candidate], container.due) if yard.choosing == BAYS else candidate
    stack = state.stacks[target]
    origin, bay = state.locations[container.origin], state.locations[stack.location]
    destination, trip = state.locations[container.destination], trip_length(origin, bay)
    handling = distance_to_end(yard, bay, stack.number, origin) + distance_to_end(yard, bay, stack.number, destination)
    handling += 2 * exit_distance(yard, bay, stack.number) + 4 * hoist_distance(yard, stack.height + 1)
    bay_wait = max(0, bay.free_at - yard.clock - 2 * hoist_time(yard, 0) - drive_time(yard, trip))
    detour = trip + trip_length(bay, destination) - container.shortest_route
    crowds = bay.held > (bay.stacks - 1) * bay.height
    return Placement(yard.container, target, detour, handling, bay_wait, crowds)


@inlined
def _best_fit(state: YardState, bay: Table, due: int) -> int:
    """Return the bay's stack with the least `fit_penalty`, among those that are not full."""
    best, least = NONE, NEVER
    for index in range(bay.first_stack, bay.first_stack + bay.stacks):
        stack = state.stacks[index]
        # This ranks the stacks as `fit_penalty` does, but in whole numbers.
        rank = (
            stack.earliest_due - due if stack.earliest_due >= due else state.yard.default_due + due - stack.earliest_due
        )
        if stack.height < bay.height and rank < least:
            best, least = index, rank
    return best


@inlined
def fit_penalty(yard: Table, stack: Table, due: int) -> float:
    """Score a stack for a container that is due at `due`, by the min-max rule. Lower is better.

    The score is below 1 if the container blocks nothing, and above 2 if it does. In both cases it grows with the
    difference between `due` and the stack's earliest due time.
    """
    difference = abs(stack.earliest_due - due)
    return difference / (difference + 8 * yard.due_gap) + 2.0 * (stack.earliest_due < due)

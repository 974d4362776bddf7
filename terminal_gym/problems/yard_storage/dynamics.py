"""A yard-storage episode: choose a job and its carrier, then a bay and a stack, or a stack for each rehandle."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.yard_storage import actions, moves, stations
from terminal_gym.problems.yard_storage.motions import hoist_distance
from terminal_gym.problems.yard_storage.state import BAYS, CARRIERS, JOBS, NEVER, NONE, REHANDLES, STACKS, YardState


@inlined
def reset(state: YardState) -> int:
    """Put the containers back where they start, and return the number of legal actions."""
    yard = state.yard
    yard.distance = yard.lateness = yard.distance_left = 0
    yard.moves = yard.rehandles = yard.blocking = yard.stored = yard.delivered = yard.held = 0
    yard.arrival_cursor = yard.departure_cursor = 0
    for index in range(yard.carriers):
        carrier = state.carriers[index]
        carrier.free_at, carrier.location, carrier.used = 0, 0, False
    for index in range(yard.locations):
        _clear(state, index)
    for index in range(yard.containers):
        container = state.containers[index]
        container.stack, container.tier, container.stored = NONE, 0, container.origin == NONE
        container.delivered = container.overdue = False
        if container.destination != NONE:
            yard.distance_left += container.shortest_route + (2 if container.stored else 4) * hoist_distance(yard, 0)
    for position in range(yard.containers - yard.arrivals):
        index = state.bottom_up[position]
        moves.push(state, index, state.containers[index].initial_stack)
    return _next_job(state)


@inlined
def step(state: YardState, action: int) -> int:
    """Apply an action, and return the next number of legal actions, which is 0 when all jobs are done."""
    yard, candidate = state.yard, state.candidates[action]
    if yard.choosing == JOBS:
        yard.container = candidate
        return _begin_stage(state, CARRIERS, actions.carriers(state))
    if yard.choosing == BAYS:
        return _begin_stage(state, STACKS, actions.stacks(state, candidate, NONE))
    if yard.choosing == STACKS:
        moves.store(state, candidate)
        return _next_job(state)
    if yard.choosing == CARRIERS:
        yard.carrier = candidate
        moves.approach(state)
    else:
        moves.rehandle(state, candidate)
    container = state.containers[yard.container]
    if not container.stored:
        return _begin_stage(state, BAYS, actions.bays(state))
    stack = state.stacks[container.stack]
    if stack.top != yard.container:
        return _begin_stage(state, REHANDLES, actions.stacks(state, stack.location, container.stack))
    moves.retrieve(state)
    return _next_job(state)


@inlined
def bound(state: YardState) -> float:
    """Return a lower bound on the objective, which equals the objective when the episode ends."""
    yard = state.yard
    if yard.block_relocation:
        return float(yard.rehandles + yard.blocking)
    return (yard.distance + yard.distance_left) / 1000 + yard.lateness_weight * (yard.lateness + yard.lateness_left)


@inlined
def estimate(state: YardState) -> float:
    """Return the bound plus a typical rehandle for each blocking container, so that a poor stack costs at once."""
    yard = state.yard
    return bound(state) + (0.0 if yard.block_relocation else yard.blocking * yard.rehandle_distance / 1000)


@inlined
def _begin_stage(state: YardState, choosing: int, count: int) -> int:
    state.yard.choosing, state.yard.action_count = choosing, count
    return count


@inlined
def _clear(state: YardState, index: int) -> None:
    """Empty a location, and rewind its lists of arrivals and departures."""
    location = state.locations[index]
    location.free_at = location.simulated_until = location.held = location.overdue = location.overdue_due_sum = 0
    location.next_arrival, location.next_departure = location.first_arrival, location.first_departure
    for position in range(location.first_stack, location.first_stack + location.stacks):
        stack = state.stacks[position]
        stack.free_from, stack.earliest_due, stack.height, stack.top = 0, state.yard.default_due, 0, NONE
    if index < state.yard.stations:
        stations.update_free_slots(state, location)


@inlined
def _next_job(state: YardState) -> int:
    """Update the lower bound on the lateness to come, and begin the job stage."""
    yard = state.yard
    yard.now, yard.lateness_left = NEVER, 0
    for index in range(yard.carriers):
        yard.now = min(yard.now, state.carriers[index].free_at)
    # No delivery happens before a carrier and the station are free, so containers due by then are already late.
    for index in range(yard.stations):
        station = state.locations[index]
        earliest_delivery = max(yard.now, station.free_at)
        while station.next_departure != NONE and state.containers[station.next_departure].due < earliest_delivery:
            container = state.containers[station.next_departure]
            station.next_departure, container.overdue = container.next_departure, not container.delivered
            station.overdue += container.overdue
            station.overdue_due_sum += container.overdue * container.due
        yard.lateness_left += station.overdue * earliest_delivery - station.overdue_due_sum
    return _begin_stage(state, JOBS, actions.jobs(state))

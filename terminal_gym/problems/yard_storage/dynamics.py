"""A yard-storage episode: choose a job and its carrier, then a bay and a stack, or a stack for each blocker."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.yard_storage import actions, moves, stations
from terminal_gym.problems.yard_storage.motions import drop
from terminal_gym.problems.yard_storage.state import BAYS, CARRIERS, JOBS, NEVER, NONE, REHANDLES, STACKS, YardState


@inlined
def reset(state: YardState) -> int:
    yard = state.yard
    yard.distance = yard.lateness = yard.distance_left = 0
    yard.moves = yard.rehandles = yard.blocking = yard.stored = yard.delivered = yard.held = 0
    yard.first_arrival = yard.first_departure = 0
    for index in range(yard.carriers):
        carrier = state.carriers[index]
        carrier.free_at, carrier.location, carrier.used = 0, 0, False
    for index in range(yard.locations):
        _clear(state, index)
    for index in range(yard.containers):
        container = state.containers[index]
        container.stack, container.level, container.stored = NONE, 0, container.origin == NONE
        container.delivered = container.overdue = False
        if container.destination != NONE:
            yard.distance_left += container.route + (2 if container.stored else 4) * drop(yard, 0)
    for position in range(yard.containers - yard.arrivals):
        index = state.bottom_up[position]
        moves.push(state, index, state.containers[index].first_stack)
    return _next_job(state)


@inlined
def step(state: YardState, row: int) -> int:
    yard, candidate = state.yard, state.candidates[row]
    if yard.choosing == JOBS:
        yard.container = candidate
        return _turn(state, CARRIERS, actions.carriers(state))
    if yard.choosing == BAYS:
        return _turn(state, STACKS, actions.stacks(state, candidate, NONE))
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
        return _turn(state, BAYS, actions.bays(state))
    stack = state.stacks[container.stack]
    if stack.top != yard.container:
        return _turn(state, REHANDLES, actions.stacks(state, stack.location, container.stack))
    moves.retrieve(state)
    return _next_job(state)


@inlined
def bound(state: YardState) -> float:
    yard = state.yard
    if yard.in_order:
        return float(yard.rehandles + yard.blocking)
    return (yard.distance + yard.distance_left) / 1000 + yard.lateness_weight * (yard.lateness + yard.lateness_left)


@inlined
def estimate(state: YardState) -> float:
    """The bound, and a rehandle for each container on one that is due sooner, so that blocking costs at once."""
    yard = state.yard
    return bound(state) + (0.0 if yard.in_order else yard.blocking * yard.rehandle_distance / 1000)


@inlined
def _turn(state: YardState, choosing: int, rows: int) -> int:
    state.yard.choosing, state.yard.rows = choosing, rows
    return rows


@inlined
def _clear(state: YardState, index: int) -> None:
    location = state.locations[index]
    location.free_at = location.settled = location.held = location.overdue = location.overdue_since = 0
    location.next_in, location.next_out = location.first_in, location.first_out
    for position in range(location.first_stack, location.first_stack + location.stacks):
        stack = state.stacks[position]
        stack.free_from, stack.soonest, stack.height, stack.top = 0, state.yard.latest, 0, NONE
    if index < state.yard.stations:
        stations.survey(state, location)


@inlined
def _next_job(state: YardState) -> int:
    yard = state.yard
    yard.now, yard.lateness_left = NEVER, 0
    for index in range(yard.carriers):
        yard.now = min(yard.now, state.carriers[index].free_at)
    # Nothing more is delivered before a carrier and the station are free, so those due by then are late already.
    for index in range(yard.stations):
        station = state.locations[index]
        soonest = max(yard.now, station.free_at)
        while station.next_out != NONE and state.containers[station.next_out].due < soonest:
            container = state.containers[station.next_out]
            station.next_out, container.overdue = container.next_out, not container.delivered
            station.overdue += container.overdue
            station.overdue_since += container.overdue * container.due
        yard.lateness_left += station.overdue * soonest - station.overdue_since
    return _turn(state, JOBS, actions.jobs(state))

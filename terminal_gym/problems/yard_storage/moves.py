"""Simulates a job motion by motion, after all earlier jobs of its carrier and of its two locations."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage import stations
from terminal_gym.problems.yard_storage.motions import (
    distance_to_end,
    drive_time,
    exit_distance,
    hoist_distance,
    hoist_time,
    trip_length,
)
from terminal_gym.problems.yard_storage.state import NONE, REHANDLE, RETRIEVE, STORE, YardState


@inlined
def approach(state: YardState) -> None:
    """Drive the chosen carrier to the chosen container's stack or slot."""
    yard = state.yard
    container, carrier = state.containers[yard.container], state.carriers[yard.carrier]
    if not container.stored:
        stations.await_arrival(state, container)
    stack = state.stacks[container.stack]
    before, location = state.locations[carrier.location], state.locations[stack.location]
    yard.clock = carrier.free_at
    _drive(yard, trip_length(before, location))
    inward = distance_to_end(yard, location, stack.number, before)
    yard.entered = max(yard.clock, location.free_at)
    if not container.stored:
        yard.entered = max(yard.entered, container.appeared_at - drive_time(yard, inward) - hoist_time(yard, 0))
    yard.clock = yard.entered
    _drive(yard, inward)


@inlined
def store(state: YardState, target: int) -> None:
    """Take the chosen container from its station, and set it down on the stack `target`."""
    yard, stack = state.yard, state.stacks[target]
    container, bay = state.containers[yard.container], state.locations[stack.location]
    move = _pick_up(state, STORE, yard.container)
    stations.take(state, container, move.start)
    _carry(state, move, bay)
    push(state, yard.container, target)
    _set_down(state, move, target, container.tier, max(yard.clock, bay.free_at))
    container.stored = True
    yard.stored += 1
    yard.distance_left += (
        trip_length(bay, state.locations[container.destination])
        - container.shortest_route
        - 2 * hoist_distance(yard, 0)
    )


@inlined
def rehandle(state: YardState, target: int) -> None:
    """Move the top container of the chosen container's stack to the stack `target`, and drive back."""
    yard = state.yard
    source = state.stacks[state.containers[yard.container].stack]
    shift = abs(state.stacks[target].number - source.number) * yard.length
    move = _pick_up(state, REHANDLE, source.top)
    _pop(state, move.container)
    push(state, move.container, target)
    _drive(yard, shift)
    move.to_stack, move.to_level = target, state.containers[move.container].tier
    move.end = _hoist(yard, move.to_level)
    _drive(yard, shift)
    yard.rehandles += 1


@inlined
def retrieve(state: YardState) -> None:
    """Take the chosen container, which must be on top of its stack, and deliver it to its destination."""
    yard = state.yard
    container = state.containers[yard.container]
    bay, station = state.locations[state.stacks[container.stack].location], state.locations[container.destination]
    move = _pick_up(state, RETRIEVE, yard.container)
    _pop(state, yard.container)
    _carry(state, move, station)
    slot, entry = stations.receive(state, container, bay, max(yard.clock, station.free_at))
    _set_down(state, move, slot, 0, entry)
    container.delivered = True
    yard.delivered += 1
    yard.lateness += max(0, move.end - container.due)
    yard.distance_left -= trip_length(bay, station) + 2 * hoist_distance(yard, 0)
    if container.overdue:
        station.overdue -= 1
        station.overdue_due_sum -= container.due


@inlined
def push(state: YardState, index: int, target: int) -> None:
    """Record that container `index` is now on top of the stack `target`."""
    container, stack = state.containers[index], state.stacks[target]
    container.stack, container.tier = target, stack.height + 1
    container.below, container.earliest_due_below = stack.top, stack.earliest_due
    stack.top, stack.height, stack.earliest_due = index, container.tier, min(stack.earliest_due, container.due)
    _update_counts(state, container, 1)


@inlined
def _pop(state: YardState, index: int) -> None:
    container = state.containers[index]
    stack = state.stacks[container.stack]
    stack.top, stack.height, stack.earliest_due = container.below, container.tier - 1, container.earliest_due_below
    _update_counts(state, container, -1)


@inlined
def _update_counts(state: YardState, container: Table, change: int) -> None:
    """Add a container to the counts of held and blocking containers, or with a `change` of −1 remove it."""
    state.locations[state.stacks[container.stack].location].held += change
    state.yard.held += change
    state.yard.blocking += change * (container.earliest_due_below < container.due)


@inlined
def _drive(yard: Table, distance: int) -> None:
    yard.clock += drive_time(yard, distance)
    yard.distance += distance


@inlined
def _hoist(yard: Table, tier: int) -> int:
    """Lower the hoist to a tier and raise it again. Return the time at which it is lowest."""
    one_way = hoist_time(yard, tier)
    yard.clock += 2 * one_way
    yard.distance += 2 * hoist_distance(yard, tier)
    return yard.clock - one_way


@inlined
def _pick_up(state: YardState, stage: int, index: int) -> Table:
    """Pick up container `index`, and return the record of its new move."""
    yard, container = state.yard, state.containers[index]
    move = state.moves[yard.moves]
    yard.moves += 1
    move.stage, move.container, move.carrier = stage, index, yard.carrier
    move.uncovers = yard.container if stage == REHANDLE else NONE
    move.from_stack, move.from_level = container.stack, container.tier
    move.start = _hoist(yard, container.tier)
    return move


@inlined
def _carry(state: YardState, move: Table, destination: Table) -> None:
    """Drive out of the move's first location, and on to `destination`."""
    yard, stack = state.yard, state.stacks[move.from_stack]
    location = state.locations[stack.location]
    _drive(yard, distance_to_end(yard, location, stack.number, destination))
    move.from_enter = yard.entered
    yard.clock = move.from_leave = location.free_at = max(yard.clock, yard.entered + 1)
    _drive(yard, trip_length(location, destination))


@inlined
def _set_down(state: YardState, move: Table, target: int, tier: int, entry: int) -> None:
    """Enter the move's second location at the time `entry`, set the container down on `target`, and drive out."""
    yard, stack, carrier = state.yard, state.stacks[target], state.carriers[move.carrier]
    location, origin = state.locations[stack.location], state.locations[state.stacks[move.from_stack].location]
    move.to_stack, move.to_level = target, tier
    yard.clock = move.to_enter = entry
    _drive(yard, distance_to_end(yard, location, stack.number, origin))
    move.end = _hoist(yard, tier)
    _drive(yard, exit_distance(yard, location, stack.number))
    move.to_leave = location.free_at = carrier.free_at = max(yard.clock, entry + 1)
    carrier.location, carrier.used = stack.location, True

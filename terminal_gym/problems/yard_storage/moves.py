"""Carries out a job, motion by motion, after all that its carrier and its two locations have done so far."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage import stations
from terminal_gym.problems.yard_storage.motions import along, drive_time, drop, gap, hoist_time, way_out
from terminal_gym.problems.yard_storage.state import NONE, REHANDLE, RETRIEVE, STORE, YardState


@inlined
def approach(state: YardState) -> None:
    """Drive the chosen carrier over the chosen container."""
    yard = state.yard
    container, carrier = state.containers[yard.container], state.carriers[yard.carrier]
    if not container.stored:
        stations.await_arrival(state, container)
    stack = state.stacks[container.stack]
    before, location = state.locations[carrier.location], state.locations[stack.location]
    yard.clock = carrier.free_at
    _drive(yard, gap(before, location))
    inward = along(yard, location, stack.number, before)
    yard.entered = max(yard.clock, location.free_at)
    if not container.stored:
        yard.entered = max(yard.entered, container.appeared_at - drive_time(yard, inward) - hoist_time(yard, 0))
    yard.clock = yard.entered
    _drive(yard, inward)


@inlined
def store(state: YardState, target: int) -> None:
    yard, stack = state.yard, state.stacks[target]
    container, bay = state.containers[yard.container], state.locations[stack.location]
    move = _lift(state, STORE, yard.container)
    stations.take(state, container, move.start)
    _carry(state, move, bay)
    push(state, yard.container, target)
    _deposit(state, move, target, container.level, max(yard.clock, bay.free_at))
    container.stored = True
    yard.stored += 1
    yard.distance_left += gap(bay, state.locations[container.destination]) - container.route - 2 * drop(yard, 0)


@inlined
def rehandle(state: YardState, target: int) -> None:
    """Move the top container off the wanted one's stack, and come back."""
    yard = state.yard
    source = state.stacks[state.containers[yard.container].stack]
    shift = abs(state.stacks[target].number - source.number) * yard.length
    move = _lift(state, REHANDLE, source.top)
    _pop(state, move.container)
    push(state, move.container, target)
    _drive(yard, shift)
    move.to_stack, move.to_level = target, state.containers[move.container].level
    move.end = _hoist(yard, move.to_level)
    _drive(yard, shift)
    yard.rehandles += 1


@inlined
def retrieve(state: YardState) -> None:
    yard = state.yard
    container = state.containers[yard.container]
    bay, station = state.locations[state.stacks[container.stack].location], state.locations[container.destination]
    move = _lift(state, RETRIEVE, yard.container)
    _pop(state, yard.container)
    _carry(state, move, station)
    slot, entry = stations.receive(state, container, bay, max(yard.clock, station.free_at))
    _deposit(state, move, slot, 0, entry)
    container.delivered = True
    yard.delivered += 1
    yard.lateness += max(0, move.end - container.due)
    yard.distance_left -= gap(bay, station) + 2 * drop(yard, 0)
    if container.overdue:
        station.overdue -= 1
        station.overdue_since -= container.due


@inlined
def push(state: YardState, index: int, target: int) -> None:
    container, stack = state.containers[index], state.stacks[target]
    container.stack, container.level = target, stack.height + 1
    container.below, container.soonest_below = stack.top, stack.soonest
    stack.top, stack.height, stack.soonest = index, container.level, min(stack.soonest, container.due)
    _count(state, container, 1)


@inlined
def _pop(state: YardState, index: int) -> None:
    container = state.containers[index]
    stack = state.stacks[container.stack]
    stack.top, stack.height, stack.soonest = container.below, container.level - 1, container.soonest_below
    _count(state, container, -1)


@inlined
def _count(state: YardState, container: Table, change: int) -> None:
    state.locations[state.stacks[container.stack].location].held += change
    state.yard.held += change
    state.yard.blocking += change * (container.soonest_below < container.due)


@inlined
def _drive(yard: Table, distance: int) -> None:
    yard.clock += drive_time(yard, distance)
    yard.distance += distance


@inlined
def _hoist(yard: Table, level: int) -> int:
    """Down and up again. Returns the moment at the bottom."""
    one_way = hoist_time(yard, level)
    yard.clock += 2 * one_way
    yard.distance += 2 * drop(yard, level)
    return yard.clock - one_way


@inlined
def _lift(state: YardState, stage: int, index: int) -> Table:
    yard, container = state.yard, state.containers[index]
    move = state.moves[yard.moves]
    yard.moves += 1
    move.stage, move.container, move.carrier = stage, index, yard.carrier
    move.uncovers = yard.container if stage == REHANDLE else NONE
    move.from_stack, move.from_level = container.stack, container.level
    move.start = _hoist(yard, container.level)
    return move


@inlined
def _carry(state: YardState, move: Table, destination: Table) -> None:
    yard, stack = state.yard, state.stacks[move.from_stack]
    location = state.locations[stack.location]
    _drive(yard, along(yard, location, stack.number, destination))
    move.from_enter = yard.entered
    yard.clock = move.from_leave = location.free_at = max(yard.clock, yard.entered + 1)
    _drive(yard, gap(location, destination))


@inlined
def _deposit(state: YardState, move: Table, target: int, level: int, entry: int) -> None:
    yard, stack, carrier = state.yard, state.stacks[target], state.carriers[move.carrier]
    location, origin = state.locations[stack.location], state.locations[state.stacks[move.from_stack].location]
    move.to_stack, move.to_level = target, level
    yard.clock = move.to_enter = entry
    _drive(yard, along(yard, location, stack.number, origin))
    move.end = _hoist(yard, level)
    _drive(yard, way_out(yard, location, stack.number))
    move.to_leave = location.free_at = carrier.free_at = max(yard.clock, entry + 1)
    carrier.location, carrier.used = stack.location, True

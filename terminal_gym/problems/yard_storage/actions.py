"""The legal actions of each decision stage. Each function fills `state.candidates` and returns their number."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.yard_storage.state import WINDOW, YardState


@inlined
def jobs(state: YardState) -> int:
    """List the retrievals, and then the stores.

    The list is never empty before the episode ends: either a stored container can be retrieved, or the bays have room
    for an arrival.
    """
    yard = state.yard
    while yard.arrival_cursor < yard.arrivals and state.containers[state.by_arrival[yard.arrival_cursor]].stored:
        yard.arrival_cursor += 1
    while yard.departure_cursor < yard.departures and state.containers[state.by_due[yard.departure_cursor]].delivered:
        yard.departure_cursor += 1
    count = _departures(state)
    return _arrivals(state, count) if yard.held < yard.total_capacity else count


@inlined
def _departures(state: YardState) -> int:
    """List the stored containers that are due soonest, among those whose bay has room for the rehandles."""
    yard, count = state.yard, 0
    unseen = yard.departures - yard.delivered - (yard.arrivals - yard.stored)
    for position in range(yard.departure_cursor, yard.departures):
        if count == WINDOW or unseen == 0:
            break
        container = state.containers[state.by_due[position]]
        if container.delivered or not container.stored:
            continue
        if yard.block_relocation and count > 0 and container.due > state.containers[state.candidates[0]].due:
            break
        unseen -= 1
        bay = state.locations[state.stacks[container.stack].location]
        # The other stacks can take its blockers if and only if the bay has a free place for each tier above it.
        if bay.stacks * bay.height - bay.held >= bay.height - container.tier:
            state.candidates[count] = state.by_due[position]
            count += 1
    return count


@inlined
def _arrivals(state: YardState, first_action: int) -> int:
    """Append the next arrivals after the first `first_action` candidates, and return the new total."""
    count, seen = first_action, 0
    for position in range(state.yard.arrival_cursor, state.yard.arrivals):
        container = state.containers[state.by_arrival[position]]
        if container.stored:
            continue
        ahead = 0
        for action in range(first_action, count):
            ahead += state.containers[state.candidates[action]].origin == container.origin
        # A container cannot appear while earlier arrivals fill its station.
        if ahead < state.locations[container.origin].capacity:
            state.candidates[count] = state.by_arrival[position]
            count += 1
        seen += 1
        if seen == WINDOW:
            break
    return count


@inlined
def carriers(state: YardState) -> int:
    """List the carriers that have worked, and the first that has not, since unused carriers are all alike."""
    for index in range(state.yard.carriers):
        state.candidates[index] = index
        if not state.carriers[index].used:
            return index + 1
    return state.yard.carriers


@inlined
def bays(state: YardState) -> int:
    """List the bays that are below their capacity."""
    count = 0
    for index in range(state.yard.stations, state.yard.locations):
        if state.locations[index].held < state.locations[index].capacity:
            state.candidates[count] = index
            count += 1
    return count


@inlined
def stacks(state: YardState, location: int, excluded: int) -> int:
    """List the bay's stacks that are not full, apart from `excluded`."""
    bay, count = state.locations[location], 0
    for index in range(bay.first_stack, bay.first_stack + bay.stacks):
        if index != excluded and state.stacks[index].height < bay.height:
            state.candidates[count] = index
            count += 1
    return count

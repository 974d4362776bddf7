"""The rows of each turn. Each function fills `offers` and returns how many it holds."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.yard_storage.state import WINDOW, YardState


@inlined
def jobs(state: YardState) -> int:
    """Never empty before the end: a stored container can be fetched, or else the bays have room for an arrival."""
    yard = state.yard
    while yard.first_arrival < yard.arrivals and state.containers[state.by_arrival[yard.first_arrival]].stored:
        yard.first_arrival += 1
    while yard.first_departure < yard.departures and state.containers[state.by_due[yard.first_departure]].delivered:
        yard.first_departure += 1
    rows = _departures(state)
    return _arrivals(state, rows) if yard.held < yard.places else rows


@inlined
def _departures(state: YardState) -> int:
    yard, rows = state.yard, 0
    unseen = yard.departures - yard.delivered - (yard.arrivals - yard.stored)
    for position in range(yard.first_departure, yard.departures):
        if rows == WINDOW or unseen == 0:
            break
        container = state.containers[state.by_due[position]]
        if container.delivered or not container.stored:
            continue
        if yard.in_order and rows > 0 and container.due > state.containers[state.candidates[0]].due:
            break
        unseen -= 1
        bay = state.locations[state.stacks[container.stack].location]
        # The other stacks have room for all that lies on it just when the bay has room for the levels above it.
        if bay.stacks * bay.height - bay.held >= bay.height - container.level:
            state.candidates[rows] = state.by_due[position]
            rows += 1
    return rows


@inlined
def _arrivals(state: YardState, first_row: int) -> int:
    rows, seen = first_row, 0
    for position in range(state.yard.first_arrival, state.yard.arrivals):
        container = state.containers[state.by_arrival[position]]
        if container.stored:
            continue
        ahead = 0
        for row in range(first_row, rows):
            ahead += state.containers[state.candidates[row]].origin == container.origin
        # It cannot appear while those ahead of it fill its station.
        if ahead < state.locations[container.origin].capacity:
            state.candidates[rows] = state.by_arrival[position]
            rows += 1
        seen += 1
        if seen == WINDOW:
            break
    return rows


@inlined
def carriers(state: YardState) -> int:
    # Unused carriers are all alike, so the first stands for the rest.
    for index in range(state.yard.carriers):
        state.candidates[index] = index
        if not state.carriers[index].used:
            return index + 1
    return state.yard.carriers


@inlined
def bays(state: YardState) -> int:
    rows = 0
    for index in range(state.yard.stations, state.yard.locations):
        if state.locations[index].held < state.locations[index].capacity:
            state.candidates[rows] = index
            rows += 1
    return rows


@inlined
def stacks(state: YardState, location: int, but: int) -> int:
    bay, rows = state.locations[location], 0
    for index in range(bay.first_stack, bay.first_stack + bay.stacks):
        if index != but and state.stacks[index].height < bay.height:
            state.candidates[rows] = index
            rows += 1
    return rows

"""Computes the parts of the state that depend only on the instance, and so are the same in every episode."""

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.problems.yard_storage.motions import drive_time, hoist_distance, hoist_time, trip_length
from terminal_gym.problems.yard_storage.state import NEVER, NONE, YardState


@kernel
def prepare(state: YardState) -> None:
    """Complete a state into which an instance has been loaded or sampled."""
    _lay_out(state)
    _sort_containers(state)
    for index in range(state.yard.containers):
        state.containers[index].shortest_route = _shortest_route(state, index)
    _set_capacities(state)


@inlined
def _lay_out(state: YardState) -> None:
    """Number the stacks, and compute the typical distances and times."""
    yard = state.yard
    yard.lift_height = stacks = trips = 0
    for index in range(yard.locations):
        location = state.locations[index]
        location.first_stack, location.last_x = stacks, location.x + location.stacks * yard.length
        location.first_arrival = location.first_departure = NONE
        yard.lift_height = max(yard.lift_height, location.height)
        for number in range(1, location.stacks + 1):
            state.stacks[stacks].location, state.stacks[stacks].number = index, number
            stacks += 1
    for station in range(yard.stations):
        for bay in range(yard.stations, yard.locations):
            trips += trip_length(state.locations[station], state.locations[bay])
    yard.typical_trip = yard.length + trips // (yard.stations * (yard.locations - yard.stations))
    yard.typical_job_time = 2 * drive_time(yard, yard.typical_trip) + 3 * hoist_time(yard, 0)
    middle = (yard.lift_height + 1) // 2
    yard.rehandle_distance = 4 * yard.length + 4 * hoist_distance(yard, middle)
    yard.rehandle_time = 2 * drive_time(yard, 2 * yard.length) + 4 * hoist_time(yard, middle)


@kernel
def _sort_containers(state: YardState) -> None:
    """Sort the containers by tier, arrival and due time, and link each station's arrivals and departures."""
    yard = state.yard
    keys = np.full((3, yard.containers), NEVER)
    yard.arrivals = yard.departures = 0
    for index in range(yard.containers):
        container = state.containers[index]
        if container.origin == NONE:
            keys[0, index] = container.initial_tier
        else:
            keys[1, index] = container.arrival
            yard.arrivals += 1
        if container.destination != NONE:
            keys[2, index] = container.due
            yard.departures += 1
    for kind, order in enumerate((state.bottom_up, state.by_arrival, state.by_due)):
        for position, index in enumerate(np.argsort(keys[kind], kind="mergesort")):
            order[position] = index
    for position in range(yard.arrivals - 1, -1, -1):
        container = state.containers[state.by_arrival[position]]
        station = state.locations[container.origin]
        container.next_arrival, station.first_arrival = station.first_arrival, state.by_arrival[position]
    for position in range(yard.departures - 1, -1, -1):
        container = state.containers[state.by_due[position]]
        station = state.locations[container.destination]
        container.next_departure, station.first_departure = station.first_departure, state.by_due[position]
    first_due, last_due = keys[2, state.by_due[0]], keys[2, state.by_due[yard.departures - 1]]
    yard.due_gap = 1 + (last_due - first_due) // yard.departures
    yard.default_due = last_due + 8 * yard.due_gap
    for position in range(yard.departures, yard.containers):
        state.containers[state.by_due[position]].due = yard.default_due


@inlined
def _shortest_route(state: YardState, index: int) -> int:
    """Return the least length of the trips that container `index` needs, or 0 if it stays in the yard."""
    container = state.containers[index]
    if container.destination == NONE:
        return 0
    destination = state.locations[container.destination]
    if container.origin == NONE:
        return trip_length(state.locations[state.stacks[container.initial_stack].location], destination)
    route = NEVER
    for bay in range(state.yard.stations, state.yard.locations):
        to_bay = trip_length(state.locations[container.origin], state.locations[bay])
        route = min(route, to_bay + trip_length(state.locations[bay], destination))
    return route


@inlined
def _set_capacities(state: YardState) -> None:
    """Compute what the instance's `arrival_room` and `capacity` return.

    A stack's `top` serves as scratch space here: it is NONE until a container that leaves is found in the stack.
    """
    yard = state.yard
    for index in range(yard.locations):
        location = state.locations[index]
        location.capacity = location.stacks * max(1, location.height) - (location.first_departure != NONE)
        for stack in range(location.first_stack, location.first_stack + location.stacks):
            state.stacks[stack].top = NONE
    for position in range(yard.containers - yard.arrivals):
        container = state.containers[state.bottom_up[position]]
        stack = state.stacks[container.initial_stack]
        if container.destination != NONE:
            stack.top = state.bottom_up[position]
        if stack.top != NONE and (yard.block_relocation or container.destination == NONE):
            bay = state.locations[stack.location]
            bay.capacity = (bay.stacks - 1) * bay.height + 1
    yard.total_capacity = 0
    for index in range(yard.stations, yard.locations):
        yard.total_capacity += state.locations[index].capacity

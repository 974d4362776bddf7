"""Travel times inside kernels, and the other values that depend only on the instance.

A loaded trip *starts* at a crane or an export's location, and *ends* at a crane or a slot. Starts and ends are numbered
separately, each with the cranes first, so that a table holds only the trips that a carrier can make.
"""

import math

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.equipment import ROUNDING
from terminal_gym.model.problem import State, Table

NONE = -1
NEVER = 2**60


@inlined
def plane_travel_time(origin: Table, destination: Table, speed: float) -> int:
    """Return the travel time between the coordinates of two different places."""
    return max(1, math.ceil((abs(origin.x - destination.x) + abs(origin.y - destination.y)) / speed - ROUNDING))


@inlined
def empty_run(state: State, end: int, start: int) -> int:
    """Return a carrier's empty travel time from the end of one loaded trip to the start of another."""
    if state.vessel.by_table:
        return state.runs[end, start]
    if end == start and end < state.vessel.cranes:
        return 0
    return plane_travel_time(state.ends[end], state.starts[start], state.vessel.speed)


@kernel
def prepare(state: State) -> None:
    """Compute the derived values of an instance that has just been loaded or sampled.

    These are the cranes' sequences, the loaded trips, the slots' order by distance, each export's least approach, and
    the mean times that scale the features.
    """
    vessel = state.vessel
    _link_sequences(state)
    if not vessel.by_table:
        for crane in range(vessel.cranes):
            for slot in range(vessel.slots):
                state.to_slot[crane, slot] = plane_travel_time(
                    state.starts[crane], state.ends[vessel.cranes + slot], vessel.speed
                )
    vessel.round_trip = NEVER
    keys = np.empty(vessel.slots, np.int64)
    for slot in range(vessel.slots):
        nearest = back = NEVER
        for crane in range(vessel.cranes):
            if state.cranes[crane].unloads:
                nearest = min(nearest, state.to_slot[crane, slot])
                back = min(back, empty_run(state, vessel.cranes + slot, crane))
        state.slots[slot].nearest = nearest if nearest < NEVER else 0
        vessel.round_trip = min(vessel.round_trip, nearest + back)
        keys[slot] = state.slots[slot].nearest * vessel.slots + slot
    keys.sort()
    for rank in range(vessel.slots):
        state.nearest_first[rank] = keys[rank] % vessel.slots

    quay_time = trip_time = vessel.longest_approach = 0
    for index in range(vessel.containers):
        container = state.containers[index]
        quay_time += container.quay_time
        container.least_approach = 0
        if container.is_export:
            if not vessel.by_table:
                container.trip = plane_travel_time(
                    state.starts[container.origin], state.ends[container.crane], vessel.speed
                )
            container.least_approach = _least_approach(state, container.origin)
            vessel.longest_approach = max(vessel.longest_approach, container.least_approach)
            trip_time += container.trip
        else:
            container.trip = 0
            trip_time += state.to_slot[container.crane, index % vessel.slots]  # any slot will do for a scale
    vessel.mean_quay_time, vessel.mean_trip = quay_time / vessel.containers, trip_time / vessel.containers


@inlined
def _link_sequences(state: State) -> None:
    """Link each crane's containers into a list, from `crane.first` through each `container.follower`."""
    vessel = state.vessel
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        crane.first, crane.work, crane.loads, crane.unloads = NONE, 0, False, False
    # The lists are built from the back. In single cycles the first pass takes the exports, so that they come last.
    for exports_only in (True, False):
        for index in range(vessel.containers - 1, -1, -1):
            container = state.containers[index]
            if exports_only == (vessel.single_cycle and container.is_export):
                crane = state.cranes[container.crane]
                container.follower, container.work_after = crane.first, crane.work
                crane.first = index
                crane.work += container.quay_time
                crane.loads |= container.is_export
                crane.unloads |= not container.is_export


@inlined
def _least_approach(state: State, start: int) -> int:
    """Return the least travel time from a hand-over at any crane to the export location `start`."""
    vessel, least, unloading = state.vessel, NEVER, False
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        unloading |= crane.unloads
        if crane.loads or (crane.unloads and not vessel.by_table):
            least = min(least, empty_run(state, index, start))
    if unloading and vessel.by_table:  # only in a table can the route through a slot be shorter
        for slot in range(vessel.slots):
            least = min(least, state.slots[slot].nearest + state.runs[vessel.cranes + slot, start])
    return least

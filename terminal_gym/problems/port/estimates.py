"""Estimates from what is known now: of the final objective, which the reward follows, and of machines' free times.

A block's choice pays off when the container is loaded, days or weeks later. So the estimate charges a container for its
place at once, and refunds that when it leaves. Ships that are in port together are charged for sharing the vehicles.
"""

import math

from terminal_gym.compiler.jit import inlined
from terminal_gym.live.state import FETCH, NONE
from terminal_gym.model.problem import Table
from terminal_gym.problems.port.instance import AT_GATE, IN_YARD
from terminal_gym.problems.port.state import EXPECTED, PortState

# A crane's cycle counts this much longer, for its waits on vehicles.
CRANE_ALLOWANCE = 1.15
# What a second of one vehicle's loaded trip costs, times the size of the fleet.
_TRIP_COST = 1.5
# The longest stay, in mean dwell times, for which a place is charged.
_LONGEST_DWELL = 3.0
# The number of waiting calls, and of expected calls, whose overlap with those at the berths is counted.
_CALLS_AHEAD = 4


@inlined
def estimate(state: PortState) -> float:
    """Return the cost so far, plus that expected of the ships' and trucks' remaining work. It ends at the objective."""
    sim = state.sim
    so_far = sim.ship_seconds + sim.truck_weight * sim.truck_seconds
    if sim.endings_left == 0:
        return float(math.floor(so_far + 0.5))
    ships = sim.planned_cost
    for berth in range(sim.berths):
        if state.berths[berth].call != NONE:
            stay = time_left(state, berth)
            ships += stay + sim.overlap_cost * _overlap(state, berth, stay)
    yard = sim.yard_cost + sim.rent * _dwell_of_stayers(state)
    return so_far + ships + yard + sim.truck_weight * sim.yard_time * sim.visits_left


@inlined
def move_time(state: PortState, berth: Table) -> float:
    """Return the seconds for each move of a ship that has the fleet to itself."""
    sim = state.sim
    return max(CRANE_ALLOWANCE * sim.quay_time / (berth.end_crane - berth.first_crane), sim.fleet_move_time)


@inlined
def time_left(state: PortState, index: int) -> float:
    """Return how much longer a berth's call would stay if it had the fleet to itself."""
    sim, berth = state.sim, state.berths[index]
    call = state.calls[berth.call]
    return max(0, call.berthed_at + sim.setup_time - sim.now) + (call.to_stack + call.to_load) * move_time(state, berth)


@inlined
def _overlap(state: PortState, berth: int, stay: float) -> float:
    """Return how long a berth's call will be in port together with those at later berths, and with the next ones."""
    sim, total = state.sim, 0.0
    for other in range(berth + 1, sim.berths):
        if state.berths[other].call != NONE:
            total += min(stay, time_left(state, other))
    index = sim.first_waiting
    for _ in range(_CALLS_AHEAD):
        if index != NONE:
            total += min(stay, state.calls[index].planned_stay)
            index = state.calls[index].next
    for position in range(sim.next_expected, min(sim.calls, sim.next_expected + _CALLS_AHEAD)):
        call = state.calls[state.by_expected[position]]
        if call.status == EXPECTED:
            total += max(0.0, min(stay - max(0, call.expected - sim.now), call.planned_stay))
    return total


@inlined
def dwell(state: PortState, container: Table) -> float:
    """Return how long a container that is stacked now is expected to stay, in mean dwell times."""
    if container.destination == IN_YARD:
        return _dwell_of_stayers(state)
    leaves = container.collected if container.destination == AT_GATE else state.calls[container.destination].expected
    return min(_LONGEST_DWELL, max(0, leaves - state.sim.now) / state.sim.mean_dwell)


@inlined
def _dwell_of_stayers(state: PortState) -> float:
    """A container that never leaves takes a place from others only while there are moves left to make."""
    return min(_LONGEST_DWELL, state.sim.moves_left / state.sim.moves_per_dwell)


@inlined
def likeliest_berth(state: PortState, index: int) -> int:
    """Return the berth that fits a call and is nearest to its loads so far, with its remoteness as one more load."""
    best, least = 0, math.inf
    for berth in range(state.sim.berths):
        trips = state.call_trips[index, berth] + state.berths[berth].remoteness
        if trips < least and state.calls[index].length <= state.berths[berth].length:
            best, least = berth, trips
    return best


@inlined
def charge_place(state: PortState, container: Table, block: int) -> None:
    """Charge a container for its later trip to the quay, and for keeping others out of the block."""
    sim, place = state.sim, state.places[state.sim.quay_cranes + block]
    unit = _TRIP_COST / (sim.first_yard_crane - sim.quay_cranes)
    if container.destination == IN_YARD:
        sim.rent += unit * (place.price - sim.mean_price)
        return
    seconds = (place.price - sim.mean_price) * dwell(state, container)
    if container.destination >= 0:
        likely_trip = state.berth_trips[likeliest_berth(state, container.destination), block]
        seconds += (place.quay_trip + likely_trip) / 2 - sim.mean_trip
    container.yard_cost = unit * seconds
    sim.yard_cost += container.yard_cost


@inlined
def refund_place(state: PortState, container: Table) -> None:
    state.sim.yard_cost -= container.yard_cost


@inlined
def busy_for(state: PortState, crane: Table) -> int:
    """Return how much longer a crane's cycle, and any repair, is expected to take."""
    sim = state.sim
    return max((crane.action != NONE) * max(0, crane.due - sim.now), int(crane.down * sim.repair_time))


@inlined
def backlog(state: PortState, index: int, coming: int) -> int:
    """Return how long a container would wait that joined a block's queue now, behind `coming` others."""
    sim, place = state.sim, state.places[index]
    cranes, total, soonest = place.end_crane - place.first_crane, 0, 2**60
    for crane_index in range(place.first_crane, place.end_crane):
        crane = state.machines[crane_index]
        busy = busy_for(state, crane)
        if crane.vehicle != NONE and (crane.action == FETCH or crane.holding):
            busy = max(busy, busy_for(state, state.machines[crane.vehicle]))
        total, soonest = total + busy, min(soonest, busy)
    ahead = place.queued + coming
    return (total + ahead * sim.yard_time) // cranes if ahead else soonest

"""The event loop of a port episode. It starts all work that needs no decision, and stops where there is a choice.

Within one second, the order is: breakdowns and repairs, the ends of actions by machine, ships, and road trucks. Each
decision follows all of those, and all the work that they let start.
"""

import math

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.live.chance import sample_arrival, sample_interval
from terminal_gym.live.state import NEVER, NONE
from terminal_gym.problems.port import decisions, estimates, events
from terminal_gym.problems.port.instance import IN_YARD
from terminal_gym.problems.port.state import EXPECTED, STACKING, PortState


@inlined
def reset(state: PortState) -> int:
    """Start an episode, run it to its first decision, and return the number of candidate actions."""
    prepare(state)
    return advance(state)


@inlined
def step(state: PortState, row: int) -> int:
    """Apply candidate `row`, run to the next decision, and return its number of candidates, which is 0 at the end."""
    return decisions.take(state, row) or advance(state)


@inlined
def bound(state: PortState) -> float:
    """Return the objective of the time that ships and trucks have spent in the terminal so far."""
    sim = state.sim
    return float(math.floor(sim.ship_seconds + sim.truck_weight * sim.truck_seconds + 0.5))


@kernel
def advance(state: PortState) -> int:
    """Run to the next decision, and return its number of candidates: 0 at the end, or if an event must be reported."""
    sim = state.sim
    while sim.endings_left:
        if sim.unsettled:
            events.settle(state)
        time = NEVER if sim.reported else _next_event(state)
        if time > sim.now:
            rows = decisions.list_due(state)
            if rows:
                return rows
            if time >= sim.horizon:
                break
            _integrate_estimate(state, time)
            sim.ship_seconds += sim.ships * (time - sim.now)
            sim.truck_seconds += sim.trucks * (time - sim.now)
            sim.now = time
        _handle_events(state)
    _integrate_estimate(state, sim.horizon)
    sim.rows = 0
    return 0


@inlined
def _integrate_estimate(state: PortState, until: int) -> None:
    if state.sim.horizon < NEVER:
        state.sim.estimate_seconds += estimates.estimate(state) * (until - state.sim.now)


@inlined
def _next_event(state: PortState) -> int:
    sim = state.sim
    ship = state.arrivals[sim.arrived].time if sim.arrived < sim.calls else NEVER
    truck = state.visits[sim.next_visit].time if sim.next_visit < sim.visits else NEVER
    return min(sim.next_end, sim.next_change, ship, truck)


@inlined
def _handle_events(state: PortState) -> None:
    sim = state.sim
    if sim.next_change == sim.now:
        _break_and_repair(state)
    if sim.next_end == sim.now:
        soonest = NEVER
        for index in range(sim.machines):
            if state.ends_at[index] == sim.now:
                events.action_ends(state, index)
            soonest = min(soonest, state.ends_at[index])
        sim.next_end = soonest
    while sim.arrived < sim.calls and state.arrivals[sim.arrived].time == sim.now:
        events.ship_arrives(state, state.arrivals[sim.arrived].call)
    while sim.next_visit < sim.visits and state.visits[sim.next_visit].time == sim.now:
        events.truck_comes(state, sim.next_visit)


@kernel
def _break_and_repair(state: PortState) -> None:
    sim = state.sim
    sim.next_change = NEVER
    for index in range(sim.first_berth):
        change = state.changes[index]
        if change.at == sim.now:
            change.number += 1
            change.at += time_to_change(state, index, change.number)
            events.machine_changes(state, index)
        sim.next_change = min(sim.next_change, change.at)


@inlined
def time_to_change(state: PortState, index: int, changes: int) -> int:
    """Return the time to a machine's next breakdown or repair. It does not depend on the other fleets' sizes."""
    sim = state.sim
    fleet = int(index >= sim.quay_cranes) + int(index >= sim.first_yard_crane)
    first = 0 if fleet == 0 else sim.quay_cranes if fleet == 1 else sim.first_yard_crane
    return sample_interval(sim, 3 * (index - first) + fleet, changes)


@kernel
def prepare(state: PortState) -> None:
    """Put the terminal at time 0, with its stock in the yard and every machine idle."""
    sim = state.sim
    sim.now = sim.ship_seconds = sim.truck_seconds = sim.used = sim.ships = sim.trucks = 0
    sim.arrived = sim.next_visit = sim.next_expected = sim.working = sim.moving = sim.down = sim.moves_left = 0
    sim.first_waiting = sim.first_undecided = NONE
    sim.horizon = NEVER
    sim.planned_cost = sim.yard_cost = sim.rent = 0.0
    sim.visits_left, sim.endings_left = sim.visits, sim.calls + sim.visits
    sim.unsettled = sim.may_berth = sim.may_send = False
    _clear_machines(state)
    _clear_places(state)
    _clear_calls(state)
    _clear_containers(state)
    sample_arrivals(state, 0)


@inlined
def _clear_machines(state: PortState) -> None:
    sim = state.sim
    sim.next_end = sim.next_change = NEVER
    for index in range(sim.machines):
        machine, change = state.machines[index], state.changes[index]
        machine.action = machine.job = machine.target = machine.vehicle = NONE
        machine.since = machine.due = machine.drop_at = change.number = change.first_number = 0
        machine.down = machine.holding = machine.fresh = False
        if sim.quay_cranes <= index < sim.first_yard_crane:
            machine.place = index % sim.quay_cranes
        state.ends_at[index] = NEVER
        change.at = change.first_at = time_to_change(state, index, 0) if index < sim.first_berth else NEVER
        sim.next_change = min(sim.next_change, change.at)


@inlined
def _clear_places(state: PortState) -> None:
    for index in range(state.sim.quay_cranes + state.sim.blocks):
        place = state.places[index]
        place.queued = place.coming = place.used = place.loads = 0
        place.notified = False
    for index in range(state.sim.berths):
        berth = state.berths[index]
        berth.call, berth.free_since, berth.ready = NONE, 0, False
        for block in range(state.sim.blocks):
            state.loads[index, block].count = 0


@inlined
def _clear_calls(state: PortState) -> None:
    sim = state.sim
    for index in range(sim.calls):
        call = state.calls[index]
        call.status, call.lifted, call.to_stack = EXPECTED, 0, call.end_in - call.first_in
        call.missing = call.to_send = call.to_load = call.end_out - call.first_out
        sim.moves_left += call.to_stack + call.to_load
        sim.planned_cost += call.planned_cost
        for block in range(sim.blocks):
            state.stored[index, block] = 0
        for berth in range(sim.berths):
            state.call_trips[index, berth] = 0


@inlined
def _clear_containers(state: PortState) -> None:
    for number in range(state.sim.visits):
        state.visits[number].came = False
    for job in range(state.sim.containers):
        container = state.containers[job]
        container.block = container.vehicles[0] = container.vehicles[1] = NONE
        container.truck_waits, container.yard_cost = False, 0
        for stage in range(4):
            container.starts[stage] = container.ends[stage] = NONE
        if container.origin == IN_YARD:
            container.ends[STACKING] = 0
            decisions.reserve(state, container, container.stock_block)
            if container.destination >= 0:
                state.calls[container.destination].missing -= 1


@kernel
def sample_arrivals(state: PortState, earliest: int) -> None:
    """Sample when each ship that is still expected will come, from `earliest` on, and sort them into `arrivals`."""
    sim, arrivals = state.sim, state.arrivals
    count = sim.arrived
    for index in state.by_expected[: sim.calls]:
        call = state.calls[index]
        if call.status == EXPECTED:
            time, position = sample_arrival(sim.seed, sim.arrival_spread, index, call.expected, earliest), count
            while position > sim.arrived and (arrivals[position - 1].time, arrivals[position - 1].call) > (time, index):
                arrivals[position].time, arrivals[position].call = (
                    arrivals[position - 1].time,
                    arrivals[position - 1].call,
                )
                position -= 1
            arrivals[position].time, arrivals[position].call = time, index
            count += 1

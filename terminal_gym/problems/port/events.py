"""What happens in the terminal without a decision: arrivals, the ends of actions, and the work that then starts."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.live.state import CARRY, FETCH, LIFT, MOVE, NEVER, NONE, STACK
from terminal_gym.problems.port import estimates, machines
from terminal_gym.problems.port.instance import AT_GATE
from terminal_gym.problems.port.state import (
    DEPARTED,
    DISCHARGE,
    EXPECTED,
    LOAD,
    RETRIEVE,
    STACKING,
    WAITING,
    PortState,
)


@kernel
def ship_arrives(state: PortState, index: int) -> None:
    sim, call = state.sim, state.calls[index]
    call.status, call.arrival, call.next = WAITING, sim.now, NONE
    if sim.first_waiting == NONE:
        sim.first_waiting = index
    else:
        state.calls[sim.last_waiting].next = index
    sim.last_waiting, sim.may_berth = index, True
    sim.ships += 1
    sim.arrived += 1
    while sim.next_expected < sim.calls and state.calls[state.by_expected[sim.next_expected]].status != EXPECTED:
        sim.next_expected += 1


@inlined
def truck_comes(state: PortState, number: int) -> None:
    """Handle the road truck of one of `state.visits`."""
    sim, job = state.sim, state.visits[number].container
    container, state.visits[number].came = state.containers[job], True
    sim.trucks += 1
    while sim.next_visit < sim.visits and state.visits[sim.next_visit].came:
        sim.next_visit += 1
    if not state.visits[number].collects:
        machines.ask_for_block(state, job)
    elif container.ends[STACKING] == NONE:
        container.truck_waits = True
    else:
        machines.join_queue(state, sim.quay_cranes + container.block, job)


@inlined
def action_ends(state: PortState, index: int) -> None:
    """End a machine's action now."""
    sim, machine = state.sim, state.machines[index]
    action, machine.action, state.ends_at[index] = machine.action, NONE, NEVER
    sim.working -= 1
    sim.moving -= machines.is_trip(action)
    if index >= sim.first_berth:
        berth = state.berths[index - sim.first_berth]
        berth.ready, machine.job = True, NONE
        for crane in range(berth.first_crane, berth.end_crane):
            machines.notify(state, crane)
        return
    container = state.containers[machine.job]
    machines.notify(state, machine.place)
    if action == CARRY:
        container.reached[int(machine.place < sim.quay_cranes)] = sim.now
        state.places[machine.place].coming -= 1
        machines.join_queue(state, machine.place, machine.job)
    elif action == STACK:
        _stacked(state, machine.job)
        machine.job = NONE
    elif action == FETCH and container.destination == AT_GATE:
        container.ends[RETRIEVE], machine.job = sim.now, NONE
        estimates.refund_place(state, container)
        _truck_leaves(state)
    elif action == LIFT and container.starts[LOAD] != NONE:
        _loaded(state, machine.job)
        machine.job = NONE
    elif action != MOVE:
        machine.holding, machine.due = True, sim.now
        sim.may_send |= action == LIFT


@inlined
def machine_changes(state: PortState, index: int) -> None:
    """Break a machine down, or repair it if it is down. It finishes its action, but starts no other while down."""
    machine = state.machines[index]
    machine.down, state.sim.may_send = not machine.down, True
    state.sim.down += 1 if machine.down else -1
    machines.notify(state, machine.place)


@inlined
def settle(state: PortState) -> None:
    """Let the cranes of each notified place hand over, and start what they can."""
    sim = state.sim
    sim.unsettled = False
    for index in range(sim.quay_cranes + sim.blocks):
        if state.places[index].notified:
            state.places[index].notified = False
            if index < sim.quay_cranes:
                _serve_ship(state, index)
            else:
                _serve_block(state, index)


@inlined
def _serve_ship(state: PortState, index: int) -> None:
    crane, berth = state.machines[index], state.berths[state.places[index].berth]
    if crane.holding and machines.can_take(state, crane.vehicle):
        crane.holding = False
        machines.ask_for_block(state, crane.job)
    if crane.job != NONE or crane.down or not berth.ready:
        return
    call = state.calls[berth.call]
    if call.first_in + call.lifted < call.end_in:
        machines.begin_cycle(state, index, LIFT, state.inbound[call.first_in + call.lifted], DISCHARGE)
        call.lifted += 1
        state.sim.may_send = True
    elif state.places[index].queued:
        job = machines.leave_queue(state, index)
        machines.free_vehicle(state, state.containers[job].vehicles[1])
        machines.begin_cycle(state, index, LIFT, job, LOAD)
        crane.vehicle = state.containers[job].vehicles[1]


@inlined
def _serve_block(state: PortState, block_place: int) -> None:
    sim, place = state.sim, state.places[block_place]
    for index in range(place.first_crane, place.end_crane):
        crane = state.machines[index]
        if crane.holding and machines.can_take(state, crane.vehicle):
            state.containers[crane.job].ends[RETRIEVE] = sim.now
            machines.begin_trip(state, crane.vehicle, CARRY, state.machines[crane.vehicle].target)
            crane.job, crane.holding = NONE, False
        if crane.job != NONE or crane.down or place.queued == 0:
            continue
        job = machines.leave_queue(state, block_place)
        container = state.containers[job]
        if container.ends[STACKING] == NONE:
            machines.begin_cycle(state, index, STACK, job, STACKING)
            if container.origin >= 0:
                machines.free_vehicle(state, container.vehicles[0])
        else:
            machines.begin_cycle(state, index, FETCH, job, RETRIEVE)
            crane.vehicle = container.vehicles[1]
            place.used -= 1
            sim.used -= 1


@inlined
def _stacked(state: PortState, job: int) -> None:
    sim, container = state.sim, state.containers[job]
    container.ends[STACKING] = sim.now
    if container.truck_waits:
        machines.join_queue(state, sim.quay_cranes + container.block, job)
    if container.destination >= 0:
        state.calls[container.destination].missing -= 1
        sim.may_berth |= state.calls[container.destination].missing == 0
    if container.origin == AT_GATE:
        _truck_leaves(state)
        return
    sim.moves_left -= 1
    state.calls[container.origin].to_stack -= 1
    if state.calls[container.origin].to_stack == 0:
        release_loads(state, container.origin)


@inlined
def _loaded(state: PortState, job: int) -> None:
    sim, container = state.sim, state.containers[job]
    container.ends[LOAD], sim.may_send = sim.now, True
    estimates.refund_place(state, container)
    sim.moves_left -= 1
    state.calls[container.destination].to_load -= 1
    if state.calls[container.destination].to_load == 0:
        _depart(state, container.destination)


@inlined
def _truck_leaves(state: PortState) -> None:
    sim = state.sim
    sim.trucks -= 1
    sim.visits_left -= 1
    sim.endings_left -= 1
    sim.may_send = True


@kernel
def release_loads(state: PortState, index: int) -> None:
    """List a call's loads block by block, or let it depart if it has none."""
    sim, call = state.sim, state.calls[index]
    state.berths[call.berth].released_at, sim.may_send = sim.now, True
    for position in range(call.end_out - 1, call.first_out - 1, -1):
        job = state.outbound[position]
        container = state.containers[job]
        loads = state.loads[call.berth, container.block]
        container.next, loads.first = loads.first, job
        loads.count += 1
        state.places[sim.quay_cranes + container.block].loads += 1
    if call.to_load == 0:
        _depart(state, index)


@kernel
def _depart(state: PortState, index: int) -> None:
    sim, call = state.sim, state.calls[index]
    berth = state.berths[call.berth]
    call.status, call.departed_at, sim.may_berth = DEPARTED, sim.now, True
    berth.call, berth.free_since, berth.ready = NONE, sim.now, False
    sim.ships -= 1
    sim.endings_left -= 1

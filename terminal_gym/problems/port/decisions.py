"""Lists the candidate actions of each kind of decision, and carries out the chosen one."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.live.state import CARRY, MOVE, NONE
from terminal_gym.model.problem import Table
from terminal_gym.problems.port import estimates, events, machines
from terminal_gym.problems.port.state import (
    BERTHED,
    CALLS_OFFERED,
    DISCHARGE,
    SET_UP,
    WHICH_BERTH,
    WHICH_BLOCK,
    WHICH_CALL,
    WHICH_CRANE,
    WHICH_JOB,
    PortState,
)


@inlined
def list_due(state: PortState) -> int:
    """List the candidates of the most urgent decision, and return their number, or 0 if none is due."""
    sim, rows = state.sim, 0
    if sim.first_undecided != NONE:
        return _list_blocks(state)
    if sim.may_berth:
        rows = _list_calls(state)
        sim.may_berth = rows > 0
    # With nothing under way, no event would end the vehicles' waiting.
    if rows == 0 and (sim.may_send or sim.working == 0):
        rows = _list_jobs(state)
        sim.may_send = rows > 0
    return rows


@inlined
def take(state: PortState, row: int) -> int:
    """Carry out a candidate. If it leads straight to a second choice, list that and return its number of rows."""
    sim, target, vehicle = state.sim, state.candidates[row].target, state.candidates[row].vehicle
    if sim.choosing == WHICH_BLOCK:
        _store(state, target)
    elif sim.choosing == WHICH_CALL:
        return _list_berths(state, target)
    elif sim.choosing == WHICH_BERTH:
        _berth(state, sim.chosen, target)
    elif sim.choosing == WHICH_CRANE:
        _send_for_load(state, vehicle, sim.chosen, target)
    elif target == NONE:
        sim.may_send = False
    elif target < sim.quay_cranes:
        _send(state, vehicle, state.machines[target].job, target, 0)
        state.machines[target].vehicle = vehicle
    else:
        return _list_cranes(state, target - sim.quay_cranes, vehicle)
    return 0


@inlined
def _add(state: PortState, rows: int, target: int, vehicle: int) -> int:
    state.candidates[rows].target, state.candidates[rows].vehicle = target, vehicle
    return rows + 1


@inlined
def _open(state: PortState, kind: int, chosen: int, rows: int) -> int:
    state.sim.choosing, state.sim.chosen, state.sim.rows = kind, chosen, rows
    return rows


@inlined
def _list_blocks(state: PortState) -> int:
    sim, rows = state.sim, 0
    for block in range(sim.blocks):
        place = state.places[sim.quay_cranes + block]
        state.candidates[rows].target = block
        rows += place.used < place.capacity
    for block in range(sim.blocks if rows == 0 else 0):
        rows = _add(state, rows, block, NONE)
    return _open(state, WHICH_BLOCK, sim.first_undecided, rows)


@inlined
def _takes(berth: Table, call: Table) -> bool:
    return berth.call == NONE and call.length <= berth.length


@kernel
def _list_calls(state: PortState) -> int:
    """List the waiting calls that have all their loads in the yard and fit a free berth, in order of arrival."""
    sim, rows, longest = state.sim, 0, -1.0
    for berth in state.berths[: sim.berths]:
        longest = max(longest, berth.length) if berth.call == NONE else longest
    index = sim.first_waiting if longest >= 0 else NONE
    while index != NONE and rows < CALLS_OFFERED:
        if state.calls[index].missing == 0 and state.calls[index].length <= longest:
            rows = _add(state, rows, index, NONE)
        index = state.calls[index].next
    return _open(state, WHICH_CALL, NONE, rows)


@kernel
def _list_berths(state: PortState, call: int) -> int:
    rows = 0
    for berth in range(state.sim.berths):
        if _takes(state.berths[berth], state.calls[call]):
            rows = _add(state, rows, berth, NONE)
    return _open(state, WHICH_BERTH, call, rows)


@inlined
def _list_jobs(state: PortState) -> int:
    """List the quay cranes and blocks that need a vehicle, each with the nearest idle one, and then waiting."""
    sim, idle, rows = state.sim, 0, 0
    for index in range(sim.quay_cranes, sim.first_yard_crane if sim.ships else 0):
        state.idle[idle] = index
        idle += (state.machines[index].job == NONE) & (not state.machines[index].down)
    sim.idle = idle
    if idle == 0:
        return 0
    for index in range(sim.quay_cranes):
        crane = state.machines[index]
        if crane.job != NONE and crane.vehicle == NONE:
            rows = _add(state, rows, index, _nearest_idle(state, index))
    for index in range(sim.quay_cranes, sim.quay_cranes + sim.blocks):
        if state.places[index].loads:
            rows = _add(state, rows, index, _nearest_idle(state, index))
    if rows and sim.working:
        rows = _add(state, rows, NONE, NONE)
    return _open(state, WHICH_JOB, NONE, rows)


@inlined
def _nearest_idle(state: PortState, place: int) -> int:
    """Return the idle vehicle nearest to a place. Of equally near ones, it is the one that has been idle longest."""
    best = state.idle[0]
    for position in range(1, state.sim.idle):
        vehicle, other = state.machines[state.idle[position]], state.machines[best]
        nearer = state.travel[other.place, place] - state.travel[vehicle.place, place]
        if nearer > 0 or (nearer == 0 and vehicle.since < other.since):
            best = state.idle[position]
    return best


@inlined
def _list_cranes(state: PortState, block: int, vehicle: int) -> int:
    """List the quay cranes of every berth whose call has a released load in the block."""
    rows = 0
    for index in range(state.sim.berths):
        berth = state.berths[index]
        for crane in range(berth.first_crane, berth.end_crane if state.loads[index, block].count else 0):
            rows = _add(state, rows, crane, vehicle)
    return _open(state, WHICH_CRANE, block, rows)


@inlined
def _store(state: PortState, block: int) -> None:
    """Reserve a place for the first undecided container, and set it on its way there."""
    sim, job = state.sim, state.sim.first_undecided
    container = state.containers[job]
    sim.first_undecided = container.next
    estimates.charge_place(state, container, block)
    reserve(state, container, block)
    if container.origin < 0:
        machines.join_queue(state, sim.quay_cranes + block, job)
        return
    container.ends[DISCHARGE], state.machines[container.cranes[DISCHARGE]].job = sim.now, NONE
    machines.notify(state, container.cranes[DISCHARGE])
    machines.begin_trip(state, container.vehicles[0], CARRY, sim.quay_cranes + block)


@inlined
def reserve(state: PortState, container: Table, block: int) -> None:
    container.block = block
    state.places[state.sim.quay_cranes + block].used += 1
    state.sim.used += 1
    if container.destination >= 0:
        state.stored[container.destination, block] += 1
        for berth in range(state.sim.berths):
            state.call_trips[container.destination, berth] += state.berth_trips[berth, block]


@kernel
def _berth(state: PortState, index: int, berth_index: int) -> None:
    sim, call, berth = state.sim, state.calls[index], state.berths[berth_index]
    before, other = NONE, sim.first_waiting
    while other != index:
        before, other = other, state.calls[other].next
    if before == NONE:
        sim.first_waiting = call.next
    else:
        state.calls[before].next = call.next
    sim.last_waiting = before if sim.last_waiting == index else sim.last_waiting
    call.status, call.berth, call.berthed_at = BERTHED, berth_index, sim.now
    berth.call, berth.turn = index, 0
    sim.planned_cost -= call.planned_cost
    if call.to_stack + call.to_load:
        state.machines[sim.first_berth + berth_index].job = index
        machines.begin(state, sim.first_berth + berth_index, SET_UP, sim.setup_time, sim.setup_time)
    if call.to_stack == 0:
        events.release_loads(state, index)


@inlined
def _send(state: PortState, vehicle: int, job: int, place: int, leg: int) -> None:
    state.machines[vehicle].job, state.containers[job].vehicles[leg] = job, vehicle
    machines.begin_trip(state, vehicle, MOVE, place)


@inlined
def _send_for_load(state: PortState, index: int, block: int, crane: int) -> None:
    """Send a vehicle for the first load in a block that belongs to this crane's ship."""
    place, vehicle = state.sim.quay_cranes + block, state.machines[index]
    berth, loads = state.berths[state.places[crane].berth], state.loads[state.places[crane].berth, block]
    job, retrieved_at = loads.first, state.sim.now + estimates.backlog(state, place, 0) + state.sim.yard_time
    loads.first = state.containers[job].next
    loads.count -= 1
    state.places[place].loads -= 1
    state.calls[berth.call].to_send -= 1
    berth.turn += 1
    _send(state, index, job, place, 1)
    vehicle.target, vehicle.drop_at = crane, max(vehicle.due, retrieved_at) + state.travel[place, crane]
    machines.join_queue(state, place, job)

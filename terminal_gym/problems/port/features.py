"""The observation of a port episode. docs/problems/port.md defines each feature.

Each kind of decision has its own columns, except that a job and a load's quay crane share theirs. The row of a block
that has loads shows the quay crane that suits it best.
"""

import math

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.live.state import NEVER, NONE
from terminal_gym.model.problem import Table
from terminal_gym.problems.port import estimates
from terminal_gym.problems.port.instance import AT_GATE, IN_YARD
from terminal_gym.problems.port.state import DISCHARGE, WHICH_BERTH, WHICH_BLOCK, WHICH_CALL, WHICH_JOB, PortState

FEATURES = (
    *("wait", "spare_vehicles", "load", "empty_trip", "rival", "pick_up_wait", "crane_held", "yard_held"),
    *("loaded_trip", "drop_wait", "crane_gap", "booked", "block_share", "work_left", "work_rank", "last_moves"),
    *(
        "in_trip",
        "yard_wait",
        "truck_wait",
        "fill",
        "price",
        "rent",
        "quay_trip",
        "berth_trip",
        "crowding",
        "loads_here",
    ),
    *("call_work", "waited"),
    *("load_trip", "room_trip", "remoteness", "service_time", "neighbour", "spare_length"),
)
CONTEXT = (
    *("choosing_block", "choosing_call", "choosing_berth", "choosing_job", "choosing_crane"),
    *("discharging", "loading", "setting_up", "waiting_ships", "least_work", "all_work", "next_ship", "next_work"),
    *("idle_vehicles", "vehicles_per_crane", "fleet_pressure", "mean_trip", "yard_time", "yard_fill", "moves_left"),
    *("trucks", "truck_weight", "machines_down", "noise", "dwell", "from_gate", "to_gate", "stays", "own_rank"),
)
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)
# The scales, in quay cycles, of trips and waits, and of a ship's work.
_SHORT, _LONG = 2, 100


@inlined
def observe(state: PortState, features: Table, context: Table) -> None:
    """Write one row of `features` for each candidate action, and the `context`. Both must start as zeros."""
    sim = state.sim
    if sim.choosing == WHICH_BLOCK:
        _observe_blocks(state, features, context)
    for row in range(sim.rows if sim.choosing != WHICH_BLOCK else 0):
        candidate, out = state.candidates[row], features[row]
        if sim.choosing == WHICH_CALL:
            call = state.calls[candidate.target]
            out[FEATURE.call_work] = squash(call.planned_stay, _LONG * sim.quay_time)
            out[FEATURE.waited] = squash(sim.now - call.arrival, _LONG * sim.quay_time)
        elif sim.choosing == WHICH_BERTH:
            _observe_berth(state, sim.chosen, candidate.target, out)
        elif candidate.target == NONE:
            out[FEATURE.wait] = 1.0
            out[FEATURE.spare_vehicles] = sim.idle / (sim.first_yard_crane - sim.quay_cranes)
        elif sim.choosing == WHICH_JOB and candidate.target < sim.quay_cranes:
            _observe_discharge(state, candidate.target, candidate.vehicle, out)
        elif sim.choosing == WHICH_JOB:
            _observe_load(state, candidate.target, candidate.vehicle, NONE, out)
        else:
            _observe_load(state, sim.quay_cranes + sim.chosen, candidate.vehicle, candidate.target, out)
    _observe_terminal(state, context)


@inlined
def _observe_trip(state: PortState, place: int, vehicle: int, ready_in: int, out: Table) -> int:
    """Write the features of a vehicle's trip to a container that is ready in `ready_in`, and return the trip's time."""
    sim, scale, rival = state.sim, _SHORT * state.sim.quay_time, NEVER
    trip = state.travel[state.machines[vehicle].place, place]
    for index in range(sim.quay_cranes, sim.first_yard_crane):
        other = state.machines[index]
        if other.target != NONE:
            rival = min(rival, max(0, other.drop_at - sim.now) + state.travel[other.target, place])
    out[FEATURE.empty_trip] = squash(trip, scale)
    out[FEATURE.rival] = squash(max(rival, ready_in) - max(trip, ready_in), scale)
    out[FEATURE.pick_up_wait] = squash(max(0, ready_in - trip), scale)
    return trip


@inlined
def _observe_discharge(state: PortState, index: int, vehicle: int, out: Table) -> None:
    sim, crane, berth = state.sim, state.machines[index], state.places[index].berth
    trip = _observe_trip(state, index, vehicle, max(0, crane.due - sim.now), out)
    call = state.calls[state.berths[berth].call]
    out[FEATURE.crane_held] = squash(max(0, sim.now + trip - crane.due), _SHORT * sim.quay_time)
    _observe_ship(state, berth, call.end_in - call.first_in - call.lifted, out)


@inlined
def _observe_load(state: PortState, place: int, vehicle: int, only_crane: int, out: Table) -> None:
    """Write the features of a load from a block's place to `only_crane`, or with NONE to the crane that suits best."""
    sim, scale, block = state.sim, _SHORT * state.sim.quay_time, place - state.sim.quay_cranes
    ready_in = estimates.backlog(state, place, 0) + sim.yard_time
    trip = _observe_trip(state, place, vehicle, ready_in, out)
    least, best, best_wait, best_booked = math.inf, NONE, 0, 0
    for crane in range(max(0, only_crane), sim.quay_cranes if only_crane == NONE else only_crane + 1):
        berth = state.places[crane].berth
        if state.loads[berth, block].count:
            wait, booked = _wait_at(state, crane, max(trip, ready_in) + state.travel[place, crane])
            cost = state.travel[place, crane] + max(wait, wait / 4) + sim.quay_time * _work_rank(state, berth)
            if cost < least:
                least, best, best_wait, best_booked = cost, crane, wait, booked
    berth = state.places[best].berth
    call, yard = state.calls[state.berths[berth].call], state.places[place]
    own_work = state.loads[berth, block].count * sim.yard_time / (yard.end_crane - yard.first_crane)
    out[FEATURE.load] = 1.0
    out[FEATURE.yard_held] = squash(max(0, trip - ready_in), scale)
    out[FEATURE.loaded_trip] = squash(state.travel[place, best], scale)
    out[FEATURE.drop_wait] = squash(max(0, best_wait), scale)
    out[FEATURE.crane_gap] = squash(max(0, -best_wait), scale)
    out[FEATURE.booked] = squash(best_booked, 4)
    out[FEATURE.block_share] = squash(own_work, call.to_send * estimates.move_time(state, state.berths[berth]))
    _observe_ship(state, berth, call.to_send, out)


@inlined
def _wait_at(state: PortState, index: int, arrives_in: int) -> tuple[int, int]:
    """Return a load's wait at a quay crane, which is negative if the crane would wait, and the crane's booked loads."""
    sim, before, booked, latest = state.sim, 0, 0, -NEVER
    for vehicle in range(sim.quay_cranes, sim.first_yard_crane):
        other = state.machines[vehicle]
        if other.target == index:
            booked += 1
            if other.drop_at - sim.now <= arrives_in:
                before, latest = before + 1, max(latest, other.drop_at - sim.now)
    set_up = estimates.busy_for(state, state.machines[sim.first_berth + state.places[index].berth])
    busy = max(set_up, estimates.busy_for(state, state.machines[index]))
    return max(busy + before * sim.quay_time, latest + sim.quay_time) - arrives_in, booked


@inlined
def _work_rank(state: PortState, berth: int) -> int:
    """Return the number of calls at work that have fewer moves left than the one at this berth."""
    own, rank = state.calls[state.berths[berth].call], 0
    for index in range(state.sim.berths):
        if state.berths[index].ready:
            other = state.calls[state.berths[index].call]
            rank += other.to_stack + other.to_load < own.to_stack + own.to_load
    return rank


@inlined
def _observe_ship(state: PortState, berth: int, to_begin: int, out: Table) -> None:
    """Write the features of a job's ship, which has `to_begin` moves left to begin in its present phase."""
    out[FEATURE.work_left] = squash(estimates.time_left(state, berth), _LONG * state.sim.quay_time)
    out[FEATURE.work_rank] = squash(_work_rank(state, berth), 1)
    out[FEATURE.last_moves] = 1 - squash(to_begin, 6)


@inlined
def _observe_blocks(state: PortState, features: Table, context: Table) -> None:
    sim, container, scale = state.sim, state.containers[state.sim.chosen], _SHORT * state.sim.quay_time
    dwell, to_ship = estimates.dwell(state, container), container.destination >= 0
    berth = estimates.likeliest_berth(state, container.destination) if to_ship else NONE
    for row in range(sim.rows):
        block, out = state.candidates[row].target, features[row]
        index = sim.quay_cranes + block
        place, wait = state.places[index], estimates.backlog(state, index, state.places[index].coming)
        if container.origin == AT_GATE:
            out[FEATURE.truck_wait] = squash(wait, scale)
        else:
            trip = state.travel[container.cranes[DISCHARGE], index]
            out[FEATURE.in_trip], out[FEATURE.yard_wait] = squash(trip, scale), squash(max(0, wait - trip), scale)
        out[FEATURE.fill] = min(1.0, place.used / place.capacity)
        out[FEATURE.price] = squash(place.price, 2 * scale)
        out[FEATURE.rent] = squash(place.price * dwell, 2 * scale)
        out[FEATURE.loads_here] = squash(place.loads, 2)
        if to_ship:
            call = state.calls[container.destination]
            out[FEATURE.quay_trip] = squash(place.quay_trip, scale)
            out[FEATURE.berth_trip] = squash(state.berth_trips[berth, block], scale)
            own_work = (
                state.stored[container.destination, block] * sim.yard_time / (place.end_crane - place.first_crane)
            )
            out[FEATURE.crowding] = squash(own_work, call.to_load * estimates.move_time(state, state.berths[berth]))
    context[GLOBAL.dwell] = squash(dwell, 1)
    context[GLOBAL.from_gate], context[GLOBAL.to_gate] = container.origin == AT_GATE, container.destination == AT_GATE
    context[GLOBAL.stays] = container.destination == IN_YARD
    if container.origin >= 0:
        context[GLOBAL.own_rank] = squash(_work_rank(state, state.calls[container.origin].berth), 1)


@inlined
def _observe_berth(state: PortState, call_index: int, index: int, out: Table) -> None:
    sim, call, berth = state.sim, state.calls[call_index], state.berths[index]
    scale, moves = _SHORT * sim.quay_time, max(1, call.to_stack + call.to_load)
    nearness = weights = 0.0
    for block in range(sim.blocks):
        place, trip = state.places[sim.quay_cranes + block], state.berth_trips[index, block]
        # Near blocks count most, but each only for the part of the discharges that it has room for.
        weight = (min(max(0, place.capacity - place.used), call.to_stack / 4) + 0.01) / (trip + sim.quay_time) ** 3
        nearness, weights = nearness + weight * trip, weights + weight
    neighbour = NEVER
    for other in range(sim.berths):
        if state.berths[other].call != NONE:
            neighbour = min(neighbour, state.travel[berth.first_crane, state.berths[other].first_crane])
    out[FEATURE.load_trip] = squash(state.call_trips[call_index, index] / moves, scale)
    out[FEATURE.room_trip] = squash(nearness / weights * call.to_stack / moves, scale)
    out[FEATURE.remoteness] = squash(berth.remoteness, scale)
    out[FEATURE.service_time] = squash(moves * estimates.move_time(state, berth), _LONG * sim.quay_time)
    out[FEATURE.neighbour] = squash(neighbour, scale)
    out[FEATURE.spare_length] = 1 - call.length / berth.length


@inlined
def _observe_terminal(state: PortState, context: Table) -> None:
    sim, long = state.sim, _LONG * state.sim.quay_time
    vehicles, cranes, least, total = sim.first_yard_crane - sim.quay_cranes, 0, math.inf, 0.0
    discharging = loading = setting_up = idle = 0
    for index in range(sim.berths):
        berth = state.berths[index]
        if berth.call != NONE:
            left, is_discharging = estimates.time_left(state, index), state.calls[berth.call].to_stack > 0
            least, total = min(least, left), total + left
            cranes += berth.ready * (berth.end_crane - berth.first_crane)
            setting_up += not berth.ready
            discharging += berth.ready and is_discharging
            loading += berth.ready and not is_discharging
    for index in range(sim.quay_cranes, sim.first_yard_crane):
        idle += state.machines[index].job == NONE
    context[GLOBAL.choosing_block + sim.choosing] = 1.0
    context[GLOBAL.discharging], context[GLOBAL.loading] = squash(discharging, 2), squash(loading, 2)
    context[GLOBAL.setting_up] = squash(setting_up, 2)
    context[GLOBAL.waiting_ships] = squash(sim.ships - discharging - loading - setting_up, 2)
    context[GLOBAL.least_work], context[GLOBAL.all_work] = squash(min(least, total), long), squash(total, 2 * long)
    context[GLOBAL.next_ship] = 1.0
    if sim.next_expected < sim.calls:
        call = state.calls[state.by_expected[sim.next_expected]]
        context[GLOBAL.next_ship] = squash(call.expected - sim.now, long)
        context[GLOBAL.next_work] = squash(call.planned_stay, long)
    context[GLOBAL.idle_vehicles] = idle / vehicles
    context[GLOBAL.vehicles_per_crane] = squash(vehicles / max(1, cranes), 3)
    context[GLOBAL.fleet_pressure] = squash(sim.fleet_move_time * cranes, sim.quay_time)
    context[GLOBAL.mean_trip] = squash(sim.mean_trip, sim.quay_time)
    context[GLOBAL.yard_time] = squash(sim.yard_time, sim.quay_time)
    context[GLOBAL.yard_fill] = min(1.0, sim.used / sim.capacity)
    context[GLOBAL.moves_left] = squash(sim.moves_left, sim.moves_per_dwell)
    context[GLOBAL.trucks] = squash(sim.trucks, sim.blocks / 2)
    context[GLOBAL.truck_weight] = squash(sim.truck_weight, 0.05)
    context[GLOBAL.machines_down] = squash(sim.down, sim.first_berth / 16)
    context[GLOBAL.noise] = sim.noise

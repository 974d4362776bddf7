"""The observation of stochastic AGV loading, from planned times. docs/problems/live.md defines each feature."""

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, soft_max, squash
from terminal_gym.live import estimates
from terminal_gym.live.machines import done_at, ready_at
from terminal_gym.live.state import FETCH, NEVER, NONE, QUAY, VEHICLE, YARD
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_agv_loading.state import LiveLoadingState

FEATURES = (
    *("wait", "block_move", "empty_trip", "yard_time", "trip", "quay_time", "approach", "ready", "rival"),
    *("queueing", "crane_slack", "block_surplus", "block_left", "block_shared", "crane_down", "giver_down"),
)
CONTEXT = (*estimates.CONTEXT, "uncollected", "crane_spread", "own_block_left", "in_yard")
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def block_move(state: LiveLoadingState, yard_crane: Table, block: int) -> int:
    """Return a yard crane's travel time to a block. Its first job needs no travel."""
    return 0 if yard_crane.last == NONE else state.terminal.block_travel * abs(yard_crane.last - block)


@inlined
def empty_trip(state: LiveLoadingState, agv: Table, block: int) -> int:
    """Return an AGV's travel time to a block: 0 before its first job, or if it has already gone there."""
    return 0 if agv.last == NONE or agv.place == block else state.empty_trips[agv.last, block]


@inlined
def fetched_at(state: LiveLoadingState, yard_crane: Table) -> int:
    """Estimate when a yard crane has fetched its container. A breakdown delays it only while it is running out."""
    late = yard_crane.action == FETCH and yard_crane.due - state.containers[yard_crane.job].yard_time > state.sim.now
    return done_at(state, yard_crane) + int(late * yard_crane.down * state.sim.repair_time)


@inlined
def look_ahead(state: LiveLoadingState) -> None:
    """Estimate when each machine is free, and until when each quay crane is supplied with containers."""
    agvs, yard = state.stages[VEHICLE], state.stages[YARD]
    for index in range(state.terminal.cranes):
        state.cranes[index].supplied_until = state.machines[index].free_at = ready_at(state, state.machines[index])
    for block in state.blocks:
        block.yard_cranes = 0
    for index in range(yard.first, yard.end):
        yard_crane = state.machines[index]
        yard_crane.free_at = ready_at(state, yard_crane) if yard_crane.job == NONE else fetched_at(state, yard_crane)
        if yard_crane.last != NONE and index != state.sim.deciding:
            state.blocks[yard_crane.last].yard_cranes += 1
    for loaded in (True, False):
        for index in range(agvs.first, agvs.end):
            agv = state.machines[index]
            if agv.job == NONE:
                agv.free_at = ready_at(state, agv)
            elif loaded == (state.work[agv.job, VEHICLE].start != NONE):
                arrival = done_at(state, agv)
                if not loaded:
                    yard_crane = state.machines[state.work[agv.job, YARD].machine]
                    yard_crane.free_at = max(yard_crane.free_at, arrival)
                    arrival = yard_crane.free_at + state.containers[agv.job].trip
                agv.free_at = max(_supply(state, agv.job, arrival), ready_at(state, agv))
    if state.machines[state.sim.deciding].stage != VEHICLE:
        for index in range(yard.first, yard.end):
            job = state.machines[index].job
            if job != NONE and state.work[job, VEHICLE].machine == NONE:
                _supply(state, job, state.machines[index].free_at + state.containers[job].trip)
    for index in range(state.terminal.cranes):
        state.cranes[index].finish = state.cranes[index].supplied_until + state.cranes[index].work_in_yard
    if state.machines[state.sim.deciding].stage == VEHICLE:
        for index in range(yard.first, yard.end):
            job = state.machines[index].job
            if job != NONE and state.work[job, VEHICLE].machine == NONE:
                crane, container = state.cranes[state.containers[job].crane], state.containers[job]
                arrival = state.machines[index].free_at + container.trip
                crane.finish = max(crane.finish, arrival + crane.work_in_yard) + container.quay_time
    estimates.summarise_fleets(state)


@inlined
def _supply(state: LiveLoadingState, job: int, arrival: int) -> int:
    """Queue a container that reaches its quay crane at `arrival`, and return when its lift begins."""
    crane = state.cranes[state.containers[job].crane]
    start = max(arrival, crane.supplied_until)
    crane.supplied_until = start + state.containers[job].quay_time
    return start


@inlined
def estimate(state: LiveLoadingState) -> float:
    """Estimate the final makespan, for the reward: a smooth maximum of the times at which the fleets could finish."""
    sim = state.sim
    if sim.endings_left == 0:
        return float(sim.makespan)
    blur, quay = estimates.BLUR * (estimates.latest_finish(state) - sim.now), float(state.cranes[0].finish)
    for index in range(1, state.terminal.cranes):
        quay = soft_max(quay, state.cranes[index].finish, blur / 2)
    fleets = soft_max(state.stages[YARD].balanced_finish + sim.unit, state.stages[VEHICLE].balanced_finish, blur)
    return soft_max(fleets + sim.unit, quay, blur)


@inlined
def observe(state: LiveLoadingState, features: Table, context: Table) -> None:
    """Write the candidates' features and the context for the deciding machine."""
    sim, yard = state.sim, state.stages[YARD]
    machine, unit, latest, earliest = state.machines[sim.deciding], sim.unit, 0, NEVER
    for index in range(state.terminal.cranes):
        latest, earliest = max(latest, state.cranes[index].finish), min(earliest, state.cranes[index].finish)
    even_load, uncollected = yard.load_left / state.terminal.yard_cranes, 0
    for index in range(yard.first, yard.end):
        uncollected += _is_uncollected(state, state.machines[index])
    rows = sim.rows - (state.candidates[sim.rows - 1].job == NONE)
    if rows < sim.rows:
        features[rows, FEATURE.wait] = 1.0
    if machine.stage == QUAY:
        for row in range(rows):
            work = state.work[state.candidates[row].job]
            features[row, FEATURE.quay_time] = squash(work[QUAY].planned, unit)
            features[row, FEATURE.giver_down] = state.machines[work[VEHICLE].machine].down
    else:
        _summarise_places(state, even_load, latest)
        _write_containers(state, features, rows)

    estimates.write_context(state, context, GLOBAL.noise)
    context[GLOBAL.uncollected] = squash(uncollected, state.terminal.agvs)
    context[GLOBAL.crane_spread] = squash(latest - earliest, 2 * unit)
    if machine.stage == YARD and machine.last != NONE:
        context[GLOBAL.own_block_left] = squash(state.blocks[machine.last].work_left, 4 * unit)
    context[GLOBAL.in_yard] = squash(even_load, 4 * unit)


@inlined
def _is_uncollected(state: LiveLoadingState, yard_crane: Table) -> bool:
    """Return whether the yard crane has a container to which no AGV is assigned."""
    return yard_crane.job != NONE and state.work[yard_crane.job, VEHICLE].machine == NONE


@inlined
def _summarise_places(state: LiveLoadingState, even_load: float, latest: int) -> None:
    """Compute once the features that are the same for all containers of a block, or of a quay crane."""
    unit, deciding, agvs = state.sim.unit, state.sim.deciding, state.stages[VEHICLE]
    for index in range(state.terminal.cranes):
        state.cranes[index].slack = squash(latest - state.cranes[index].finish, 2 * unit)
    for index in range(agvs.first, agvs.end):
        agv = state.machines[index]
        agv.bound_for = agv.last if agv.job == NONE else state.containers[agv.job].crane
    for number in range(state.terminal.blocks):
        block, reached_at = state.blocks[number], NEVER
        for index in range(agvs.first, agvs.end):
            agv = state.machines[index]
            trip = state.empty_trips[max(0, agv.bound_for), number] * (agv.bound_for != NONE)
            reached_at = min(reached_at, NEVER if index == deciding else agv.free_at + trip)
        block.reached_at = reached_at
        block.surplus = squash(block.work_left - (block.yard_cranes + 1) * even_load, 4 * unit)
        block.left, block.shared = squash(block.work_left, 4 * unit), squash(block.yard_cranes, 1)


@inlined
def _write_containers(state: LiveLoadingState, features: Table, rows: int) -> None:
    """Write the features of the containers among which a yard crane or an AGV chooses."""
    machine, now, unit = state.machines[state.sim.deciding], state.sim.now, np.float32(state.sim.unit)
    half, fetching, used = unit / np.float32(2), machine.stage == YARD, machine.last != NONE
    for row in range(rows):
        job, out = state.candidates[row].job, features[row]
        container = state.containers[job]
        block, crane = state.blocks[container.block], state.cranes[container.crane]
        if fetching:
            move = block_move(state, machine, container.block)
            handover = now + move + (1 + used) * container.yard_time
            out[FEATURE.block_move] = squash(move, half)
            out[FEATURE.ready] = squash(handover - now, unit + unit)
            out[FEATURE.rival] = squash(block.reached_at - handover, unit)
        else:
            holder, trip = state.machines[state.work[job, YARD].machine], empty_trip(state, machine, container.block)
            handover = max(holder.free_at, now + trip)
            out[FEATURE.empty_trip] = squash(trip, unit)
            out[FEATURE.ready] = squash(holder.free_at - now - trip, half)
            out[FEATURE.rival] = squash(max(holder.free_at, block.reached_at) - handover, half)
            out[FEATURE.giver_down] = holder.down
        out[FEATURE.yard_time] = squash(container.yard_time, unit)
        out[FEATURE.trip] = squash(container.trip, unit)
        out[FEATURE.quay_time] = squash(container.quay_time, unit)
        out[FEATURE.approach] = squash(block.approach, unit)
        out[FEATURE.queueing] = squash(crane.supplied_until - handover - container.trip, unit)
        out[FEATURE.crane_slack] = crane.slack
        out[FEATURE.block_surplus] = block.surplus
        out[FEATURE.block_left] = block.left
        out[FEATURE.block_shared] = block.shared
        out[FEATURE.crane_down] = state.machines[container.crane].down

"""What the agent sees of live straddle carriers, all from planned times. docs/live.md explains each name."""

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max, squash
from terminal_gym.live import estimates
from terminal_gym.live.state import NEVER, NONE, VEHICLE
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_straddle.estimates import rough_run
from terminal_gym.problems.live_straddle.state import DEPTH, LiveStraddleState

FEATURES = (
    *("wait", "export", "skips", "empty_run", "trip", "detour", "idle", "delay", "needed", "rival", "quay_time"),
    *("crane_slack", "crane_down", "then_import", "next_needed"),
    *("slot_trip", "export_detour", "export_needed", "first_export_detour", "way_back"),
)
CONTEXT = (*estimates.CONTEXT, "choosing_slot", "at_quay", "next_free", "crane_spread", "imports_next")


@inlined
def estimate(state: LiveStraddleState) -> float:
    sim = state.sim
    if sim.endings_left == 0:
        return float(sim.makespan)
    blur, quay, lifting = (
        estimates.BLUR * (estimates.latest_finish(state) - sim.now),
        float(state.cranes[0].finish),
        False,
    )
    for index in range(state.vessel.cranes):
        quay = soft_max(quay, state.cranes[index].finish, blur / 2) if index else quay
        lifting |= state.cranes[index].lifting != NONE
    return soft_max(quay, state.stages[VEHICLE].balanced_finish, blur) if lifting else float(sim.makespan)


@inlined
def observe(state: LiveStraddleState, features: Table, context: Table) -> None:
    sim, cranes = state.sim, state.vessel.cranes
    carrier, latest, earliest, next_free, imports = state.machines[sim.deciding], 0, NEVER, NEVER, 0
    for index in range(cranes):
        crane = state.cranes[index]
        latest, earliest = max(latest, crane.finish), min(earliest, crane.finish)
        imports += crane.first_unclaimed != NONE and not state.containers[crane.first_unclaimed].is_export
    rivals = 0
    for index in range(cranes, sim.machines):
        other, rival = state.machines[index], state.rivals[rivals]
        next_free = min(next_free, NEVER if index == sim.deciding else other.free_at)
        rival.end, rival.free_at = other.last, other.free_at
        if other.job != NONE and carrier.job == NONE:
            own, carried = state.containers[other.job], state.work[other.job, VEHICLE].start != NONE
            rival.end = own.crane if own.is_export else cranes + (own.slot if carried else state.nearest_first[0])
        rival.x, rival.y = state.ends[max(0, rival.end)].x, state.ends[max(0, rival.end)].y
        rivals += index != sim.deciding and rival.end != NONE
    for row in range(sim.rows):
        if state.candidates[row].job == NONE:
            features[row, 0] = 1.0
        elif carrier.job == NONE:
            _write_job(state, state.candidates[row], features[row], latest, rivals)
        else:
            _write_slot(state, state.containers[carrier.job].crane, state.candidates[row].job, features[row])

    estimates.write_context(state, context, 0)
    own = len(estimates.CONTEXT)
    context[own], context[own + 1] = carrier.job != NONE, carrier.last < cranes
    context[own + 2], context[own + 3] = squash(next_free - sim.now, sim.unit), squash(latest - earliest, 2 * sim.unit)
    context[own + 4] = imports / cranes


@inlined
def _write_job(state: LiveStraddleState, candidate: Table, out: Table, latest: int, rivals: int) -> None:
    sim, container = state.sim, state.containers[candidate.job]
    last, unit = state.machines[sim.deciding].last, np.float32(sim.unit)
    run = rough_run(state, max(0, last), container.origin) * (last != NONE)
    at_buffer = sim.now + run + container.trip
    out[1], out[2] = container.is_export, candidate.skips / 2
    out[3], out[4] = squash(run, unit), squash(container.trip, unit)
    out[5] = squash(run - container.trip, unit)
    out[6], out[7] = (
        squash(max(0.0, container.opens_at - at_buffer), unit),
        squash(at_buffer - container.needed_at, unit),
    )
    out[8] = squash(container.needed_at - container.trip - sim.now, 2 * unit)
    if candidate.skips < DEPTH - 1:  # nobody is after the furthest yet
        out[9] = squash(_rival_arrival(state, container.origin, rivals) - sim.now - run, unit)
    out[10], out[11] = squash(container.quay_time, unit), squash(latest - state.cranes[container.crane].finish, unit)
    out[12] = state.machines[container.crane].down
    if container.follower != NONE:
        follower = state.containers[container.follower]
        out[13] = not follower.is_export and state.work[container.follower, VEHICLE].machine == NONE
        out[14] = squash(follower.trip - container.quay_time, unit)


@inlined
def _rival_arrival(state: LiveStraddleState, origin: int, rivals: int) -> float:
    """When the first other carrier that is in use could be there."""
    soonest, x, y, pace = float(NEVER), state.starts[origin].x, state.starts[origin].y, state.vessel.pace
    if state.vessel.by_table:
        for index in range(rivals):
            soonest = min(soonest, state.rivals[index].free_at + state.runs[state.rivals[index].end, origin])
        return soonest
    for index in range(rivals):
        rival = state.rivals[index]
        soonest = min(soonest, rival.free_at + (abs(rival.x - x) + abs(rival.y - y)) * pace)
    return soonest


@inlined
def _write_slot(state: LiveStraddleState, crane: int, slot: int, out: Table) -> None:
    """An export's detour is the way through this slot to it, less its own trip."""
    unit, least, least_first, export_spare = state.sim.unit, float(NEVER), float(NEVER), 0.0
    for other in state.cranes[: state.vessel.cranes]:
        for job in (other.export, other.later_export):
            if job != NONE:
                container = state.containers[job]
                way = state.to_slot[crane, slot] + rough_run(state, state.vessel.cranes + slot, container.origin)
                spare = other.finish - container.work_after - container.quay_time - container.trip - state.sim.now - way
                export_spare, least = (
                    spare if way - container.trip < least else export_spare,
                    min(least, way - container.trip),
                )
                least_first = min(least_first, way - container.trip + NEVER * (job != other.export))
    out[15], out[16] = squash(state.to_slot[crane, slot], unit), squash(least, unit / 2)
    out[17], out[18] = squash(export_spare, unit), squash(least_first, unit / 2)
    out[19] = squash(state.slots[slot].nearest - state.to_slot[crane, slot], unit / 4)

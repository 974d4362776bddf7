"""The observation of stochastic straddle carriers, from planned times. docs/problems/live.md defines each feature."""

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, soft_max, squash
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
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def estimate(state: LiveStraddleState) -> float:
    """Estimate the final makespan, for the reward: a smooth maximum of the times at which the fleets could finish."""
    sim = state.sim
    if sim.endings_left == 0:
        return float(sim.makespan)
    blur = estimates.BLUR * (estimates.latest_finish(state) - sim.now)
    quay, lifting = float(state.cranes[0].finish), False
    for index in range(state.vessel.cranes):
        quay = soft_max(quay, state.cranes[index].finish, blur / 2) if index else quay
        lifting |= state.cranes[index].lifting != NONE
    return soft_max(quay, state.stages[VEHICLE].balanced_finish, blur) if lifting else float(sim.makespan)


@inlined
def observe(state: LiveStraddleState, features: Table, context: Table) -> None:
    """Write the candidates' features and the context for the deciding machine."""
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
            features[row, FEATURE.wait] = 1.0
        elif carrier.job == NONE:
            _write_job(state, state.candidates[row], features[row], latest, rivals)
        else:
            _write_slot(state, state.containers[carrier.job].crane, state.candidates[row].job, features[row])

    estimates.write_context(state, context, GLOBAL.noise)
    context[GLOBAL.choosing_slot] = carrier.job != NONE
    context[GLOBAL.at_quay] = carrier.last < cranes
    context[GLOBAL.next_free] = squash(next_free - sim.now, sim.unit)
    context[GLOBAL.crane_spread] = squash(latest - earliest, 2 * sim.unit)
    context[GLOBAL.imports_next] = imports / cranes


@inlined
def _write_job(state: LiveStraddleState, candidate: Table, out: Table, latest: int, rivals: int) -> None:
    """Write the features of a container. `latest` is the last crane's estimated finish."""
    sim, container = state.sim, state.containers[candidate.job]
    last, unit = state.machines[sim.deciding].last, np.float32(sim.unit)
    run = rough_run(state, max(0, last), container.origin) * (last != NONE)
    at_buffer = sim.now + run + container.trip
    out[FEATURE.export] = container.is_export
    out[FEATURE.skips] = candidate.skips / 2
    out[FEATURE.empty_run] = squash(run, unit)
    out[FEATURE.trip] = squash(container.trip, unit)
    out[FEATURE.detour] = squash(run - container.trip, unit)
    out[FEATURE.idle] = squash(max(0.0, container.opens_at - at_buffer), unit)
    out[FEATURE.delay] = squash(at_buffer - container.needed_at, unit)
    out[FEATURE.needed] = squash(container.needed_at - container.trip - sim.now, 2 * unit)
    if candidate.skips < DEPTH - 1:  # no other carrier competes for a crane's last candidate yet
        out[FEATURE.rival] = squash(_rival_arrival(state, container.origin, rivals) - sim.now - run, unit)
    out[FEATURE.quay_time] = squash(container.quay_time, unit)
    out[FEATURE.crane_slack] = squash(latest - state.cranes[container.crane].finish, unit)
    out[FEATURE.crane_down] = state.machines[container.crane].down
    if container.follower != NONE:
        follower = state.containers[container.follower]
        out[FEATURE.then_import] = not follower.is_export and state.work[container.follower, VEHICLE].machine == NONE
        out[FEATURE.next_needed] = squash(follower.trip - container.quay_time, unit)


@inlined
def _rival_arrival(state: LiveStraddleState, origin: int, rivals: int) -> float:
    """Estimate when the first other carrier that is in use could reach `origin`."""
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
    """Write the features of a slot for an import from `crane`.

    An export's detour is the travel time through this slot to the export, minus the export's own trip.
    """
    unit, least, least_first, export_spare = state.sim.unit, float(NEVER), float(NEVER), 0.0
    for other in state.cranes[: state.vessel.cranes]:
        for job in (other.export, other.later_export):
            if job != NONE:
                container = state.containers[job]
                travel = state.to_slot[crane, slot] + rough_run(state, state.vessel.cranes + slot, container.origin)
                needed_at = other.finish - container.work_after - container.quay_time - container.trip
                spare, detour = needed_at - state.sim.now - travel, travel - container.trip
                export_spare, least = spare if detour < least else export_spare, min(least, detour)
                least_first = min(least_first, detour + NEVER * (job != other.export))
    out[FEATURE.slot_trip] = squash(state.to_slot[crane, slot], unit)
    out[FEATURE.export_detour] = squash(least, unit / 2)
    out[FEATURE.export_needed] = squash(export_spare, unit)
    out[FEATURE.first_export_detour] = squash(least_first, unit / 2)
    out[FEATURE.way_back] = squash(state.slots[slot].nearest - state.to_slot[crane, slot], unit / 4)

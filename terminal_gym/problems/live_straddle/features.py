"""What the agent sees of live straddle carriers, all from planned times. docs/live.md explains each name."""

from terminal_gym.engine.features import soft_max, squash
from terminal_gym.engine.jit import inlined
from terminal_gym.live import outlook
from terminal_gym.live.tables import NEVER, NONE, VEHICLE
from terminal_gym.problem import Table
from terminal_gym.problems.live_straddle.offers import next_export, way_through
from terminal_gym.problems.live_straddle.outlook import approach
from terminal_gym.problems.live_straddle.state import LiveStraddleState
from terminal_gym.problems.straddle_dual_cycle.layout import empty_run

FEATURES = (
    *("wait", "export", "skips", "empty_run", "trip", "detour", "idle", "delay", "needed", "rival", "quay_time"),
    *("crane_slack", "crane_down", "then_import", "next_needed"),
    *("slot_trip", "export_detour", "export_needed", "first_export_detour", "way_back"),
)
CONTEXT = (*outlook.CONTEXT, "choosing_slot", "at_quay", "next_free", "crane_spread", "imports_next")


@inlined
def estimate(state: LiveStraddleState) -> float:
    day = state.day
    if day.left == 0:
        return float(day.makespan)
    blur, quay, lifting = outlook.BLUR * (outlook.top_level(state) - day.now), float(state.cranes[0].finish), False
    for index in range(state.vessel.cranes):
        quay = soft_max(quay, state.cranes[index].finish, blur / 2) if index else quay
        lifting |= state.cranes[index].lifting != NONE
    return soft_max(quay, state.stages[VEHICLE].level, blur) if lifting else float(day.makespan)


@inlined
def observe(state: LiveStraddleState, candidates: Table, context: Table) -> None:
    day, cranes = state.day, state.vessel.cranes
    carrier, latest, earliest, next_free, imports = state.machines[day.deciding], 0, NEVER, NEVER, 0
    for index in range(cranes):
        crane = state.cranes[index]
        latest, earliest = max(latest, crane.finish), min(earliest, crane.finish)
        imports += crane.gap != NONE and not state.containers[crane.gap].is_export
    for row in range(day.rows):
        if state.offers[row].job == NONE:
            candidates[row, 0] = 1.0
        elif carrier.job == NONE:
            _show_job(state, state.offers[row], candidates[row], latest)
        else:
            _show_slot(state, state.containers[carrier.job].crane, state.offers[row].job, candidates[row])
    for index in range(cranes, day.machines):
        next_free = min(next_free, NEVER if index == day.deciding else state.machines[index].free_at)

    outlook.show_context(state, context, 0)
    own = len(outlook.CONTEXT)
    context[own], context[own + 1] = carrier.job != NONE, carrier.last < cranes
    context[own + 2], context[own + 3] = squash(next_free - day.now, day.unit), squash(latest - earliest, 2 * day.unit)
    context[own + 4] = imports / cranes


@inlined
def _show_job(state: LiveStraddleState, offer: Table, out: Table, latest: int) -> None:
    day, container = state.day, state.containers[offer.job]
    run, unit = approach(state, state.machines[day.deciding], container), day.unit
    there = day.now + run + container.trip
    out[1], out[2] = container.is_export, offer.skips / 2
    out[3], out[4] = squash(run, unit), squash(container.trip, unit)
    out[5] = squash(run - container.trip, unit)
    out[6], out[7] = squash(max(0, container.opens_at - there), unit), squash(there - container.needed_at, unit)
    out[8] = squash(container.needed_at - container.trip - day.now, 2 * unit)
    out[9] = squash(_rival_arrival(state, container) - day.now - run, unit)
    out[10], out[11] = squash(container.quay_time, unit), squash(latest - state.cranes[container.crane].finish, unit)
    out[12] = state.machines[container.crane].down
    if container.follower != NONE:
        follower = state.containers[container.follower]
        out[13] = not follower.is_export and state.work[container.follower, VEHICLE].machine == NONE
        out[14] = squash(follower.trip - container.quay_time, unit)


@inlined
def _rival_arrival(state: LiveStraddleState, container: Table) -> int:
    """When the first other carrier could be where the container is lifted."""
    soonest = NEVER
    for index in range(state.vessel.cranes, state.day.machines):
        other = state.machines[index]
        end = other.last
        if other.job != NONE:
            own, carried = state.containers[other.job], state.work[other.job, VEHICLE].start != NONE
            end = (
                own.crane if own.is_export else state.vessel.cranes + (own.slot if carried else state.nearest_first[0])
            )
        if index != state.day.deciding:
            soonest = min(soonest, other.free_at + (0 if end == NONE else empty_run(state, end, container.origin)))
    return soonest


@inlined
def _show_slot(state: LiveStraddleState, crane: int, slot: int, out: Table) -> None:
    """An export's detour is the way through this slot to it, less its own trip."""
    unit, least, least_first, place = state.day.unit, NEVER, NEVER, 0
    for index in range(state.vessel.cranes):
        job = next_export(state, state.cranes[index].gap)
        for turn in range(2):
            if job != NONE:
                container = state.containers[job]
                detour = way_through(state, crane, slot, job) - container.trip
                if detour < least:
                    least, place = detour, state.cranes[index].finish - container.work_after - container.quay_time
                    place -= container.trip + state.day.now + way_through(state, crane, slot, job)
                least_first = min(least_first, detour if turn == 0 else NEVER)
                job = next_export(state, container.follower)
    out[15], out[16] = squash(state.to_slot[crane, slot], unit), squash(least, unit / 2)
    out[17], out[18] = squash(place, unit), squash(least_first, unit / 2)
    out[19] = squash(state.slots[slot].nearest - state.to_slot[crane, slot], unit / 4)

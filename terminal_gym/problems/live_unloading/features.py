"""The observation of stochastic unloading, computed from planned times. docs/problems/live.md defines each feature.

A quay crane's candidates have the features of quay-crane scheduling, which come first. The candidates of a truck or a
yard crane have the remaining features.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, soft_max, squash
from terminal_gym.live import estimates
from terminal_gym.live.machines import done_at
from terminal_gym.live.state import NONE, QUAY, VEHICLE, YARD
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_unloading.actions import other_yard_crane_at, set_up_time
from terminal_gym.problems.live_unloading.state import LiveUnloadingState
from terminal_gym.problems.quay_crane import features as quay
from terminal_gym.problems.quay_crane import partial_schedule

FEATURES = (
    *quay.FEATURES,
    *("wait", "waited", "trip", "yard_time", "giver_down", "task_left", "bay_slack", "next_lift"),
    *("yard_wait", "set_up", "idle", "rival", "shared"),
)
CONTEXT = (*quay.CONTEXT, *estimates.CONTEXT, "cluster_lead", "task_lead", "cranes_holding", "trucks_holding")
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def estimate(state: LiveUnloadingState) -> float:
    """Estimate the final makespan, for the reward: a smooth maximum of the times at which the fleets could finish."""
    sim, vessel = state.sim, state.vessel
    if sim.endings_left == 0:
        return float(sim.makespan)
    blur = estimates.BLUR * (estimates.latest_finish(state) - sim.now)
    cranes = soft_max(soft_max(vessel.cluster_bound, vessel.makespan, blur), state.stages[QUAY].balanced_finish, blur)
    fleets = soft_max(state.stages[VEHICLE].balanced_finish, state.stages[YARD].balanced_finish, blur)
    return soft_max(cranes + sim.unit, fleets, blur)


@inlined
def observe(state: LiveUnloadingState, features: Table, context: Table) -> None:
    """Write the candidates' features and the context for the deciding machine."""
    sim, vessel, stage = state.sim, state.vessel, state.machines[state.sim.deciding].stage
    if stage == QUAY:
        quay.observe(state, features, context)
    for row in range(0 if stage == QUAY else sim.rows):
        if state.candidates[row].job == NONE:
            features[row, FEATURE.wait] = 1.0
        else:
            _write_container(state, state.candidates[row].job, stage, features[row])

    estimates.write_context(state, context, GLOBAL.noise)
    context[GLOBAL.cluster_lead] = squash(vessel.cluster_bound - state.stages[QUAY].balanced_finish, 2 * sim.unit)
    context[GLOBAL.task_lead] = squash(vessel.makespan - state.stages[QUAY].balanced_finish, 2 * sim.unit)
    for holders in (QUAY, VEHICLE):
        first, end, holding = state.stages[holders].first, state.stages[holders].end, 0
        for index in range(first, end):
            holding += state.machines[index].holding
        context[GLOBAL.cranes_holding + holders] = holding / (end - first)


@inlined
def _write_container(state: LiveUnloadingState, job: int, stage: int, out: Table) -> None:
    """Write the features of a container for a truck or a yard crane, as `stage` says."""
    sim, index = state.sim, state.work[job, stage - 1].machine
    holder, unit, block = state.machines[index], sim.unit, state.containers[job].block
    trip = state.work[job, VEHICLE].planned
    out[FEATURE.waited] = squash(sim.now - holder.due, unit / 2)
    out[FEATURE.trip] = squash(trip, unit)
    out[FEATURE.yard_time] = squash(state.work[job, YARD].planned, unit / 2)
    out[FEATURE.giver_down] = holder.down
    if stage == VEHICLE:
        task, free_at = state.tasks[state.containers[job].task], state.cranes[index].free_at
        out[FEATURE.task_left] = squash(free_at - sim.now, unit)
        out[FEATURE.bay_slack] = squash(
            state.stages[QUAY].balanced_finish - free_at - partial_schedule.busiest_cluster(state, task.bay), 2 * unit
        )
        out[FEATURE.next_lift] = (
            squash(state.work[job + 1, QUAY].planned, unit) if job + 1 < task.end_container else 0.0
        )
        if state.vessel.yard_cranes:
            out[FEATURE.yard_wait] = squash(other_yard_crane_at(state, block) - sim.now - trip, unit / 2)
        return
    set_up, arrival = set_up_time(state, state.machines[sim.deciding], block), done_at(state, holder)
    out[FEATURE.set_up] = squash(set_up, unit / 4)
    out[FEATURE.idle] = squash(arrival - sim.now - set_up, unit / 4)
    start = max(arrival, sim.now + set_up)
    out[FEATURE.rival] = squash(max(arrival, other_yard_crane_at(state, block)) - start, unit / 4)
    out[FEATURE.shared] = 1 - state.serves[block, sim.deciding - state.stages[YARD].first]

"""The observation of an unloading episode. docs/problems/unloading.md defines each feature.

A candidate task has the features of quay-crane scheduling. Any other candidate is a *transfer*, in which a truck or a
yard crane takes a container, and has the features that follow those.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane import features as quay
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.unloading import dynamics, timing
from terminal_gym.problems.unloading.estimates import estimate_quay
from terminal_gym.problems.unloading.state import HAND_OVER, NONE, TASKS, UnloadingState

FEATURES = (
    *quay.FEATURES,
    "stacking",
    "after_first",
    "container_wait",
    "machine_idle",
    "trip",
    "end_slack",
    "hinders",
    "uncertainty",
    "task_left",
    "bay_slack",
    "yard_wait",
    "set_up",
    "yard_slack",
)
CONTEXT = (
    *quay.CONTEXT,
    "choosing_task",
    "choosing_container",
    "choosing_truck",
    "choosing_yard_crane",
    "moves_made",
    "time_left",
    "truck_pressure",
    "yard_pressure",
    "minimax",
    "regret",
    "grain",
    "cluster_lead",
    "task_lead",
    "cranes_waiting",
    "cranes_idle",
    "truck_lead",
    "yard_lead",
    "truck_share",
)
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def observe(state: UnloadingState, features: Table, context: Table) -> None:
    """Write one row of `features` for each candidate action, and the `context`. Both must start as zeros."""
    vessel = state.vessel
    unit, quay_end, bound = vessel.unit, dynamics.quay_bound(state), dynamics.bound(state)
    if vessel.choosing == TASKS:
        quay.observe(state, features, context)
        now = state.cranes[vessel.deciding].next_start
    else:
        now = NEVER
        for row in range(vessel.rows):
            now = min(now, state.candidates[row].start)
        for row in range(vessel.rows):
            _observe_transfer(state, state.candidates[row], features[row], now, bound)

    context[GLOBAL.choosing_task + vessel.choosing] = 1.0
    context[GLOBAL.moves_made] = vessel.moves / timing.all_moves(vessel)
    context[GLOBAL.time_left] = squash(bound - now, 4 * unit)
    context[GLOBAL.truck_pressure] = squash(dynamics.truck_bound(state) - quay_end, 2 * unit)
    set_ups = vessel.set_ups_left * vessel.mean_set_up / max(1, vessel.yard_cranes)
    context[GLOBAL.yard_pressure] = squash(dynamics.yard_bound(state) + set_ups - quay_end, 2 * unit)
    context[GLOBAL.minimax] = vessel.minimax
    if vessel.cases > 1:
        context[GLOBAL.regret] = squash(bound / state.cases[0].best - 1 - vessel.p, 0.2)
    _observe_look_ahead(state, context, bound)


@inlined
def _observe_look_ahead(state: UnloadingState, context: Table, bound: float) -> None:
    """Write the look-ahead context. It is the same in every kind of decision, so a state's value does not jump."""
    vessel, estimate, unit = state.vessel, estimate_quay(state), state.vessel.unit
    truck_lead = yard_lead = 0
    for index in range(vessel.trucks):
        truck_lead += state.trucks[index].back_at - vessel.clock
    for index in range(vessel.yard_cranes):
        yard_lead += state.yard_cranes[index].free_at - vessel.clock
    context[GLOBAL.grain] = squash(16 * unit, bound)
    context[GLOBAL.cluster_lead] = squash(vessel.cluster_bound - estimate.balanced_end, 2 * unit)
    context[GLOBAL.task_lead] = squash(estimate.last_end - estimate.balanced_end, 2 * unit)
    context[GLOBAL.cranes_waiting] = squash(estimate.waiting, unit)
    context[GLOBAL.cranes_idle] = estimate.idle / vessel.cranes
    context[GLOBAL.truck_lead] = squash(truck_lead / vessel.trucks, unit)
    context[GLOBAL.yard_lead] = squash(yard_lead / max(1, vessel.yard_cranes), unit)
    context[GLOBAL.truck_share] = squash(vessel.mean_trip * vessel.cranes / vessel.trucks - unit, unit / 4)


@inlined
def _observe_transfer(state: UnloadingState, candidate: Table, out: Table, now: int, bound: float) -> None:
    """Write the features of one candidate transfer. `now` is the time of the earliest candidate."""
    vessel, start = state.vessel, candidate.start
    unit, quarter_unit = vessel.unit, vessel.unit / 4
    if candidate.kind == HAND_OVER:
        crane = state.cranes[candidate.holder]
        container, ready = state.containers[crane.container], crane.lifted_at
        idle = start - state.trucks[candidate.machine].back_at
        end = start + container.truck_time + container.yard_time
        hindered = _hinders_cranes(state, candidate)
        task_left = crane.free_at - crane.lifted_at
        bay_done = start + task_left + partial_schedule.busiest_cluster(state, state.tasks[crane.task].bay)
        out[FEATURE.task_left] = squash(task_left, unit)
        out[FEATURE.bay_slack] = squash(bound - vessel.least_tail - bay_done, 2 * unit)
        if vessel.yard_cranes:
            out[FEATURE.yard_wait] = squash(
                _yard_ready_at(state, container.block) - start - container.truck_time, unit / 2
            )
    else:
        truck, yard_crane = state.trucks[candidate.holder], state.yard_cranes[candidate.machine]
        container, ready = state.containers[truck.container], timing.arrival(state, truck)
        set_up = timing.set_up_time(state, yard_crane, container.block)
        idle = start - yard_crane.free_at - set_up
        end = start + container.yard_time
        hindered = _hinders_trucks(state, candidate, container.block, end)
        out[FEATURE.stacking] = 1.0
        out[FEATURE.set_up] = squash(set_up, quarter_unit)
        out[FEATURE.yard_slack] = squash(bound - start - yard_crane.work_left, 2 * unit)
    trip = 2 * container.truck_time + (0 if vessel.yard_cranes else container.yard_time)
    out[FEATURE.after_first] = squash(start - now, quarter_unit)
    out[FEATURE.container_wait] = squash(start - ready, quarter_unit)
    out[FEATURE.machine_idle] = squash(idle, quarter_unit)
    out[FEATURE.trip] = squash(trip - vessel.mean_trip, quarter_unit)
    out[FEATURE.end_slack] = squash(bound - end, unit)
    out[FEATURE.hinders] = squash(hindered, quarter_unit)
    out[FEATURE.uncertainty] = squash(container.worst_excess, unit)


@inlined
def _hinders_cranes(state: UnloadingState, candidate: Table) -> int:
    """Return how long the next other quay crane would wait for another truck. Negative means time to spare."""
    needed = back = NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if index != candidate.holder and crane.task != NONE:
            needed = min(needed, crane.lifted_at)
    for index in range(state.vessel.trucks):
        if index != candidate.machine:
            back = min(back, state.trucks[index].back_at)
    return -NEVER if needed == NEVER else back - max(needed, state.trucks[candidate.machine].back_at)


@inlined
def _hinders_trucks(state: UnloadingState, candidate: Table, block: int, end: int) -> int:
    """Return the longest wait of another loaded truck for this yard crane. Negative means time to spare."""
    longest = -NEVER
    for index in range(state.vessel.trucks):
        truck = state.trucks[index]
        if index != candidate.holder and truck.container != NONE:
            other_block = state.containers[truck.container].block
            if state.serves[other_block, candidate.machine]:
                longest = max(longest, end + state.set_up[block, other_block] - timing.arrival(state, truck))
    return longest


@inlined
def _yard_ready_at(state: UnloadingState, block: int) -> int:
    """Return the earliest time at which any yard crane could be set up for `block`."""
    ready = NEVER
    for index in range(state.vessel.yard_cranes):
        yard_crane = state.yard_cranes[index]
        if state.serves[block, index]:
            ready = min(ready, yard_crane.free_at + timing.set_up_time(state, yard_crane, block))
    return ready

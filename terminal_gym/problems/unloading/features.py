"""What the agent sees of an unloading episode. docs/unloading.md explains each name.

A task's row has the features of quay-crane scheduling, and any other row has those that follow them.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane import features as quay
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.unloading import dynamics, timing
from terminal_gym.problems.unloading.estimates import outlook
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
_OWN, _OWN_CONTEXT = len(quay.FEATURES), len(quay.CONTEXT)


@inlined
def observe(state: UnloadingState, features: Table, context: Table) -> None:
    vessel = state.vessel
    unit, quay_end, finish = vessel.unit, dynamics.quay_bound(state), dynamics.bound(state)
    if vessel.choosing == TASKS:
        quay.observe(state, features, context)
        now = state.cranes[vessel.deciding].next_start
    else:
        now = NEVER
        for row in range(vessel.rows):
            now = min(now, state.candidates[row].start)
        for row in range(vessel.rows):
            _show_move(state, state.candidates[row], features[row], now, finish)

    context[_OWN_CONTEXT + vessel.choosing] = 1.0
    context[_OWN_CONTEXT + 4] = vessel.moves / timing.all_moves(vessel)
    context[_OWN_CONTEXT + 5] = squash(finish - now, 4 * unit)
    context[_OWN_CONTEXT + 6] = squash(dynamics.truck_bound(state) - quay_end, 2 * unit)
    set_ups = vessel.set_ups_left * vessel.mean_set_up / max(1, vessel.yard_cranes)
    context[_OWN_CONTEXT + 7] = squash(dynamics.yard_bound(state) + set_ups - quay_end, 2 * unit)
    context[_OWN_CONTEXT + 8] = vessel.minimax
    if vessel.cases > 1:
        context[_OWN_CONTEXT + 9] = squash(finish / state.cases[0].best - 1 - vessel.p, 0.2)
    _show_outlook(state, context[_OWN_CONTEXT + 10 :], finish)


@inlined
def _show_outlook(state: UnloadingState, out: Table, finish: float) -> None:
    """The same in every kind of turn, so that a state's value does not jump between them."""
    vessel, ahead, unit = state.vessel, outlook(state), state.vessel.unit
    truck_lead = yard_lead = 0
    for index in range(vessel.trucks):
        truck_lead += state.trucks[index].back_at - vessel.clock
    for index in range(vessel.yard_cranes):
        yard_lead += state.yard_cranes[index].free_at - vessel.clock
    out[0] = squash(16 * unit, finish)
    out[1] = squash(vessel.cluster_bound - ahead.level, 2 * unit)
    out[2] = squash(ahead.last_end - ahead.level, 2 * unit)
    out[3] = squash(ahead.waiting, unit)
    out[4] = ahead.idle / vessel.cranes
    out[5] = squash(truck_lead / vessel.trucks, unit)
    out[6] = squash(yard_lead / max(1, vessel.yard_cranes), unit)
    out[7] = squash(vessel.mean_trip * vessel.cranes / vessel.trucks - unit, unit / 4)


@inlined
def _show_move(state: UnloadingState, candidate: Table, out: Table, now: int, finish: float) -> None:
    vessel, start = state.vessel, candidate.start
    unit, moment = vessel.unit, vessel.unit / 4
    if candidate.kind == HAND_OVER:
        crane = state.cranes[candidate.holder]
        container, ready = state.containers[crane.container], crane.lifted_at
        idle = start - state.trucks[candidate.machine].back_at
        end = start + container.truck_time + container.yard_time
        hindered = _hinders_cranes(state, candidate)
        task_left = crane.free_at - crane.lifted_at
        bay_done = start + task_left + partial_schedule.busiest_cluster(state, state.tasks[crane.task].bay)
        out[_OWN + 8] = squash(task_left, unit)
        out[_OWN + 9] = squash(finish - vessel.least_tail - bay_done, 2 * unit)
        if vessel.yard_cranes:
            out[_OWN + 10] = squash(_yard_ready_at(state, container.block) - start - container.truck_time, unit / 2)
    else:
        truck, yard_crane = state.trucks[candidate.holder], state.yard_cranes[candidate.machine]
        container, ready = state.containers[truck.container], timing.arrival(state, truck)
        set_up = timing.set_up_time(state, yard_crane, container.block)
        idle = start - yard_crane.free_at - set_up
        end = start + container.yard_time
        hindered = _hinders_trucks(state, candidate, container.block, end)
        out[_OWN] = 1.0
        out[_OWN + 11] = squash(set_up, moment)
        out[_OWN + 12] = squash(finish - start - yard_crane.work_left, 2 * unit)
    trip = 2 * container.truck_time + (0 if vessel.yard_cranes else container.yard_time)
    out[_OWN + 1] = squash(start - now, moment)
    out[_OWN + 2] = squash(start - ready, moment)
    out[_OWN + 3] = squash(idle, moment)
    out[_OWN + 4] = squash(trip - vessel.mean_trip, moment)
    out[_OWN + 5] = squash(finish - end, unit)
    out[_OWN + 6] = squash(hindered, moment)
    out[_OWN + 7] = squash(container.worst_excess, unit)


@inlined
def _hinders_cranes(state: UnloadingState, candidate: Table) -> int:
    """How long the next other crane with a container would wait for the next other truck. Negative is time to spare."""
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
    """The longest that another loaded truck would wait for this yard crane. Negative is time to spare."""
    longest = -NEVER
    for index in range(state.vessel.trucks):
        truck = state.trucks[index]
        if index != candidate.holder and truck.container != NONE:
            its_block = state.containers[truck.container].block
            if state.serves[its_block, candidate.machine]:
                longest = max(longest, end + state.set_up[block, its_block] - timing.arrival(state, truck))
    return longest


@inlined
def _yard_ready_at(state: UnloadingState, block: int) -> int:
    ready = NEVER
    for index in range(state.vessel.yard_cranes):
        yard_crane = state.yard_cranes[index]
        if state.serves[block, index]:
            ready = min(ready, yard_crane.free_at + timing.set_up_time(state, yard_crane, block))
    return ready

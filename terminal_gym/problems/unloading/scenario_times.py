"""Follows a plan in every scenario while it is being made, for the features and the reward of the `-v1` ids.

`state.free_at[case]` has a column for each quay crane, truck, yard crane and task, in that order. It holds the time at
which the machine is next free in that case, or at which the task has ended. The objective does not rest on this table:
it comes from `timing.evaluate_plan`.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.features import soft_max
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane.state import PASS, UNPLACED
from terminal_gym.problems.unloading import estimates, timing
from terminal_gym.problems.unloading.robust import PENALTY
from terminal_gym.problems.unloading.state import HAND_OVER, NONE, TASKS, TRUCKS, YARD_CRANES, UnloadingState

# The part of the time left that a scenario is expected to lose, and how uncertain that is.
_DRIFT, _DOUBT = 0.2, 0.3


@inlined
def _truck(vessel: Table, index: int) -> int:
    return vessel.cranes + index


@inlined
def _yard_crane(vessel: Table, index: int) -> int:
    return vessel.cranes + vessel.trucks + index


@inlined
def _task(vessel: Table, index: int) -> int:
    return vessel.cranes + vessel.trucks + vessel.yard_cranes + index


@kernel
def follow(state: UnloadingState, candidate: Table) -> None:
    """Make the candidate's move in every case. Call this before the move is made under the nominal times."""
    vessel = state.vessel
    if vessel.choosing == TASKS and candidate.task != PASS:
        _begin_task(state, candidate)
    elif vessel.choosing == TRUCKS:
        _hand_over(state, candidate)
    elif vessel.choosing == YARD_CRANES:
        for case in range(vessel.cases):
            times, start = (
                state.times[case, state.trucks[candidate.holder].container],
                max(ready(state, candidate, case)),
            )
            state.free_at[case, _yard_crane(vessel, candidate.machine)] = start + times.yard_time
            state.free_at[case, _truck(vessel, candidate.holder)] = start + times.truck_time


@inlined
def ready(state: UnloadingState, transfer: Table, case: int) -> tuple[int, int]:
    """Return when a transfer's container, and when its truck or yard crane, would be ready in this case."""
    vessel, free_at = state.vessel, state.free_at
    if transfer.kind == HAND_OVER:
        lift = state.times[case, state.cranes[transfer.holder].container].quay_time
        return free_at[case, transfer.holder] + lift, free_at[case, _truck(vessel, transfer.machine)]
    block = state.containers[state.trucks[transfer.holder].container].block
    set_up = timing.set_up_time(state, state.yard_cranes[transfer.machine], block)
    return free_at[case, _truck(vessel, transfer.holder)], free_at[case, _yard_crane(vessel, transfer.machine)] + set_up


@inlined
def _begin_task(state: UnloadingState, candidate: Table) -> None:
    vessel, free_at, window = state.vessel, state.free_at, state.windows[candidate.window]
    crane, bay = vessel.deciding, state.tasks[candidate.task].bay
    arrival = window.ready + vessel.travel_time * abs(window.start_bay - bay)
    travel = vessel.travel_time * abs(state.cranes[crane].bay - bay)
    for case in range(vessel.cases):
        free_at[case, crane] = max(arrival, free_at[case, crane] + travel)
    for other in range(vessel.tasks):
        if state.tasks[other].crane != UNPLACED and state.tasks[other].crane != crane:
            _wait_for(state, other, candidate.task, crane)


@inlined
def _wait_for(state: UnloadingState, earlier: int, task: int, crane: int) -> None:
    """Hold `task` on `crane` back until an earlier task has ended, if the two conflict."""
    gap = timing.gap_between(state, earlier, state.tasks[earlier].crane, task, crane)
    for case in range(state.vessel.cases if gap != timing.NO_CONFLICT else 0):
        ended = state.free_at[case, _task(state.vessel, earlier)]
        state.free_at[case, crane] = max(state.free_at[case, crane], ended + gap)


@inlined
def _hand_over(state: UnloadingState, transfer: Table) -> None:
    """A loaded truck counts as free when it reaches the yard, and an empty one when it is back at the quay."""
    vessel, crane = state.vessel, state.cranes[transfer.holder]
    for case in range(vessel.cases):
        times, start = state.times[case, crane.container], max(ready(state, transfer, case))
        away = times.truck_time if vessel.yard_cranes else 2 * times.truck_time + times.yard_time
        state.free_at[case, transfer.holder] = state.free_at[case, _task(vessel, crane.task)] = start
        state.free_at[case, _truck(vessel, transfer.machine)] = start + away
    if crane.container + 1 == state.tasks[crane.task].end_container:
        for index in range(vessel.cranes):
            other = state.cranes[index]
            if other.task != NONE and other.begun > crane.begun:
                _wait_for(state, crane.task, other.task, index)


@inlined
def lag(state: UnloadingState, case: int) -> float:
    """Return how much later the quay cranes are in this case than under the nominal times, on average."""
    total = 0
    for crane in range(state.vessel.cranes):
        total += state.free_at[case, crane] - state.free_at[0, crane]
    return total / state.vessel.cranes


@inlined
def estimate(state: UnloadingState) -> float:
    """Estimate the objective from the nominal makespan, and from how far each scenario has fallen behind."""
    vessel = state.vessel
    if vessel.objective or vessel.cases == 1:
        return estimates.estimate(state)
    nominal, worst, excess = estimates.nominal_makespan(state), 0.0, 0.0
    left = max(0.0, nominal - vessel.clock)
    for case in range(vessel.cases):
        best, makespan = state.cases[case].best, nominal
        if case > 0:
            makespan += lag(state, case) + left * (best / state.cases[0].best - 1 + _DRIFT)
        worst, excess = max(worst, makespan), excess + soft_max(makespan - (1 + vessel.p) * best, 0.0, _DOUBT * left)
    return worst if vessel.minimax else nominal + PENALTY * excess

"""A compiled dispatching rule. An episode measures regret against it where an instance gives no `best`."""

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD, score_tasks
from terminal_gym.problems.unloading import dynamics, timing
from terminal_gym.problems.unloading.state import HAND_OVER, TASKS, TRUCKS, YARD_CRANES, UnloadingState

_DELAY_WEIGHT = 2.0  # chosen on instances of the preset `mixed`


@kernel
def play(state: UnloadingState, case: int, heading: int) -> int:
    """Play one case to its end, with each crane sweeping its share in `heading`. Returns the makespan."""
    costs = np.empty(len(state.candidates))
    rows = dynamics.start_case(state, case)
    while rows:
        price(state, heading, costs)
        rows = dynamics.choose(state, int(costs[:rows].argmin()))
    return state.vessel.stacked_by


@kernel
def find_missing_bests(state: UnloadingState) -> None:
    for index in range(state.vessel.cases if state.vessel.cases > 1 else 0):
        if state.cases[index].best == 0:
            state.cases[index].best = NEVER
            for heading in (RIGHTWARD, LEFTWARD):
                state.cases[index].best = min(state.cases[index].best, play(state, index, heading))


@inlined
def price(state: UnloadingState, heading: int, costs: Table) -> None:
    if state.vessel.choosing == TASKS:
        score_tasks(state, heading, _DELAY_WEIGHT, costs)
        return
    for row in range(state.vessel.rows):
        candidate = state.candidates[row]
        costs[row] = (
            candidate.start - state.candidates[0].start + squash(_tie_break(state, candidate), state.vessel.unit) / 2
        )


@inlined
def _tie_break(state: UnloadingState, candidate: Table) -> int:
    if state.vessel.choosing == TRUCKS:  # the last one back, which keeps the others for an earlier need
        return candidate.start - state.trucks[candidate.machine].back_at
    if state.vessel.choosing == YARD_CRANES:
        return int(state.yard_cranes[candidate.machine].work_left)
    if candidate.kind != HAND_OVER:
        return timing.arrival(state, state.trucks[candidate.holder]) - candidate.start
    crane = state.cranes[candidate.holder]
    work_left = crane.free_at - crane.lifted_at + partial_schedule.busiest_cluster(state, state.tasks[crane.task].bay)
    return crane.lifted_at - candidate.start - work_left

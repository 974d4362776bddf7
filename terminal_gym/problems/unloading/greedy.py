"""The dispatching rule `share` as a kernel. Its makespan serves as a scenario's best if the instance gives none."""

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD, score_tasks
from terminal_gym.problems.unloading import dynamics, timing
from terminal_gym.problems.unloading.state import HAND_OVER, TASKS, TRUCKS, YARD_CRANES, UnloadingState

_DELAY_WEIGHT = 2.0  # tuned on instances of the preset `mixed`


@kernel
def roll_out(state: UnloadingState, case: int, direction: int) -> int:
    """Roll the rule out under the times of `case`, with the cranes sweeping in `direction`. Return the makespan."""
    costs = np.empty(len(state.candidates))
    rows = dynamics.start_case(state, case)
    while rows:
        score_candidates(state, direction, costs)
        rows = dynamics.apply_action(state, int(costs[:rows].argmin()))
    return state.vessel.stacked_by


@kernel
def find_missing_bests(state: UnloadingState) -> None:
    """Give each case that has no best makespan the rule's makespan in the better of its two directions."""
    for index in range(state.vessel.cases if state.vessel.cases > 1 else 0):
        if state.cases[index].best == 0:
            state.cases[index].best = NEVER
            for direction in (RIGHTWARD, LEFTWARD):
                state.cases[index].best = min(state.cases[index].best, roll_out(state, index, direction))


@inlined
def score_candidates(state: UnloadingState, direction: int, costs: Table) -> None:
    """Write a cost for each candidate into `costs`. Tasks are scored by work zone, and transfers by their time."""
    if state.vessel.choosing == TASKS:
        score_tasks(state, direction, _DELAY_WEIGHT, costs)
        return
    for row in range(state.vessel.rows):
        candidate = state.candidates[row]
        costs[row] = (
            candidate.start - state.candidates[0].start + squash(_tie_break(state, candidate), state.vessel.unit) / 2
        )


@inlined
def _tie_break(state: UnloadingState, candidate: Table) -> int:
    """Return a secondary cost, which orders transfers that would happen at the same time."""
    if state.vessel.choosing == TRUCKS:  # prefer the truck that is back last, to keep the others for earlier needs
        return candidate.start - state.trucks[candidate.machine].back_at
    if state.vessel.choosing == YARD_CRANES:
        return int(state.yard_cranes[candidate.machine].work_left)
    if candidate.kind != HAND_OVER:
        return timing.arrival(state, state.trucks[candidate.holder]) - candidate.start
    crane = state.cranes[candidate.holder]
    work_left = crane.free_at - crane.lifted_at + partial_schedule.busiest_cluster(state, state.tasks[crane.task].bay)
    return crane.lifted_at - candidate.start - work_left

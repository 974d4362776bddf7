"""A compiled dispatching rule. An episode measures regret against it where an instance gives no `best`."""

from terminal_gym.engine.features import squash
from terminal_gym.engine.jit import inlined, kernel
from terminal_gym.problem import Table
from terminal_gym.problems.quay_crane import board
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS
from terminal_gym.problems.unloading import dynamics, timing
from terminal_gym.problems.unloading.state import HAND_OVER, TASKS, TRUCKS, YARD_CRANES, UnloadingState

RIGHTWARD, LEFTWARD = 1, -1
# Chosen on instances of the preset `mixed`.
_DELAY_WEIGHT = 2.0
_SWEEP_WEIGHT = 0.2


@kernel
def play(state: UnloadingState, case: int, heading: int) -> int:
    """Play one case to its end, with each crane sweeping its share in `heading`. Returns the makespan."""
    rows = dynamics.start_case(state, case)
    while rows:
        rows = dynamics.choose(state, _best_task(state, heading) if state.vessel.choosing == TASKS else _first(state))
    return state.vessel.stacked_by


@kernel
def find_missing_bests(state: UnloadingState) -> None:
    for index in range(state.vessel.cases if state.vessel.cases > 1 else 0):
        if state.cases[index].best == 0:
            state.cases[index].best = NEVER
            for heading in (RIGHTWARD, LEFTWARD):
                state.cases[index].best = min(state.cases[index].best, play(state, index, heading))


@inlined
def _best_task(state: UnloadingState, heading: int) -> int:
    vessel, bays = state.vessel, state.bays
    now, unit = state.cranes[vessel.deciding].next_start, vessel.total_work / vessel.tasks
    _, share_from, share_to = board.share_out(state, now)
    best, least = 0, float(NEVER)
    for row in range(vessel.rows):
        offer = state.offers[row]
        if offer.task == PASS:
            break
        task = state.tasks[offer.task]
        work_from, work_to = bays[task.bay].work_before, bays[task.bay + 1].work_before
        outside = max(0.0, task.duration / 2 - min(share_to, work_to) + max(share_from, work_from))
        place = squash(work_from + work_to - share_from - share_to, share_to - share_from + unit)
        cost = (outside + _DELAY_WEIGHT * (offer.start - now)) / unit + _SWEEP_WEIGHT * heading * place
        if cost < least:
            best, least = row, cost
    return best


@inlined
def _first(state: UnloadingState) -> int:
    best, least = 0, (NEVER, 0)
    for row in range(state.vessel.rows):
        key = state.offers[row].start, _tie_break(state, state.offers[row])
        if key < least:
            best, least = row, key
    return best


@inlined
def _tie_break(state: UnloadingState, offer: Table) -> int:
    if state.vessel.choosing == TRUCKS:  # the last one back, which keeps the others for an earlier need
        return -state.trucks[offer.machine].back_at
    if state.vessel.choosing == YARD_CRANES:
        return int(state.yard_cranes[offer.machine].work_left)
    if offer.kind != HAND_OVER:
        return timing.arrival(state, state.trucks[offer.holder]) - offer.start
    crane = state.cranes[offer.holder]
    work_left = crane.free_at - crane.lifted_at + board.busiest_cluster(state, state.tasks[crane.task].bay)
    return crane.lifted_at - offer.start - work_left

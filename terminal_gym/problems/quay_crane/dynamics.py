"""A quay-crane episode: the crane that could start soonest takes a ready task, or passes.

A task goes in at its earliest time after all placed work. Passing hands the turn to the next crane until a
task is placed, so any order of (task, crane) pairs can be played, and an optimal schedule is one of them.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.quay_crane import partial_schedule, rail
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS, QuayState


@inlined
def reset(state: QuayState) -> int:
    partial_schedule.clear_schedule(state)
    partial_schedule.count_all_work(state)
    return _open_round(state)


@inlined
def step(state: QuayState, row: int) -> int:
    vessel, candidate = state.vessel, state.candidates[row]
    if candidate.task == PASS:
        state.cranes[vessel.deciding].passed = True
        return _list_candidates(state)
    partial_schedule.place(state, candidate.task, vessel.deciding, candidate.start)
    partial_schedule.strike_off(state, candidate.task)
    return _open_round(state) if vessel.work_left > 0 else 0


@inlined
def bound(state: QuayState) -> float:
    vessel = state.vessel
    if vessel.work_left == 0:
        return vessel.makespan
    return max(vessel.makespan, vessel.load_bound, vessel.cluster_bound)


@inlined
def _open_round(state: QuayState) -> int:
    """After a placement: see when each crane could go on, renew the bounds, and make the next offer."""
    vessel = state.vessel
    now = NEVER
    for index in range(vessel.cranes):
        next_start = (
            partial_schedule.soonest_start(state, index)
            if partial_schedule.never_leaves(state, index)
            else _first_fit(state, index)
        )
        state.cranes[index].next_start = next_start
        state.cranes[index].passed = False
        now = min(now, next_start)
    partial_schedule.renew_bounds(state, now)
    return _list_candidates(state)


@inlined
def _first_fit(state: QuayState, crane: int) -> int:
    soonest = NEVER
    for slot in range(state.vessel.ready_tasks):
        task = state.tasks[state.ready[slot]]
        if state.clear_at[crane, task.bay] < soonest:
            soonest = min(soonest, rail.earliest_start(state, task, crane, task.duration)[0])
    return soonest


@inlined
def _list_candidates(state: QuayState) -> int:
    # One crane never withdraws and can take any task, and the last in a round cannot pass: no dead ends.
    vessel = state.vessel
    soonest, in_round = NEVER, 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        if not crane.passed and crane.next_start < NEVER:
            in_round += 1
            if crane.next_start < soonest:
                soonest, vessel.deciding = crane.next_start, index
    rows = 0
    for slot in range(vessel.ready_tasks):
        task, candidate = state.tasks[state.ready[slot]], state.candidates[rows]
        candidate.task = state.ready[slot]
        candidate.start, candidate.window = rail.earliest_start(state, task, vessel.deciding, task.duration)
        rows += candidate.start < NEVER
    if in_round > 1:
        state.candidates[rows].task = PASS
        rows += 1
    vessel.rows = rows
    return rows

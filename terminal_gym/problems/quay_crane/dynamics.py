"""The dynamics of a quay-crane episode: the crane that could start soonest takes a ready task, or passes.

A task is scheduled at its earliest time after all the work placed so far. A pass hands the decision to the next crane.
A *round* of such decisions lasts until some crane takes a task. An agent can therefore produce any sequence of (task,
crane) pairs, and one of these sequences gives an optimal schedule.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.quay_crane import partial_schedule, rail
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS, QuayState


@inlined
def reset(state: QuayState) -> int:
    """Start an episode, and return the number of candidate actions."""
    partial_schedule.clear_schedule(state)
    partial_schedule.count_all_work(state)
    return _start_round(state)


@inlined
def step(state: QuayState, row: int) -> int:
    """Apply candidate `row`, and return the number of new candidates, which is 0 when the schedule is complete."""
    vessel, candidate = state.vessel, state.candidates[row]
    if candidate.task == PASS:
        state.cranes[vessel.deciding].passed = True
        return _list_candidates(state)
    partial_schedule.place(state, candidate.task, vessel.deciding, candidate.start)
    partial_schedule.remove_from_remaining(state, candidate.task)
    return _start_round(state) if vessel.work_left > 0 else 0


@inlined
def bound(state: QuayState) -> float:
    """Return a lower bound on the final makespan, given the tasks placed so far."""
    vessel = state.vessel
    if vessel.work_left == 0:
        return vessel.makespan
    return max(vessel.makespan, vessel.load_bound, vessel.cluster_bound)


@inlined
def _start_round(state: QuayState) -> int:
    """Compute each crane's next start, update the bounds, and list the candidates of the first crane to decide."""
    vessel = state.vessel
    now = NEVER
    for index in range(vessel.cranes):
        next_start = (
            partial_schedule.soonest_start(state, index)
            if partial_schedule.never_leaves(state, index)
            else _soonest_start_in_windows(state, index)
        )
        state.cranes[index].next_start = next_start
        state.cranes[index].passed = False
        now = min(now, next_start)
    partial_schedule.update_bounds(state, now)
    return _list_candidates(state)


@inlined
def _soonest_start_in_windows(state: QuayState, crane: int) -> int:
    """Return the earliest start of any ready task that fits into one of the crane's windows, or NEVER."""
    soonest = NEVER
    for slot in range(state.vessel.ready_tasks):
        task = state.tasks[state.ready[slot]]
        if state.clear_at[crane, task.bay] < soonest:
            soonest = min(soonest, rail.earliest_start(state, task, crane, task.duration)[0])
    return soonest


@inlined
def _list_candidates(state: QuayState) -> int:
    """Choose the deciding crane, list its candidate actions, and return their number."""
    # There are no dead ends: some crane stays and can take any task, and the last crane of a round cannot pass.
    vessel = state.vessel
    soonest, cranes_in_round = NEVER, 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        if not crane.passed and crane.next_start < NEVER:
            cranes_in_round += 1
            if crane.next_start < soonest:
                soonest, vessel.deciding = crane.next_start, index
    rows = 0
    for slot in range(vessel.ready_tasks):
        task, candidate = state.tasks[state.ready[slot]], state.candidates[rows]
        candidate.task = state.ready[slot]
        candidate.start, candidate.window = rail.earliest_start(state, task, vessel.deciding, task.duration)
        rows += candidate.start < NEVER
    if cranes_in_round > 1:
        state.candidates[rows].task = PASS
        rows += 1
    vessel.rows = rows
    return rows

"""The three moves of unloading: beginning a task, a hand-over and a stacking.

Each move happens at its earliest time after the moves before it. A solver needs only these moves and `clear` to compute
the times of a plan.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane import partial_schedule, rail
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.unloading.robust import PENALTY
from terminal_gym.problems.unloading.state import BEGIN, HAND_OVER, NONE, STACK, UnloadingState

NO_CONFLICT = -1


@kernel
def clear(state: UnloadingState, case: int) -> None:
    """Undo every move, and load the handling times of `case`."""
    vessel = state.vessel
    for index in range(vessel.tasks):
        task = state.tasks[index]
        task.duration = 0
        for position in range(task.first_container, task.end_container):
            container, times = state.containers[position], state.times[case, position]
            container.quay_time, container.truck_time = times.quay_time, times.truck_time
            container.yard_time = times.yard_time
            task.duration += times.quay_time
    partial_schedule.clear_schedule(state)
    vessel.moves = vessel.stacked_by = vessel.deadlines = vessel.objective = 0
    for index in range(vessel.cranes):
        state.cranes[index].task, state.cranes[index].deadline = NONE, NEVER
    for index in range(vessel.trucks):
        state.trucks[index].container, state.trucks[index].back_at = NONE, 0
    for index in range(vessel.yard_cranes):
        state.yard_cranes[index].block, state.yard_cranes[index].free_at = NONE, 0


@inlined
def all_moves(vessel: Table) -> int:
    """Return the number of moves in a complete plan."""
    return vessel.tasks + vessel.containers * (2 if vessel.yard_cranes else 1)


@inlined
def begin_task(state: UnloadingState, task: int, crane_index: int, window: int) -> None:
    """Give an idle crane its next task. The start may still be delayed until the conflicting tasks have ended."""
    crane = state.cranes[crane_index]
    start, _ = rail.earliest_start_from(state, state.tasks[task], crane_index, 0, window)
    crane.blockers, crane.begun = count_blockers(state, task, crane_index), state.vessel.moves
    partial_schedule.place(state, task, crane_index, start)
    assign_task(state, task, crane, start, window)
    _record_move(state, BEGIN, task, crane_index, window)


@inlined
def assign_task(state: UnloadingState, task: int, crane: Table, start: int, window: int) -> None:
    """Set the crane's task, its first lift and its deadline, without changing the quay's partial schedule."""
    crane.task, crane.container = task, state.tasks[task].first_container
    crane.lifted_at = start + state.containers[crane.container].quay_time
    closing = state.windows[window]
    if closing.withdraw < NEVER:
        crane.deadline = closing.withdraw - state.vessel.travel_time * abs(closing.end_bay - state.tasks[task].bay)
        state.vessel.deadlines += 1


@inlined
def count_blockers(state: UnloadingState, task: int, crane: int) -> int:
    """Return the number of unfinished tasks on other cranes that conflict with `task` on `crane`."""
    blockers = 0
    for other in range(state.vessel.cranes):
        if other != crane and state.cranes[other].task != NONE:
            blockers += gap_between(state, state.cranes[other].task, other, task, crane) != NO_CONFLICT
    return blockers


@inlined
def gap_between(state: State, first: int, first_crane: int, second: int, second_crane: int) -> int:
    """Return the least time from one task's end to another's start on another crane, or NO_CONFLICT.

    NO_CONFLICT means that the two tasks may overlap in time.
    """
    task = state.tasks[first]
    overlap = rail.overlap(state.vessel, task.bay, first_crane, state.tasks[second].bay, second_crane)
    if overlap > 0:
        return state.vessel.travel_time * overlap
    for index in range(task.first_link, task.end_link):
        if state.links[index].task == second:
            return 0
    return NO_CONFLICT


@inlined
def hand_over_time(crane: Table, truck: Table) -> int:
    """Return the earliest time at which the truck can take the crane's container."""
    return max(crane.lifted_at, truck.back_at)


@inlined
def hand_over(state: UnloadingState, crane_index: int, truck_index: int) -> bool:
    """Hand the crane's container to a truck. Return whether it was the task's last; if so, call `end_task` next."""
    vessel, crane, truck = state.vessel, state.cranes[crane_index], state.trucks[truck_index]
    container, time = state.containers[crane.container], hand_over_time(crane, truck)
    _record_move(state, HAND_OVER, crane.container, crane_index, truck_index)
    container.lift, container.hand_over = crane.lifted_at - container.quay_time, time
    container.set_down = time + container.truck_time
    if vessel.yard_cranes:
        truck.container = crane.container
    else:
        container.set_down += container.yard_time
        vessel.stacked_by = max(vessel.stacked_by, container.set_down)
    truck.back_at = container.set_down + container.truck_time
    crane.free_at += time - crane.lifted_at
    crane.container += 1
    if crane.container < state.tasks[crane.task].end_container:
        crane.lifted_at = time + state.containers[crane.container].quay_time
        return False
    vessel.deadlines -= crane.deadline < NEVER
    crane.deadline = NEVER
    return True


@inlined
def end_task(state: UnloadingState, crane_index: int) -> None:
    """Record the real end of the crane's task on the rail, and delay the tasks that wait for it."""
    crane = state.cranes[crane_index]
    task, end = state.tasks[crane.task], crane.free_at
    rail.occupy(state, crane_index, task.bay, end)
    for index in range(task.first_link, task.end_link):
        linked = state.tasks[state.links[index].task]
        linked.released_at = max(linked.released_at, end)
    for index in range(state.vessel.cranes):
        other = state.cranes[index]
        if other.task != NONE and other.blockers and other.begun > crane.begun:
            gap = gap_between(state, crane.task, crane_index, other.task, index)
            if gap != NO_CONFLICT:
                delay = max(0, end + gap - state.tasks[other.task].start)
                state.tasks[other.task].start += delay
                other.lifted_at += delay
                other.free_at += delay
                other.blockers -= 1
    crane.task = NONE


@inlined
def arrival(state: UnloadingState, truck: Table) -> int:
    """Return the time at which a loaded truck reaches the yard."""
    return truck.back_at - state.containers[truck.container].truck_time


@inlined
def set_up_time(state: UnloadingState, yard_crane: Table, block: int) -> int:
    """Return the yard crane's set-up time for `block`. Its first container needs none."""
    return 0 if yard_crane.block == NONE else state.set_up[yard_crane.block, block]


@inlined
def stacking_time(state: UnloadingState, truck: Table, yard_crane: Table) -> int:
    """Return the earliest time at which the yard crane can take the truck's container."""
    ready = yard_crane.free_at + set_up_time(state, yard_crane, state.containers[truck.container].block)
    return max(arrival(state, truck), ready)


@inlined
def stack(state: UnloadingState, truck_index: int, crane_index: int) -> None:
    """Let a yard crane take a truck's container and stack it."""
    truck, yard_crane = state.trucks[truck_index], state.yard_cranes[crane_index]
    container = state.containers[truck.container]
    _record_move(state, STACK, truck.container, truck_index, crane_index)
    container.set_down = stacking_time(state, truck, yard_crane)
    yard_crane.block, yard_crane.free_at = container.block, container.set_down + container.yard_time
    truck.container, truck.back_at = NONE, container.set_down + container.truck_time
    state.vessel.stacked_by = max(state.vessel.stacked_by, yard_crane.free_at)


@inlined
def first_truck(state: UnloadingState) -> int:
    """Return the empty truck that is back at the quay first, or NONE."""
    first, soonest = NONE, NEVER
    for index in range(state.vessel.trucks):
        truck = state.trucks[index]
        if truck.container == NONE and truck.back_at < soonest:
            first, soonest = index, truck.back_at
    return first


@inlined
def first_yard_crane(state: UnloadingState, truck: Table) -> tuple[int, int]:
    """Return the yard crane that can take a truck's container first, and the time at which it can."""
    first, soonest, block = NONE, NEVER, state.containers[truck.container].block
    for index in range(state.vessel.yard_cranes):
        if state.serves[block, index]:
            time = stacking_time(state, truck, state.yard_cranes[index])
            if time < soonest:
                first, soonest = index, time
    return first, soonest


@inlined
def _record_move(state: UnloadingState, kind: int, job: int, holder: int, machine: int) -> None:
    move = state.moves[state.vessel.moves]
    move.kind, move.job, move.holder, move.machine = kind, job, holder, machine
    state.vessel.moves += 1


@kernel
def replay(state: UnloadingState, case: int) -> int:
    """Repeat a complete plan's moves under the times of `case`, and return the makespan."""
    clear(state, case)
    for index in range(all_moves(state.vessel)):
        move = state.moves[index]
        if move.kind == BEGIN:
            begin_task(state, move.job, move.holder, move.machine)
        elif move.kind == STACK:
            stack(state, move.holder, move.machine)
        elif hand_over(state, move.holder, move.machine):
            end_task(state, move.holder)
    return state.vessel.stacked_by


@kernel
def evaluate_plan(state: UnloadingState) -> int:
    """Compute, store and return the objective of a complete plan.

    With scenarios, this replays the plan in every case. The nominal case comes last, so the state keeps its times.
    """
    vessel = state.vessel
    worst = excess = 0
    for index in range(vessel.cases - 1, -1, -1):
        case = state.cases[index]
        case.makespan = replay(state, index) if vessel.cases > 1 else vessel.stacked_by
        worst = max(worst, case.makespan)
        # The factor 1 + 1e-15 keeps a limit that is a whole number in decimals from being rounded down.
        excess += max(0, case.makespan - int((1 + vessel.p) * case.best * (1 + 1e-15)))
    vessel.objective = worst if vessel.minimax or vessel.cases == 1 else vessel.stacked_by + PENALTY * excess
    return vessel.objective

"""Lists the candidate actions of each kind of decision in an unloading episode."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.problems.quay_crane import partial_schedule, rail
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS
from terminal_gym.problems.unloading import timing
from terminal_gym.problems.unloading.deadlines import is_safe
from terminal_gym.problems.unloading.state import (
    BEGIN,
    CONTAINERS,
    HAND_OVER,
    NONE,
    STACK,
    TASKS,
    TRUCKS,
    YARD_CRANES,
    UnloadingState,
)


@inlined
def list_tasks(state: UnloadingState) -> int:
    """List the ready tasks of the idle crane that could start soonest and has not passed.

    Returns the number of candidates, which is 0 if there is no such crane.
    """
    vessel = state.vessel
    soonest, waiting, busy = NEVER, 0, 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        busy += crane.task != NONE
        if crane.task == NONE and not crane.passed:
            stays = partial_schedule.never_leaves(state, index)
            crane.next_start = (
                partial_schedule.soonest_start(state, index) if stays else _first_safe_start(state, index)
            )
            waiting += crane.next_start < NEVER
            if crane.next_start < soonest:
                soonest, vessel.deciding = crane.next_start, index
    if waiting == 0:
        return 0
    rows = 0
    for slot in range(vessel.ready_tasks):
        candidate = state.candidates[rows]
        candidate.task = state.ready[slot]
        candidate.start, candidate.window = _earliest_start(state, candidate.task, vessel.deciding)
        rows += candidate.start < NEVER
    if waiting + busy > 1:
        state.candidates[rows].task = PASS
        rows += 1
    vessel.choosing, vessel.rows = TASKS, rows
    return rows


@kernel
def _first_safe_start(state: UnloadingState, crane: int) -> int:
    """Return the earliest time at which a crane whose window closes could safely start any ready task."""
    soonest = NEVER
    for slot in range(state.vessel.ready_tasks):
        if state.clear_at[crane, state.tasks[state.ready[slot]].bay] < soonest:
            soonest = min(soonest, _earliest_start(state, state.ready[slot], crane)[0])
    return soonest


@inlined
def _earliest_start(state: UnloadingState, index: int, crane: int) -> tuple[int, int]:
    """Return the task's earliest start on the crane and its window, skipping closing windows that are unsafe."""
    task = state.tasks[index]
    start, window = rail.earliest_start(state, task, crane, task.duration)
    while start < NEVER and state.windows[window].withdraw < NEVER:
        if timing.count_blockers(state, index, crane) == 0 and is_safe(state, BEGIN, crane, window, index, start):
            break
        start, window = rail.earliest_start_from(state, task, crane, task.duration, window + 1)
    return start, window


@inlined
def list_containers(state: UnloadingState) -> int:
    """List the containers that can move on, and return their number.

    First come the containers under quay cranes, if some truck is empty, and then those on trucks. Each is listed with
    the machine that could take it first.
    """
    vessel, rows = state.vessel, 0
    truck = timing.first_truck(state)
    for index in range(vessel.cranes if truck != NONE else 0):
        crane = state.cranes[index]
        if crane.task != NONE and crane.blockers == 0:
            rows = _add_transfer(
                state, rows, HAND_OVER, index, truck, timing.hand_over_time(crane, state.trucks[truck])
            )
    for index in range(vessel.trucks if vessel.yard_cranes else 0):
        if state.trucks[index].container != NONE:
            yard_crane, start = timing.first_yard_crane(state, state.trucks[index])
            rows = _add_transfer(state, rows, STACK, index, yard_crane, start)
    vessel.choosing, vessel.rows = CONTAINERS, rows
    return rows


@inlined
def list_machines(state: UnloadingState, kind: int, holder: int) -> int:
    """List the empty trucks, or the yard cranes that serve the container's block, and return their number."""
    vessel, rows = state.vessel, 0
    if kind == HAND_OVER:
        for index in range(vessel.trucks):
            truck = state.trucks[index]
            if truck.container == NONE:
                rows = _add_transfer(
                    state, rows, kind, holder, index, timing.hand_over_time(state.cranes[holder], truck)
                )
    else:
        truck = state.trucks[holder]
        for index in range(vessel.yard_cranes):
            if state.serves[state.containers[truck.container].block, index]:
                start = timing.stacking_time(state, truck, state.yard_cranes[index])
                rows = _add_transfer(state, rows, kind, holder, index, start)
    vessel.choosing, vessel.rows = TRUCKS if kind == HAND_OVER else YARD_CRANES, rows
    return rows


@inlined
def _add_transfer(state: UnloadingState, rows: int, kind: int, holder: int, machine: int, start: int) -> int:
    """Append a transfer to the candidates unless it is unsafe, and return the new number of candidates."""
    if state.vessel.deadlines and not is_safe(state, kind, holder, machine, NONE, start):
        return rows
    candidate = state.candidates[rows]
    candidate.kind, candidate.holder, candidate.machine, candidate.start = kind, holder, machine, start
    return rows + 1

"""A quay-crane episode: the crane that could start soonest takes a ready task, or passes.

A task goes in at its earliest time after all placed work. Passing hands the turn to the next crane until a
task is placed, so any order of (task, crane) pairs can be played, and an optimal schedule is one of them.
"""

from terminal_gym.engine.jit import inlined, kernel
from terminal_gym.problem import Table
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS, UNPLACED, QuayState


@kernel
def reset(state: QuayState) -> int:
    vessel = state.vessel
    clear_schedule(state)
    vessel.work_left = vessel.ready_tasks = vessel.load_bound = 0
    for index in range(vessel.bays + 2):
        bay = state.bays[index]
        bay.work_left = bay.cluster_work = bay.cluster_free_at = 0
    for index in range(vessel.tasks):
        task = state.tasks[index]
        _count_work(state, task.bay, task.duration, 0)
        if task.waiting_for == 0:
            _add_ready(state, index)
    vessel.total_work = vessel.work_left
    return _open_round(state)


@kernel
def step(state: QuayState, row: int) -> int:
    vessel, offer = state.vessel, state.offers[row]
    if offer.task == PASS:
        state.cranes[vessel.deciding].passed = True
        return _offer(state)
    task = state.tasks[offer.task]
    place(state, offer.task, vessel.deciding, offer.start)
    _count_work(state, task.bay, -task.duration, offer.start + task.duration)
    _remove_ready(state, offer.task)
    for index in range(task.first_link, task.end_link):
        link = state.links[index]
        if link.follows and state.tasks[link.task].waiting_for == 0:
            _add_ready(state, link.task)
    return _open_round(state) if vessel.work_left > 0 else 0


@kernel
def bound(state: QuayState) -> float:
    vessel = state.vessel
    if vessel.work_left == 0:
        return vessel.makespan
    return max(vessel.makespan, vessel.load_bound, vessel.cluster_bound)


@kernel
def clear_schedule(state: QuayState) -> None:
    """Unplace every task. With `place`, this is all that a solver needs to time a plan."""
    rail.clear(state)
    state.vessel.makespan = 0
    for index in range(state.vessel.tasks):
        state.tasks[index].crane = UNPLACED
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        crane.bay = state.windows[crane.first_window].start_bay
        crane.free_at = crane.heading = 0


@inlined
def place(state: QuayState, task_index: int, crane_index: int, start: int) -> None:
    task, crane = state.tasks[task_index], state.cranes[crane_index]
    end = start + task.duration
    task.crane, task.start = crane_index, start
    if crane.free_at > 0 and task.bay != crane.bay:
        crane.heading = 1 if task.bay > crane.bay else -1
    crane.bay, crane.free_at = task.bay, end
    state.vessel.makespan = max(state.vessel.makespan, end)
    rail.occupy(state, crane_index, task.bay, end)
    rail.release(state, task, end)


@inlined
def working_time(state: QuayState, crane: Table, since: int, until: int) -> int:
    """How much of the time from `since` to `until` the crane is here and free."""
    total = 0
    for index in range(crane.first_window, crane.end_window):
        window = state.windows[index]
        total += max(0, min(until, window.withdraw) - max(since, crane.free_at, window.ready))
    return total


@inlined
def load_level(state: QuayState, since: int) -> int:
    """When the cranes' working time from `since` adds up to the work left."""
    level = max(since, state.vessel.load_bound)
    while True:
        missing, at_work, next_change = state.vessel.work_left, 0, NEVER
        for index in range(state.vessel.cranes):
            crane = state.cranes[index]
            missing -= working_time(state, crane, since, level)
            for position in range(crane.first_window, crane.end_window):
                window = state.windows[position]
                opens = max(crane.free_at, window.ready)
                if level < window.withdraw:
                    at_work += opens <= level
                    next_change = min(next_change, window.withdraw if opens <= level else opens)
        if missing <= 0:
            return level
        reached = level + (missing + at_work - 1) // at_work if at_work else NEVER
        if reached <= next_change:
            return reached
        level = next_change


@inlined
def _count_work(state: QuayState, bay: int, change: int, busy_until: int) -> None:
    state.vessel.work_left += change
    state.bays[bay].work_left += change
    for index in range(max(1, bay - state.vessel.margin), bay + 1):
        cluster = state.bays[index]
        cluster.cluster_work += change
        cluster.cluster_free_at = max(cluster.cluster_free_at, busy_until)


@inlined
def _add_ready(state: QuayState, task: int) -> None:
    ready, bay = state.ready, state.tasks[task].bay
    slot = state.vessel.ready_tasks
    while slot > 0 and state.tasks[ready[slot - 1]].bay > bay:
        ready[slot] = ready[slot - 1]
        slot -= 1
    ready[slot] = task
    state.vessel.ready_tasks += 1


@inlined
def _remove_ready(state: QuayState, task: int) -> None:
    kept = 0
    for slot in range(state.vessel.ready_tasks):
        state.ready[kept] = state.ready[slot]
        kept += state.ready[slot] != task
    state.vessel.ready_tasks = kept


@kernel
def _open_round(state: QuayState) -> int:
    """After a placement: see when each crane could go on, renew the bounds, and make the next offer."""
    vessel = state.vessel
    now = NEVER
    for index in range(vessel.cranes):
        next_start = NEVER
        for slot in range(vessel.ready_tasks):
            task = state.tasks[state.ready[slot]]
            if state.clear_at[index, task.bay] < next_start:
                next_start = min(next_start, rail.earliest_start(state, task, index, task.duration)[0])
        state.cranes[index].next_start = next_start
        state.cranes[index].passed = False
        now = min(now, next_start)
    vessel.load_bound = load_level(state, now)
    vessel.cluster_bound = 0
    for index in range(1, vessel.bays + 1):
        cluster = state.bays[index]
        if cluster.cluster_work > 0:
            done_at = max(now, cluster.cluster_free_at) + cluster.cluster_work
            vessel.cluster_bound = max(vessel.cluster_bound, done_at)
    return _offer(state)


@kernel
def _offer(state: QuayState) -> int:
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
        task, offer = state.tasks[state.ready[slot]], state.offers[rows]
        offer.task = state.ready[slot]
        offer.start, offer.window = rail.earliest_start(state, task, vessel.deciding, task.duration)
        rows += offer.start < NEVER
    if in_round > 1:
        state.offers[rows].task = PASS
        rows += 1
    vessel.rows = rows
    return rows

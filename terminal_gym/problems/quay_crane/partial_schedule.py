"""The quay side's partial schedule: the tasks placed so far, the ready tasks, and the remaining work.

A task is *ready* if it is unplaced and all its predecessors are placed. *Work* is a total of task durations. These
kernels run on any state that has the tables and fields of a `QuayState`.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import UNPLACED


@kernel
def clear_schedule(state: State) -> None:
    """Unplace every task. A solver needs only this and `place` to build a schedule."""
    rail.clear(state)
    state.vessel.makespan = 0
    for index in range(state.vessel.tasks):
        state.tasks[index].crane = UNPLACED
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        crane.bay = state.windows[crane.first_window].start_bay
        crane.free_at = crane.direction = 0


@inlined
def place(state: State, task_index: int, crane_index: int, start: int) -> None:
    """Schedule a task on a crane from `start`, and update the crane, the rail and the linked tasks."""
    task, crane = state.tasks[task_index], state.cranes[crane_index]
    end = start + task.duration
    task.crane, task.start = crane_index, start
    if crane.free_at > 0 and task.bay != crane.bay:
        crane.direction = 1 if task.bay > crane.bay else -1
    crane.bay, crane.free_at = task.bay, end
    state.vessel.makespan = max(state.vessel.makespan, end)
    rail.occupy(state, crane_index, task.bay, end)
    rail.release(state, task, end)


@kernel
def count_all_work(state: State) -> None:
    """Add up the work, list the ready tasks and find each task's successor. The schedule must be empty."""
    vessel = state.vessel
    vessel.work_left = vessel.ready_tasks = vessel.load_bound = 0
    for index in range(vessel.bays + 2):
        bay = state.bays[index]
        bay.work_left = bay.cluster_work = bay.cluster_free_at = 0
    for index in range(vessel.tasks):
        task = state.tasks[index]
        count_work(state, task.bay, task.duration, 0)
        if task.waiting_for == 0:
            _add_ready(state, index)
        task.successor = UNPLACED
        for position in range(task.first_link, task.end_link):
            link = state.links[position]
            if link.follows and state.tasks[link.task].bay == task.bay:
                waits = state.tasks[link.task].waiting_for
                if task.successor == UNPLACED or waits < state.tasks[task.successor].waiting_for:
                    task.successor = link.task
    vessel.total_work = vessel.work_left


@inlined
def remove_from_remaining(state: State, placed: int) -> None:
    """Remove a newly placed task from the remaining work, and list the tasks that become ready."""
    task = state.tasks[placed]
    count_work(state, task.bay, -task.duration, task.start + task.duration)
    _remove_ready(state, placed)
    for index in range(task.first_link, task.end_link):
        link = state.links[index]
        if link.follows and state.tasks[link.task].waiting_for == 0:
            _add_ready(state, link.task)


@inlined
def soonest_start(state: State, crane: int) -> int:
    """Return the earliest start of any ready task on a crane that `never_leaves`.

    The loop has no branches, because the processor could not predict them.
    """
    window, travel_time, soonest = state.windows[state.cranes[crane].first_window], state.vessel.travel_time, NEVER
    for slot in range(state.vessel.ready_tasks):
        task = state.tasks[state.ready[slot]]
        arrival = window.ready + travel_time * abs(window.start_bay - task.bay)
        soonest = min(soonest, max(task.released_at, state.clear_at[crane, task.bay], arrival))
    return soonest


@inlined
def never_leaves(state: State, crane: int) -> bool:
    """Return whether the crane's first window never closes."""
    return state.windows[state.cranes[crane].first_window].withdraw == NEVER


@inlined
def update_bounds(state: State, now: int) -> None:
    """Update the load bound and the cluster bound. `now` is a time before which no unplaced task can start."""
    vessel = state.vessel
    vessel.load_bound = balanced_finish(state, now)
    latest = 0
    for index in range(1, vessel.bays + 1):
        cluster = state.bays[index]
        latest = max(latest, (cluster.cluster_work > 0) * (max(now, cluster.cluster_free_at) + cluster.cluster_work))
    vessel.cluster_bound = latest


@inlined
def crane_zone(state: State, now: int) -> tuple[int, int, int]:
    """Return the balanced finish time, and the start and end of the deciding crane's work zone.

    The zone's limits are amounts of remaining work, counted from the vessel's left end. This also updates each bay's
    `work_before`.
    """
    finish, bays, work = balanced_finish(state, now), state.bays, 0
    for bay in range(1, state.vessel.bays + 2):
        work += bays[bay - 1].work_left
        bays[bay].work_before = work
    zone_from = 0
    for index in range(state.vessel.deciding):
        zone_from += working_time(state, state.cranes[index], now, finish)
    return finish, zone_from, zone_from + working_time(state, state.cranes[state.vessel.deciding], now, finish)


@inlined
def busiest_cluster(state: State, bay: int) -> int:
    """Return the most remaining work in any cluster that contains `bay`."""
    work = 0
    for index in range(max(1, bay - state.vessel.margin), bay + 1):
        work = max(work, state.bays[index].cluster_work)
    return work


@inlined
def working_time(state: State, crane: Table, since: int, until: int) -> int:
    """Return how much of the time from `since` to `until` the crane is both inside a window and free."""
    total = 0
    for index in range(crane.first_window, crane.end_window):
        window = state.windows[index]
        total += max(0, min(until, window.withdraw) - max(since, crane.free_at, window.ready))
    return total


@inlined
def balanced_finish(state: State, since: int) -> int:
    """Return the time at which the cranes' working time, counted from `since`, adds up to the remaining work."""
    finish = max(since, state.vessel.load_bound)
    while True:
        missing, at_work, next_change = state.vessel.work_left, 0, NEVER
        for index in range(state.vessel.cranes):
            crane = state.cranes[index]
            for position in range(crane.first_window, crane.end_window):
                window = state.windows[position]
                opens = max(crane.free_at, window.ready)
                missing -= max(0, min(finish, window.withdraw) - max(since, opens))
                at_work += (opens <= finish) & (finish < window.withdraw)
                change = window.withdraw if opens <= finish else opens
                next_change = min(next_change, change if finish < window.withdraw else NEVER)
        if missing <= 0:
            return finish
        reached = finish + (missing + at_work - 1) // at_work if at_work else NEVER
        if reached <= next_change:
            return reached
        finish = next_change


@inlined
def count_work(state: State, bay: int, change: int, busy_until: int) -> None:
    """Add `change` to the remaining work in `bay`, and mark the bay's clusters as busy until `busy_until`."""
    state.vessel.work_left += change
    state.bays[bay].work_left += change
    for index in range(max(1, bay - state.vessel.margin), bay + 1):
        cluster = state.bays[index]
        cluster.cluster_work += change
        cluster.cluster_free_at = max(cluster.cluster_free_at, busy_until)


@inlined
def _add_ready(state: State, task: int) -> None:
    """Insert a task into the list of ready tasks, which stays sorted by bay."""
    ready, bay = state.ready, state.tasks[task].bay
    slot = state.vessel.ready_tasks
    while slot > 0 and state.tasks[ready[slot - 1]].bay > bay:
        ready[slot] = ready[slot - 1]
        slot -= 1
    ready[slot] = task
    state.vessel.ready_tasks += 1


@inlined
def _remove_ready(state: State, task: int) -> None:
    kept = 0
    for slot in range(state.vessel.ready_tasks):
        state.ready[kept] = state.ready[slot]
        kept += state.ready[slot] != task
    state.vessel.ready_tasks = kept

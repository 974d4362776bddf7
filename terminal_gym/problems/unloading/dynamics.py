"""The dynamics of an unloading episode: idle cranes take tasks, and then containers move on one at a time.

Each choice is scheduled at its earliest time after the earlier choices, and the choices can come in any order. An agent
can therefore reproduce any schedule, including an optimal one, by choosing its events in order of time. The exception
is an instance with a window that closes, in which `deadlines` rules out some actions.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS
from terminal_gym.problems.unloading import actions, timing
from terminal_gym.problems.unloading.state import CONTAINERS, TASKS, TRUCKS, UnloadingState


@inlined
def reset(state: UnloadingState) -> int:
    """Start an episode under the nominal times, and return the number of candidate actions."""
    return start_case(state, 0)


@inlined
def step(state: UnloadingState, row: int) -> int:
    """Apply candidate `row`, and return the number of new candidates. At 0 the plan is complete and is evaluated."""
    rows = apply_action(state, row)
    if rows == 0:
        timing.evaluate_plan(state)
    return rows


@inlined
def bound(state: UnloadingState) -> float:
    """Return a lower bound on the nominal makespan, or the objective once the plan is complete."""
    vessel = state.vessel
    if vessel.objective:
        return vessel.objective
    return max(vessel.stacked_by, quay_bound(state), truck_bound(state), yard_bound(state))


@inlined
def quay_bound(state: UnloadingState) -> float:
    """Bound the makespan by the quay cranes' earliest end, plus the shortest drive and stacking of any container."""
    vessel = state.vessel
    return max(vessel.makespan, vessel.load_bound, vessel.cluster_bound) + vessel.least_tail


@inlined
def truck_bound(state: UnloadingState) -> float:
    """Bound the makespan by the trucks' mean load, minus the longest return, which a last trip does not need."""
    return state.vessel.truck_load / state.vessel.trucks - state.vessel.longest_return


@inlined
def yard_bound(state: UnloadingState) -> float:
    """Bound the makespan by the yard cranes' mean load."""
    return state.vessel.yard_load / max(1, state.vessel.yard_cranes)


@kernel
def start_case(state: UnloadingState, case: int) -> int:
    """Start an episode under the times of `case`, and return the number of candidate actions."""
    timing.clear(state, case)
    partial_schedule.count_all_work(state)
    partial_schedule.update_bounds(state, 0)
    _count_loads(state)
    return _start_round(state)


@inlined
def apply_action(state: UnloadingState, row: int) -> int:
    """Like `step`, but do not evaluate the complete plan in the scenarios."""
    vessel, candidate = state.vessel, state.candidates[row]
    if vessel.choosing == CONTAINERS:
        return actions.list_machines(state, candidate.kind, candidate.holder)
    if vessel.choosing == TASKS:
        if candidate.task == PASS:
            state.cranes[vessel.deciding].passed = True
            return actions.list_tasks(state) or actions.list_containers(state)
        timing.begin_task(state, candidate.task, vessel.deciding, candidate.window)
        partial_schedule.remove_from_remaining(state, candidate.task)
        partial_schedule.update_bounds(state, 0)
        return _start_round(state)
    if vessel.choosing == TRUCKS:
        if _hand_over(state, candidate.holder, candidate.machine, candidate.start):
            return _start_round(state)
    else:
        _stack(state, candidate.holder, candidate.machine, candidate.start)
    return actions.list_containers(state)


@inlined
def _start_round(state: UnloadingState) -> int:
    """Forget which cranes have passed, and list the candidates of the next decision."""
    for index in range(state.vessel.cranes):
        state.cranes[index].passed = False
    return actions.list_tasks(state) or actions.list_containers(state)


@inlined
def _hand_over(state: UnloadingState, crane_index: int, truck: int, time: int) -> bool:
    """Make a hand-over and update the bounds. Return whether it ends the crane's task."""
    vessel, crane = state.vessel, state.cranes[crane_index]
    delayed, vessel.clock = time > crane.lifted_at, max(vessel.clock, time)
    vessel.truck_load += time - state.trucks[truck].back_at
    ended = timing.hand_over(state, crane_index, truck)
    vessel.makespan = max(vessel.makespan, crane.free_at)
    if delayed or ended:
        partial_schedule.count_work(state, state.tasks[crane.task].bay, 0, crane.free_at)
        if ended:
            timing.end_task(state, crane_index)
        if vessel.work_left:
            partial_schedule.update_bounds(state, 0)
    return ended


@inlined
def _stack(state: UnloadingState, truck_index: int, crane: int, time: int) -> None:
    """Make a stacking and update the loads of the trucks and the yard cranes."""
    vessel, truck = state.vessel, state.trucks[truck_index]
    vessel.truck_load += time - timing.arrival(state, truck)
    vessel.yard_load += time - state.yard_cranes[crane].free_at
    vessel.set_ups_left -= 1
    _add_yard_work(state, truck.container, -1)
    timing.stack(state, truck_index, crane)


@inlined
def _add_yard_work(state: UnloadingState, index: int, sign: int) -> None:
    """Add a container's yard work to the cranes that serve its block, in equal parts. Sign -1 removes it."""
    container = state.containers[index]
    work = sign * (container.yard_time + state.vessel.mean_set_up)
    for crane in range(state.vessel.yard_cranes):
        state.yard_cranes[crane].work_left += work * state.serves[container.block, crane]


@kernel
def _count_loads(state: UnloadingState) -> None:
    """Compute each fleet's total work, and the means that scale the features."""
    vessel, containers = state.vessel, state.containers
    vessel.truck_load = vessel.yard_load = vessel.longest_return = vessel.clock = set_ups = 0
    vessel.least_tail = NEVER
    for index in range(vessel.containers):
        container = containers[index]
        vessel.truck_load += 2 * container.truck_time
        vessel.longest_return = max(vessel.longest_return, container.truck_time)
        vessel.least_tail = min(vessel.least_tail, container.truck_time + container.yard_time)
        if vessel.yard_cranes:
            vessel.yard_load += container.yard_time
            set_ups += state.set_up[containers[max(0, index - 1)].block, container.block]
        else:
            vessel.truck_load += container.yard_time
        nominal, container.worst_excess = container.quay_time + container.truck_time + container.yard_time, 0
        for case in range(1, vessel.cases):
            times = state.times[case, index]
            total = times.quay_time + times.truck_time + times.yard_time
            container.worst_excess = max(container.worst_excess, total - nominal)
    vessel.unit, vessel.mean_trip = vessel.total_work / vessel.containers, vessel.truck_load / vessel.containers
    vessel.mean_set_up, vessel.set_ups_left = set_ups / vessel.containers, vessel.containers
    for crane in range(vessel.yard_cranes):
        state.yard_cranes[crane].work_left = 0
    for index in range(vessel.containers):
        _add_yard_work(state, index, 1)

"""The rules of stochastic unloading, as kernels for the event loop. `Control` says what each must do.

A free quay crane chooses a task, a truck at the quay chooses a lifted container, and a yard crane chooses a container
on a truck.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live import machines
from terminal_gym.live.clock import Control
from terminal_gym.live.state import CARRY, LIFT, MOVE, NONE, QUAY, STACK, VEHICLE, WAIT, YARD
from terminal_gym.problems.live_unloading import actions
from terminal_gym.problems.live_unloading.actions import set_up_time
from terminal_gym.problems.live_unloading.state import LiveUnloadingState
from terminal_gym.problems.quay_crane import partial_schedule, rail
from terminal_gym.problems.unloading.timing import NO_CONFLICT, gap_between


@inlined
def _prepare(state: LiveUnloadingState) -> None:
    vessel, set_ups, stacking = state.vessel, 0, 0
    machines.init_machines(state, vessel.containers, vessel.cranes, vessel.trucks, vessel.yard_cranes)
    for index in range(vessel.tasks):
        task = state.tasks[index]
        task.duration = 0
        for job in range(task.first_container, task.end_container):
            times, state.containers[job].task = state.times[0, job], index
            task.duration, stacking = task.duration + times.quay_time, stacking + times.yard_time
            machines.plan_work(state, job, QUAY, times.quay_time, True)
            machines.plan_work(state, job, VEHICLE, times.truck_time, True)
            machines.plan_work(state, job, YARD, times.yard_time, True)
            if vessel.yard_cranes:
                set_ups += state.set_up[state.containers[max(0, job - 1)].block, state.containers[job].block]
    state.stages[VEHICLE].factor, state.stages[YARD].extra = 2.0, set_ups / vessel.containers
    state.stages[VEHICLE].extra = 0.0 if vessel.yard_cranes else stacking / vessel.containers
    partial_schedule.clear_schedule(state)
    partial_schedule.count_all_work(state)
    for index in range(vessel.cranes):
        ready = state.windows[state.cranes[index].first_window].ready
        if ready:
            machines.begin(state, index, WAIT, ready, ready)


@inlined
def _claim(state: LiveUnloadingState, index: int, job: int) -> None:
    """Assign the job. A quay crane claims the container's whole task, or waits if another crane blocks that task."""
    machine = state.machines[index]
    if machine.stage == QUAY:
        number = state.containers[job].task
        task = state.tasks[number]
        if machine.follows_plan:
            partial_schedule.count_work(state, task.bay, -task.duration, 0)
        elif actions.hindered_until(state, number, index) != NONE:
            machine.waiting = True
            return
        else:
            task.start = state.sim.now
            rail.release(state, task, 0)
            partial_schedule.remove_from_remaining(state, number)
    machines.assign(state, index, job)


@inlined
def _proceed(state: LiveUnloadingState, index: int) -> None:
    machine = state.machines[index]
    if machine.down or machine.holding:
        return
    if machine.stage == VEHICLE and machine.last != NONE:  # a truck's `last` is the container that it just delivered
        way_back, machine.last = state.work[machine.last, VEHICLE], NONE
        machines.begin(state, index, MOVE, way_back.planned, way_back.actual)
    elif machine.job == NONE:
        return
    elif machine.stage == QUAY:
        _work_crane(state, index)
    elif machine.stage == YARD:
        _work_yard_crane(state, index)
    else:
        crane = state.work[machine.job, QUAY].machine
        if crane != NONE and state.machines[crane].holding:
            _hand_over(state, crane, index)


@inlined
def _work_yard_crane(state: LiveUnloadingState, index: int) -> None:
    """Set a yard crane up for its container's block, or begin stacking once the truck is there."""
    yard_crane = state.machines[index]
    block, truck = state.containers[yard_crane.job].block, state.work[yard_crane.job, VEHICLE].machine
    set_up = set_up_time(state, yard_crane, block)
    if set_up:
        machines.begin(state, index, MOVE, set_up, set_up)
        yard_crane.place = block
    elif truck != NONE and state.machines[truck].holding:
        _release_truck(state, truck)
        machines.begin_operation(state, index, STACK)
        yard_crane.last = block


@inlined
def _release_truck(state: LiveUnloadingState, index: int) -> None:
    state.machines[index].last = state.machines[index].job
    machines.end_operation(state, index)
    machines.notify(state, index)


@inlined
def _hand_over(state: LiveUnloadingState, crane: int, truck: int) -> None:
    """Move a container from a quay crane to a truck. The crane goes on to its task's next container, if any."""
    job = state.machines[crane].job
    task = state.tasks[state.containers[job].task]
    machines.end_operation(state, crane)
    machines.begin_operation(state, truck, CARRY)
    machines.wake(state, YARD)
    if job + 1 < task.end_container:
        machines.assign(state, crane, job + 1)
        machines.notify(state, crane)
    else:
        rail.occupy(state, crane, task.bay, state.sim.now)
        machines.wake(state, QUAY)
        if state.sim.has_plan:  # other cranes may have waited for this task to end
            machines.notify_all(state)


@inlined
def _work_crane(state: LiveUnloadingState, index: int) -> None:
    """Begin a quay crane's next lift. Before a task's first lift, travel to its bay and wait until that is clear."""
    machine, crane, now = state.machines[index], state.cranes[index], state.sim.now
    number = state.containers[machine.job].task
    task = state.tasks[number]
    if machine.job == task.first_container:
        distance, crane.bay = task.bay - crane.bay, task.bay
        if distance and machine.last != NONE:
            crane.direction = 1 if distance > 0 else -1
        machine.last = task.bay
        travel = state.vessel.travel_time * abs(distance)
        if travel:
            machines.begin(state, index, MOVE, travel, travel)
            return
        if machine.follows_plan and not _is_clear_to_start(state, number, index):
            return
        rest = state.clear_at[index, task.bay] - now
        if rest > 0:
            machines.begin(state, index, WAIT, rest, rest)
            return
    machines.begin_operation(state, index, LIFT)


@inlined
def _is_clear_to_start(state: LiveUnloadingState, task: int, crane: int) -> bool:
    """Under a plan, return whether every conflicting task that the plan starts earlier has ended."""
    for index in range(state.vessel.cranes):
        machine = state.machines[index]
        job = NONE if index == crane else machine.next if machine.job == NONE else machine.job
        while job != NONE and state.tasks[state.containers[job].task].start < state.tasks[task].start:
            if gap_between(state, state.containers[job].task, index, task, crane) != NO_CONFLICT:
                return False
            job = state.work[job, QUAY].next
    return True


@inlined
def _ended(state: LiveUnloadingState, index: int, action: int) -> None:
    machine, sim = state.machines[index], state.sim
    if action == STACK:
        if machine.stage == VEHICLE:
            _release_truck(state, index)
        else:
            machines.end_operation(state, index)
        sim.makespan, sim.endings_left = sim.now, sim.endings_left - 1
    elif action == CARRY and state.vessel.yard_cranes == 0:
        stacking = state.work[machine.job, YARD]
        machines.begin(state, index, STACK, stacking.planned, stacking.actual)
    elif action != MOVE and action != WAIT:
        machine.holding = True
        machines.notify(state, state.work[machine.job, machine.stage + 1].machine)
        machines.wake(state, machine.stage + 1)


@inlined
def _changed(state: LiveUnloadingState, index: int) -> None:
    """Release the job of a yard crane that breaks down before it begins stacking, unless it follows a plan."""
    machine = state.machines[index]
    unbegun = machine.stage == YARD and machine.job != NONE and machine.action != STACK
    if machine.down and unbegun and not machine.follows_plan:
        machines.unassign(state, index)


CONTROL = Control(_prepare, _claim, _proceed, actions.list_candidates, _ended, _changed, (VEHICLE, YARD, QUAY))

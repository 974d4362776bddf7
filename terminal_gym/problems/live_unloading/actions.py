"""The candidate actions of stochastic unloading, and estimates of when each machine is free."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live import estimates, machines
from terminal_gym.live.state import CARRY, NEVER, NONE, QUAY, STACK, VEHICLE, YARD
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_unloading.state import LiveUnloadingState
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.state import PASS
from terminal_gym.problems.unloading.timing import NO_CONFLICT, gap_between


@inlined
def list_candidates(state: LiveUnloadingState, index: int) -> int:
    """Write a machine's candidate actions, and return their number: 0 if it has nothing to decide."""
    stage = state.machines[index].stage
    if not machines.needs_job(state.machines[index]):
        return 0
    return _list_tasks(state, index) if stage == QUAY else _list_containers(state, index, stage)


@inlined
def _list_containers(state: LiveUnloadingState, index: int, stage: int) -> int:
    """List the containers that a truck or a yard crane could take from the stage before it.

    A yard crane may wait while a loaded truck is on its way, because that truck's arrival wakes it.
    """
    rows, on_its_way = 0, False
    for holder in range(state.stages[stage - 1].first, state.stages[stage - 1].end):
        job = state.machines[holder].job
        on_its_way |= state.machines[holder].action == CARRY
        if job == NONE or state.work[job, stage].machine != NONE:
            continue
        state.candidates[rows].job = job
        if stage == VEHICLE:
            rows += state.machines[holder].holding
        elif state.work[job, VEHICLE].start != NONE:
            rows += state.serves[state.containers[job].block, index - state.stages[YARD].first] > 0
    rows = machines.open_decision(state, index, rows, on_its_way)
    if rows > 1:
        look_ahead(state)
    return rows


@inlined
def _list_tasks(state: LiveUnloadingState, index: int) -> int:
    """List the ready tasks for a quay crane. If other cranes block them all, the crane waits instead."""
    vessel, crane, rows, any_free = state.vessel, state.cranes[index], state.vessel.ready_tasks, False
    if rows == 0:
        return 0
    look_ahead(state)
    crane.next_start = NEVER
    for row in range(rows):
        out, task = state.candidates[row], state.tasks[state.ready[row]]
        out.task, out.job, out.window = state.ready[row], task.first_container, crane.first_window
        hindered = hindered_until(state, out.task, index)
        arrival = state.sim.now + vessel.travel_time * abs(task.bay - crane.bay)
        out.start, out.blocked = max(arrival, hindered, state.clear_at[index, task.bay]), hindered != NONE
        crane.next_start, any_free = min(crane.next_start, out.start), any_free or not out.blocked
    if not any_free:
        state.machines[index].waiting = True
        return 0
    state.candidates[rows].task = PASS
    vessel.rows = machines.open_decision(state, index, rows, machines.others_will_work(state, index))
    vessel.deciding = index
    return vessel.rows


@inlined
def hindered_until(state: LiveUnloadingState, task: int, crane: int) -> int:
    """Estimate when the other cranes' tasks stop blocking `task` for `crane`. Returns NONE if none blocks it."""
    until = NONE
    for index in range(state.vessel.cranes):
        job = state.machines[index].job
        if job != NONE:
            gap = gap_between(state, state.containers[job].task, index, task, crane)
            until = max(until, NONE if gap == NO_CONFLICT else state.cranes[index].free_at + gap)
    return until


@inlined
def set_up_time(state: LiveUnloadingState, yard_crane: Table, block: int) -> int:
    """Return a yard crane's set-up time for a block: 0 before its first job, or if it has already gone there."""
    return 0 if yard_crane.last == NONE or yard_crane.place == block else state.set_up[yard_crane.last, block]


@inlined
def look_ahead(state: LiveUnloadingState) -> None:
    """Estimate when each machine is free, and update the quay's bounds and the fleets' finish times."""
    vessel, trucks, yard = state.vessel, state.stages[VEHICLE], state.stages[YARD]
    vessel.makespan = vessel.load_bound = 0
    for index in range(vessel.cranes):
        machine, crane = state.machines[index], state.cranes[index]
        machine.free_at = machines.ready_at(state, machine)
        if machine.job != NONE and state.work[machine.job, QUAY].start == NONE:
            machine.free_at += state.work[machine.job, QUAY].planned
        crane.free_at, crane.passed = machine.free_at, machine.waiting
        if machine.job != NONE:
            task = state.tasks[state.containers[machine.job].task]
            for job in range(machine.job + 1, task.end_container):
                crane.free_at += state.work[job, QUAY].planned
            partial_schedule.count_work(state, task.bay, 0, crane.free_at)
            vessel.makespan = max(vessel.makespan, crane.free_at)
    partial_schedule.update_bounds(state, state.sim.now)
    for index in range(yard.first, yard.end):
        machine = state.machines[index]
        machine.free_at = machines.ready_at(state, machine)
        if machine.job != NONE and machine.action != STACK:
            truck = state.machines[state.work[machine.job, VEHICLE].machine]
            machine.free_at = (
                max(machine.free_at, machines.done_at(state, truck)) + state.work[machine.job, YARD].planned
            )
    for index in range(trucks.first, trucks.end):
        truck = state.machines[index]
        truck.free_at, job = machines.ready_at(state, truck), truck.last if truck.job == NONE else truck.job
        if job != NONE:
            stacker = state.work[job, YARD].machine
            if truck.job != NONE and stacker != NONE:
                truck.free_at = max(truck.free_at, state.machines[stacker].free_at - state.work[job, YARD].planned)
            truck.free_at += state.work[job, VEHICLE].planned
    estimates.summarise_fleets(state)


@inlined
def other_yard_crane_at(state: LiveUnloadingState, block: int) -> int:
    """Estimate when the first yard crane other than the deciding one could be set up for a block."""
    soonest, yard = NEVER, state.stages[YARD]
    for index in range(yard.first, yard.end):
        machine = state.machines[index]
        if index != state.sim.deciding and state.serves[block, index - yard.first]:
            origin = machine.last if machine.job == NONE else state.containers[machine.job].block
            soonest = min(soonest, machine.free_at + (0 if origin == NONE else state.set_up[origin, block]))
    return soonest

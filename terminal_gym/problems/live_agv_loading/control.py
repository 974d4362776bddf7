"""The rules of stochastic AGV loading, as kernels for the event loop. `Control` says what each must do.

A free yard crane chooses a container in the yard, an AGV chooses a container that is being fetched, and a quay crane
chooses among the containers on the AGVs that wait for it.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live import machines
from terminal_gym.live.chance import working_from
from terminal_gym.live.clock import Control
from terminal_gym.live.state import CARRY, FETCH, LIFT, MOVE, NONE, QUAY, VEHICLE, YARD
from terminal_gym.problems.live_agv_loading.features import block_move, empty_trip, look_ahead
from terminal_gym.problems.live_agv_loading.state import LiveLoadingState


@inlined
def _prepare(state: LiveLoadingState) -> None:
    terminal = state.terminal
    machines.init_machines(state, terminal.containers, terminal.cranes, terminal.agvs, terminal.yard_cranes)
    state.stages[VEHICLE].factor = state.stages[YARD].factor = 2.0
    for crane in state.cranes:
        crane.work_in_yard = 0
    for index in range(terminal.blocks):
        state.blocks[index].work_left = state.blocks[index].approach = 0
        for crane in range(terminal.cranes):
            state.blocks[index].approach += state.empty_trips[crane, index] // terminal.cranes
    for job in range(terminal.containers):
        container = state.containers[job]
        machines.plan_work(state, job, QUAY, container.quay_time, True)
        machines.plan_work(state, job, VEHICLE, container.trip, False)
        machines.plan_work(state, job, YARD, container.yard_time, True)
        container.in_yard = True
        state.cranes[container.crane].work_in_yard += container.quay_time
        state.blocks[container.block].work_left += 2 * container.yard_time


@inlined
def _claim(state: LiveLoadingState, index: int, job: int) -> None:
    """Assign the job. A yard crane begins to fetch the container at once."""
    machines.assign(state, index, job)
    machine, container = state.machines[index], state.containers[job]
    if machine.stage == YARD:
        container.in_yard = False
        state.cranes[container.crane].work_in_yard -= container.quay_time
        state.blocks[container.block].work_left -= 2 * container.yard_time
        # The run out to the container is part of this action, because an event at its end would reveal the actual
        # time. The recorded operation begins only after that run.
        work, used, now = state.work[job, YARD], machine.last != NONE, state.sim.now
        move = block_move(state, machine, container.block)
        actual = working_from(state, index, now + move + used * work.actual) + work.actual - now
        machines.begin(state, index, FETCH, move + (1 + used) * work.planned, actual)
        machine.last = container.block
        machines.wake(state, VEHICLE)


@inlined
def _proceed(state: LiveLoadingState, index: int) -> None:
    """Send an AGV to its container's block, or take the container from the machine that holds it."""
    machine = state.machines[index]
    if machine.job == NONE or machine.holding or machine.down:
        return
    block, holder = state.containers[machine.job].block, state.work[machine.job, machine.stage + 1].machine
    trip = empty_trip(state, machine, block) if machine.stage == VEHICLE else 0
    if trip:
        machines.begin(state, index, MOVE, trip, trip)
        machine.place = block
    elif holder != NONE and state.machines[holder].holding:
        machines.end_operation(state, holder)
        machines.begin_operation(state, index, CARRY if machine.stage == VEHICLE else LIFT)
        machines.wake(state, machine.stage + 1)
        if machine.stage == QUAY:
            state.machines[holder].last = index


@inlined
def _list_candidates(state: LiveLoadingState, index: int) -> int:
    stage = state.machines[index].stage
    rows = _list_jobs(state, index, stage) if machines.needs_job(state.machines[index]) else 0
    if rows:
        rows = machines.open_decision(state, index, rows, stage != QUAY and machines.others_will_work(state, index))
        if rows > 1 or state.sim.now == 0:  # a forced action is not observed, unless it is the episode's first
            look_ahead(state)
    return rows


@inlined
def _list_jobs(state: LiveLoadingState, index: int, stage: int) -> int:
    """Write the containers that the machine could take as its candidates, and return their number."""
    rows = 0
    if stage == YARD:
        for job in range(state.sim.containers):
            state.candidates[rows].job = job
            rows += state.containers[job].in_yard
        return rows
    for holder in range(state.stages[stage + 1].first, state.stages[stage + 1].end):
        job = state.machines[holder].job
        if job != NONE and state.work[job, stage].machine == NONE:
            state.candidates[rows].job = job
            rows += stage == VEHICLE or (state.machines[holder].holding and state.containers[job].crane == index)
    return rows


@inlined
def _ended(state: LiveLoadingState, index: int, action: int) -> None:
    machine, sim = state.machines[index], state.sim
    if action == LIFT:
        machines.end_operation(state, index)
        sim.makespan, sim.endings_left = sim.now, sim.endings_left - 1
    elif action != MOVE:
        machine.holding = True
        machines.notify(state, state.work[machine.job, machine.stage - 1].machine)
        machines.wake(state, machine.stage - 1)
        if action == FETCH:
            state.work[machine.job, YARD].start = sim.now - state.work[machine.job, YARD].actual


@inlined
def _changed(state: LiveLoadingState, index: int) -> None:
    """Release the job of a quay crane or an AGV that breaks down before it has begun, unless it follows a plan."""
    machine = state.machines[index]
    unbegun = machine.stage != YARD and machine.job != NONE and state.work[machine.job, machine.stage].start == NONE
    if machine.down and unbegun and not machine.follows_plan:
        machines.unassign(state, index)


# Yard cranes decide before AGVs, so that the AGVs have more to choose from.
CONTROL = Control(_prepare, _claim, _proceed, _list_candidates, _ended, _changed, (QUAY, YARD, VEHICLE))

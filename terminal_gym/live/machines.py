"""What a problem's `Control` kernels can ask about machines and tell them to do. Nothing here reveals the future.

Throughout, `index` is a machine's position in `state.machines`, and a job is a container's position in `state.work`.
"""

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.live.chance import sample_time
from terminal_gym.live.state import CARRY, MOVE, NEVER, NONE, VEHICLE
from terminal_gym.model.problem import State, Table


@inlined
def init_machines(state: State, containers: int, cranes: int, vehicles: int, yard_cranes: int) -> None:
    """Begin an episode at time 0, with these numbers of containers and machines. Every machine is idle."""
    sim, first = state.sim, 0
    sim.containers = sim.endings = sim.endings_left = containers
    sim.now = sim.makespan = sim.moving = 0
    sim.pause_at, sim.last_notified, sim.has_plan = NEVER, NONE, False
    for number, count in enumerate((np.int64(cranes), np.int64(vehicles), np.int64(yard_cranes))):
        stage = state.stages[number]
        stage.first, stage.end, stage.factor, stage.extra = first, first + count, 1.0, 0.0
        stage.may_decide = True
        for machine in state.machines[first : first + count]:
            machine.stage = number
            machine.action = machine.job = machine.next = machine.last = machine.place = NONE
            machine.down = machine.waiting = machine.follows_plan = machine.holding = False
            machine.notified = machine.fresh = False
            machine.since = machine.due = machine.free_at = 0
        first += int(count)
    sim.machines = first


@inlined
def notify(state: State, index: int) -> None:
    """Have the event loop look for work that this machine can start. An index of NONE is ignored."""
    if index != NONE and not state.machines[index].notified:
        state.machines[index].notified, state.machines[index].below = True, state.sim.last_notified
        state.sim.last_notified = index


@inlined
def notify_all(state: State) -> None:
    for index in range(state.sim.machines):
        notify(state, index)


@inlined
def plan_work(state: State, job: int, stage: int, planned: int, uncertain: bool) -> None:
    """Enter a job's planned time at a stage, and sample its actual time if that is `uncertain`."""
    work = state.work[job, stage]
    work.start = work.end = work.machine = work.next = NONE
    work.planned = planned
    work.actual = sample_time(state.sim.seed, state.sim.noise, job, stage, planned) if uncertain else planned


@inlined
def begin(state: State, index: int, action: int, planned: int, actual: int) -> None:
    """Start an action now. The agent sees its `planned` duration, but it ends after its `actual` duration.

    Congestion lengthens a vehicle's trip by `congestion` × the fraction of the other vehicles that are moving.
    """
    sim, machine = state.sim, state.machines[index]
    if is_trip(machine, action):
        slowing = sim.congestion * sim.moving / max(1, state.stages[VEHICLE].end - state.stages[VEHICLE].first - 1)
        planned, actual = planned + int(planned * slowing + 0.5), actual + int(actual * slowing + 0.5)
        sim.moving += 1
    machine.action, machine.since, machine.due, machine.fresh = action, sim.now, sim.now + planned, True
    state.hidden[index].ends_at = sim.now + actual


@inlined
def begin_operation(state: State, index: int, action: int) -> None:
    """Start the machine's operation on its job, and record the start time."""
    work = state.work[state.machines[index].job, state.machines[index].stage]
    work.start = state.sim.now
    begin(state, index, action, work.planned, work.actual)


@inlined
def is_trip(machine: Table, action: int) -> bool:
    return machine.stage == VEHICLE and (action == MOVE) | (action == CARRY)


@inlined
def can_start(machine: Table) -> bool:
    return machine.action == NONE and not machine.down


@inlined
def needs_job(machine: Table) -> bool:
    """Return whether a machine is free and needs a decision about its next job."""
    return machine.job == NONE and can_start(machine) and not machine.waiting and not machine.follows_plan


@inlined
def assign(state: State, index: int, job: int) -> None:
    """Give a job to a machine, and take it off the fleet's remaining load."""
    machine = state.machines[index]
    work, stage = state.work[job, machine.stage], state.stages[machine.stage]
    machine.job, machine.next, work.machine = job, work.next, index
    stage.load_left -= stage.factor * work.planned + stage.extra


@inlined
def unassign(state: State, index: int) -> None:
    """Undo `assign`, for a job that the machine has not begun."""
    machine = state.machines[index]
    work, stage = state.work[machine.job, machine.stage], state.stages[machine.stage]
    machine.job = work.machine = NONE
    stage.load_left += stage.factor * work.planned + stage.extra


@inlined
def end_operation(state: State, index: int) -> None:
    """Record the end of the machine's operation, and free the machine of its job."""
    machine = state.machines[index]
    state.work[machine.job, machine.stage].end = state.sim.now
    machine.job, machine.place, machine.holding = NONE, NONE, False
    state.stages[machine.stage].may_decide = True


@inlined
def wake(state: State, stage: int) -> None:
    """Let a stage's machines decide again, including those that chose to wait or had nothing to choose from."""
    state.stages[stage].may_decide = True
    for index in range(state.stages[stage].first, state.stages[stage].end):
        state.machines[index].waiting = False


@inlined
def others_will_work(state: State, index: int) -> bool:
    """Return whether this machine can wait without causing a deadlock.

    It can if another machine of its fleet has a job, whose end will wake it, or has still to decide.
    """
    stage = state.stages[state.machines[index].stage]
    for other in range(stage.first, stage.end):
        if other != index and (state.machines[other].job != NONE or needs_job(state.machines[other])):
            return True
    return False


@inlined
def open_decision(state: State, index: int, rows: int, may_wait: bool) -> int:
    """Make this the deciding machine, with the first `rows` of `state.candidates` as its candidate actions.

    If there are any and it `may_wait`, waiting is added as the last. Returns the number of candidates.
    """
    if rows and may_wait:
        state.candidates[rows].job = NONE
        rows += 1
    state.sim.deciding, state.sim.rows = index, rows
    return rows


@inlined
def done_at(state: State, machine: Table) -> int:
    """Estimate when the machine's action ends."""
    return state.sim.now if machine.action == NONE else max(state.sim.now, machine.due)


@inlined
def ready_at(state: State, machine: Table) -> int:
    """Estimate when the machine can begin another action.

    Repair times are memoryless, so a broken machine is always expected back after the whole mean repair time.
    """
    return max(done_at(state, machine), state.sim.now + int(machine.down * state.sim.repair_time))

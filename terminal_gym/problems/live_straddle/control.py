"""The rules of stochastic straddle carriers, as kernels for the event loop. `Control` says what each must do.

The quay cranes work through their lists without decisions. A free carrier chooses a container, and a carrier that picks
up an import chooses its slot.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live import machines
from terminal_gym.live.clock import Control
from terminal_gym.live.state import CARRY, LIFT, MOVE, NEVER, NONE, QUAY, VEHICLE, WAIT
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_straddle import actions
from terminal_gym.problems.live_straddle.estimates import approach
from terminal_gym.problems.live_straddle.state import LiveStraddleState

# For the fleet's estimated load.
_WITH_EMPTY_RUN = 1.5  # a carrier's time for a job, divided by its loaded trip
_IMPORT_TRIP = 0.8  # an import's trip, divided by the mean trip; it is below 1 because near slots are used first


@inlined
def _prepare(state: LiveStraddleState) -> None:
    vessel = state.vessel
    machines.init_machines(state, vessel.containers, vessel.cranes, vessel.carriers, 0)
    state.sim.endings = state.sim.endings_left = 2 * vessel.containers  # a lift or a trip may be the last
    state.stages[VEHICLE].factor, vessel.pace = _WITH_EMPTY_RUN, 0.0 if vessel.by_table else 1 / vessel.speed
    for crane in state.cranes:
        crane.oldest = crane.lifting = crane.entering = crane.first
        crane.buffered, crane.repaired_at = NONE, 0
    for rank in range(vessel.slots):
        slot = state.nearest_first[rank]
        state.slots[slot].taken, state.slot_grid[2, slot] = False, vessel.slots - 1 - rank
        x, y = actions.on_the_grid(state, state.ends[vessel.cranes + slot])
        state.slot_grid[0, slot], state.slot_grid[1, slot] = x, y
    for job in range(vessel.containers):
        container = state.containers[job]
        trip = container.trip if container.is_export else int(_IMPORT_TRIP * vessel.mean_trip)
        machines.plan_work(state, job, QUAY, container.quay_time, True)
        machines.plan_work(state, job, VEHICLE, trip, False)


@inlined
def _claim(state: LiveStraddleState, index: int, chosen: int) -> None:
    """Apply a choice: `chosen` is a container if the carrier has no job, and otherwise a slot for its import."""
    if state.machines[index].job == NONE:
        machines.assign(state, index, chosen)
    else:
        _carry_import(state, index, chosen)


@inlined
def _carry_import(state: LiveStraddleState, index: int, slot: int) -> None:
    """Have a carrier take its import out of the buffer and set off for `slot`."""
    job = state.machines[index].job
    container, work = state.containers[job], state.work[job, VEHICLE]
    container.slot, state.slots[slot].taken, state.slot_grid[2, slot] = slot, True, NONE
    _fill_buffer(state, container.crane, NONE)
    work.planned = work.actual = state.to_slot[container.crane, slot]
    machines.begin_operation(state, index, CARRY)


@inlined
def _proceed(state: LiveStraddleState, index: int) -> None:
    if state.machines[index].stage == QUAY:
        _work_crane(state, index)
    elif state.machines[index].job != NONE:
        _work_carrier(state, index)


@inlined
def _fill_buffer(state: LiveStraddleState, index: int, job: int) -> None:
    """Put `job` into a crane's buffer, or empty it with NONE. Notify the crane and the carrier that is next."""
    crane = state.cranes[index]
    crane.buffered, waiting = job, crane.entering if job == NONE else job
    if job != NONE:
        crane.entering = state.containers[job].follower
    machines.notify(state, index)
    if waiting != NONE:
        machines.notify(state, state.work[waiting, VEHICLE].machine)


@inlined
def _work_crane(state: LiveStraddleState, index: int) -> None:
    """Set a lifted import down if the buffer is free, and then begin the crane's next lift if it can."""
    machine, crane = state.machines[index], state.cranes[index]
    if machine.holding and crane.buffered == NONE:
        _set_down(state, index)
    if machine.holding or machine.down or crane.lifting == NONE:
        return
    if state.containers[crane.lifting].is_export:
        if crane.buffered != crane.lifting:
            return
        _fill_buffer(state, index, NONE)
    crane.broke_at = NEVER
    machines.assign(state, index, crane.lifting)
    machines.begin_operation(state, index, LIFT)


@inlined
def _set_down(state: LiveStraddleState, index: int) -> None:
    """Put the import that a crane holds into its buffer, which ends the lift.

    A lift that had to wait for the buffer is recorded as starting that much later. If that start would fall within a
    breakdown, the crane repeats the lift after the repair.
    """
    machine, crane, now = state.machines[index], state.cranes[index], state.sim.now
    work = state.work[machine.job, QUAY]
    length = work.actual  # no longer hidden, as the crane already holds the container
    if crane.broke_at <= now - length and (machine.down or crane.repaired_at > now - length):
        if not machine.down:
            crane.broke_at, rest = NEVER, crane.repaired_at + length - now
            machines.begin(state, index, WAIT, rest, rest)
        return
    work.start = now - length
    _fill_buffer(state, index, machine.job)
    _end_lift(state, index)


@inlined
def _end_lift(state: LiveStraddleState, index: int) -> None:
    state.cranes[index].lifting = state.containers[state.machines[index].job].follower
    state.sim.makespan, state.sim.endings_left = state.sim.now, state.sim.endings_left - 1
    machines.end_operation(state, index)


@inlined
def _work_carrier(state: LiveStraddleState, index: int) -> None:
    """Start the next part of a carrier's job: travel to the container, pick it up, or set an export down."""
    carrier = state.machines[index]
    container: Table = state.containers[carrier.job]
    crane = state.cranes[container.crane]
    if carrier.holding:
        if crane.buffered == NONE and crane.entering == carrier.job:
            _fill_buffer(state, container.crane, carrier.job)
            _end_trip(state, index, container.crane)
        return
    if carrier.down:
        return
    run = approach(state, carrier, container)
    if run:
        machines.begin(state, index, MOVE, run, run)
        carrier.place = container.origin
    elif container.is_export:
        machines.begin_operation(state, index, CARRY)
    elif crane.buffered == carrier.job and carrier.follows_plan:
        _carry_import(state, index, container.slot)
    elif crane.buffered == carrier.job:
        state.stages[VEHICLE].may_decide = True


@inlined
def _end_trip(state: LiveStraddleState, index: int, end: int) -> None:
    """End a carrier's job at the place `end`, which indexes `state.ends`."""
    state.machines[index].last, state.sim.endings_left = end, state.sim.endings_left - 1
    machines.end_operation(state, index)
    machines.wake(state, VEHICLE)


@inlined
def _ended(state: LiveStraddleState, index: int, action: int) -> None:
    machine = state.machines[index]
    if action == LIFT and state.containers[machine.job].is_export:
        _end_lift(state, index)
    elif action == CARRY and not state.containers[machine.job].is_export:
        _end_trip(state, index, state.vessel.cranes + state.containers[machine.job].slot)
    elif action != MOVE:
        machine.holding = True
        if action == LIFT:
            state.work[machine.job, QUAY].actual = state.sim.now - machine.since


@inlined
def _changed(state: LiveStraddleState, index: int) -> None:
    """Record a crane's breakdown or repair, or release the job of a carrier that breaks down before beginning it."""
    machine = state.machines[index]
    if machine.stage == QUAY and machine.down:
        state.cranes[index].broke_at = min(state.cranes[index].broke_at, state.sim.now)
    elif machine.stage == QUAY:
        state.cranes[index].repaired_at = state.sim.now
    elif (
        machine.down
        and machine.job != NONE
        and state.work[machine.job, VEHICLE].start == NONE
        and not machine.follows_plan
    ):
        machines.unassign(state, index)


CONTROL = Control(_prepare, _claim, _proceed, actions.list_candidates, _ended, _changed, (VEHICLE,))

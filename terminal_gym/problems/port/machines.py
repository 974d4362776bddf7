"""The small steps that events and decisions share: starting an action, queueing, and freeing a vehicle."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live.chance import sample_time
from terminal_gym.live.state import CARRY, MOVE, NONE
from terminal_gym.problems.port.state import DISCHARGE, LOAD, PortState


@inlined
def begin(state: PortState, index: int, action: int, planned: int, actual: int) -> None:
    """Start an action now. The agent sees its `planned` duration, but it ends after its `actual` duration."""
    sim, machine = state.sim, state.machines[index]
    machine.action, machine.since, machine.due, machine.fresh = action, sim.now, sim.now + planned, True
    state.ends_at[index] = sim.now + actual
    sim.next_end = min(sim.next_end, sim.now + actual)
    sim.working += 1


@inlined
def begin_trip(state: PortState, index: int, action: int, destination: int) -> None:
    """Send a vehicle to a place, empty (MOVE) or loaded (CARRY). Congestion lengthens the trip."""
    sim, vehicle = state.sim, state.machines[index]
    time = int(state.travel[vehicle.place, destination])
    if sim.congestion > 0:
        time += int(time * sim.congestion * sim.moving / max(1, sim.first_yard_crane - sim.quay_cranes - 1) + 0.5)
    begin(state, index, action, time, time)
    vehicle.place = destination
    sim.moving += 1
    if action == CARRY:
        vehicle.target, vehicle.drop_at = destination, vehicle.due
        state.places[destination].coming += 1


@inlined
def begin_cycle(state: PortState, index: int, action: int, job: int, stage: int) -> None:
    """Start a crane's cycle on a container, and record the start of that operation."""
    sim, crane, container = state.sim, state.machines[index], state.containers[job]
    planned = planned_cycle(state, stage)
    if not sim.fixed_cycles:
        container.cycles[stage] = sample_time(sim.seed, sim.noise, job, stage, planned) if sim.noise > 0 else planned
    container.cranes[stage], container.starts[stage] = index, sim.now
    crane.job, crane.vehicle = job, NONE
    begin(state, index, action, planned, container.cycles[stage])


@inlined
def planned_cycle(state: PortState, stage: int) -> int:
    return state.sim.quay_time if stage in (DISCHARGE, LOAD) else state.sim.yard_time


@inlined
def is_trip(action: int) -> bool:
    return (action == MOVE) | (action == CARRY)


@inlined
def can_take(state: PortState, vehicle: int) -> bool:
    """Return whether the vehicle that was sent to a crane, if any, is there and can drive off."""
    return vehicle != NONE and state.machines[vehicle].action == NONE and not state.machines[vehicle].down


@inlined
def free_vehicle(state: PortState, index: int) -> None:
    vehicle = state.machines[index]
    vehicle.job, vehicle.target, vehicle.since = NONE, NONE, state.sim.now
    state.sim.may_send = True


@inlined
def notify(state: PortState, place: int) -> None:
    """Have the event loop look for work that this place's cranes can start."""
    state.places[place].notified = state.sim.unsettled = True


@inlined
def join_queue(state: PortState, index: int, job: int) -> None:
    place = state.places[index]
    if place.queued:
        state.containers[place.last_queued].next = job
    else:
        place.first_queued = job
    place.last_queued = job
    place.queued += 1
    notify(state, index)


@inlined
def leave_queue(state: PortState, index: int) -> int:
    """Take the first container out of a place's queue, and return it."""
    place = state.places[index]
    job = place.first_queued
    place.first_queued = state.containers[job].next
    place.queued -= 1
    return job


@inlined
def ask_for_block(state: PortState, job: int) -> None:
    """Put a container in line for the choice of its block, which is made before any time passes."""
    sim = state.sim
    state.containers[job].next = NONE
    if sim.first_undecided == NONE:
        sim.first_undecided = job
    else:
        state.containers[sim.last_undecided].next = job
    sim.last_undecided = job

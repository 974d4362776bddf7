"""Estimates of the next hand-overs between quay cranes and straddle carriers, from the planned times."""

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.live import estimates
from terminal_gym.live.machines import done_at, ready_at
from terminal_gym.live.state import NONE, QUAY, VEHICLE
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_straddle.state import DEPTH, LiveStraddleState
from terminal_gym.problems.straddle_dual_cycle.layout import empty_run


@inlined
def approach(state: LiveStraddleState, carrier: Table, container: Table) -> int:
    """Return a carrier's empty travel time to a container: 0 before its first job, or if it has already gone there."""
    if carrier.last == NONE or carrier.place == container.origin:
        return 0
    return empty_run(state, carrier.last, container.origin)


@inlined
def rough_run(state: LiveStraddleState, end: int, start: int) -> float:
    """Return an empty run's time without rounding it, which would cost more than all the rest of a feature."""
    if state.vessel.by_table:
        return float(state.runs[end, start])
    origin, destination = state.ends[np.uint32(end)], state.starts[np.uint32(start)]  # unsigned, to skip a check
    return (abs(origin.x - destination.x) + abs(origin.y - destination.y)) * state.vessel.pace


@inlined
def is_handed_over(state: LiveStraddleState, job: int) -> bool:
    """Return whether a carrier has set this export down in the buffer, or taken this import out of it."""
    trip = state.work[job, VEHICLE]
    return (trip.end if state.containers[job].is_export else trip.start) != NONE


@inlined
def arrival(state: LiveStraddleState, carrier: Table) -> int:
    """Estimate when a carrier can be at the buffer for its job."""
    container = state.containers[carrier.job]
    if state.work[carrier.job, VEHICLE].start != NONE:
        return done_at(state, carrier)
    return ready_at(state, carrier) + approach(state, carrier, container) + container.trip


@inlined
def look_ahead(state: LiveStraddleState) -> None:
    """Estimate when each machine is free and when each crane finishes, and find the cranes' unclaimed containers."""
    for index in range(state.sim.machines):
        state.machines[index].free_at = ready_at(state, state.machines[index])
    for index in range(state.vessel.cranes):
        _follow_crane(state, index)
    estimates.summarise_fleets(state)


@inlined
def _follow_crane(state: LiveStraddleState, index: int) -> None:
    """Simulate a crane's next hand-overs, assuming that containers without a carrier are served in time."""
    crane, machine = state.cranes[index], state.machines[index]
    while crane.oldest != NONE and state.work[crane.oldest, QUAY].end != NONE and is_handed_over(state, crane.oldest):
        crane.oldest = state.containers[crane.oldest].follower
    free_at, buffer_free_at, job, unclaimed = machine.free_at, state.sim.now, crane.oldest, 0
    crane.finish = state.sim.makespan
    crane.first_unclaimed = crane.second_unclaimed = crane.third_unclaimed = NONE
    while job != NONE and unclaimed < DEPTH:
        container, lift, carrier = state.containers[job], state.work[job, QUAY], state.work[job, VEHICLE].machine
        if container.is_export:
            container.opens_at, container.needed_at = buffer_free_at, max(buffer_free_at, free_at)
        else:
            lifted = free_at + container.quay_time if lift.start == NONE else done_at(state, machine)
            container.opens_at = container.needed_at = lift.end if lift.end != NONE else max(lifted, buffer_free_at)
            free_at = max(free_at, container.opens_at)
            if container.follower != NONE and not state.containers[container.follower].is_export:
                container.needed_at += state.containers[container.follower].quay_time
        handover = max(container.opens_at, state.sim.now)
        if carrier == NONE:
            crane.first_unclaimed = job if unclaimed == 0 else crane.first_unclaimed
            crane.second_unclaimed = job if unclaimed == 1 else crane.second_unclaimed
            crane.third_unclaimed = job if unclaimed == 2 else NONE
            unclaimed += 1
        elif not is_handed_over(state, job):
            handover = max(handover, arrival(state, state.machines[carrier]))
            state.machines[carrier].free_at = handover + (
                0 if container.is_export else state.work[job, VEHICLE].planned
            )
        buffer_free_at = handover
        if container.is_export and lift.start == NONE:
            buffer_free_at = max(handover, free_at)
            free_at = buffer_free_at + container.quay_time
        crane.finish, job = free_at + container.work_after, container.follower

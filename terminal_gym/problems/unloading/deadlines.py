"""Keeps a quay crane from being at work when its time window closes.

A move is *safe* if a fixed fallback completion then meets every deadline. The fallback stacks the containers that are
on trucks, and serves only the cranes that have a deadline, each with the first free truck. The fallback's own next move
is safe too, so a safe move always exists.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.unloading import timing
from terminal_gym.problems.unloading.state import BEGIN, HAND_OVER, NONE, UnloadingState


@kernel
def is_safe(state: UnloadingState, kind: int, holder: int, machine: int, task: int, start: int) -> bool:
    """Return whether a move is safe, by simulating it with the fallback completion and then restoring the state.

    `task` and `start` apply only to a BEGIN move, whose `machine` is the index of the crane's window.
    """
    vessel = state.vessel
    before = vessel.moves, vessel.stacked_by, vessel.deadlines
    _copy_fleets(state, True)
    in_time = True
    if kind == BEGIN:
        timing.assign_task(state, task, state.cranes[holder], start, machine)
    elif kind == HAND_OVER:
        in_time = _hand_over_in_time(state, holder, machine)
    else:
        timing.stack(state, holder, machine)
    while in_time and vessel.deadlines:
        for index in range(vessel.trucks):
            if state.trucks[index].container != NONE:
                timing.stack(state, index, timing.first_yard_crane(state, state.trucks[index])[0])
        in_time = _hand_over_in_time(state, _first_with_deadline(state), timing.first_truck(state))
    _copy_fleets(state, False)
    vessel.moves, vessel.stacked_by, vessel.deadlines = before
    for index in range(vessel.trucks):
        truck = state.trucks[index]
        if truck.container != NONE:
            state.containers[truck.container].set_down = timing.arrival(state, truck)
    return in_time


@kernel
def _hand_over_in_time(state: UnloadingState, crane: int, truck: int) -> bool:
    """Make a hand-over, and return whether it meets the crane's deadline."""
    in_time = timing.hand_over_time(state.cranes[crane], state.trucks[truck]) <= state.cranes[crane].deadline
    timing.hand_over(state, crane, truck)
    return in_time


@inlined
def _first_with_deadline(state: UnloadingState) -> int:
    """Return the crane that lifts its container first, among the cranes that have a deadline."""
    first, soonest = NONE, NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.deadline < NEVER and crane.lifted_at < soonest:
            first, soonest = index, crane.lifted_at
    return first


@inlined
def _copy_fleets(state: UnloadingState, saving: bool) -> None:
    """Save each fleet into the second half of its table or, if not `saving`, restore it from there."""
    _copy_half(state.cranes, saving)
    _copy_half(state.trucks, saving)
    _copy_half(state.yard_cranes, saving)


@inlined
def _copy_half(fleet: Table, saving: bool) -> None:
    half = len(fleet) // 2
    source, target = (0, half) if saving else (half, 0)
    for index in range(half):
        fleet[target + index] = fleet[source + index]

"""Computes the times of a plan, one container at a time, given its carrier and, for an import, its slot.

The hand-overs are ordered along every crane and every carrier, so any schedule can be built in their order.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE, empty_run
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState


@kernel
def clear_schedule(state: StraddleState) -> None:
    """Empty the schedule. With `serve` and `store`, this is all that a solver needs to time a plan."""
    vessel = state.vessel
    vessel.makespan = 0
    for index in range(vessel.containers):
        state.containers[index].carrier = state.containers[index].slot = NONE
    for index in range(vessel.carriers):
        carrier = state.carriers[index]
        carrier.crane = carrier.holding = carrier.end = NONE
        carrier.handover = carrier.free_at = 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        crane.free_at = 0
        _advance_crane(state, crane, crane.first, 0)


@inlined
def approach_time(state: StraddleState, carrier: Table, container: Table) -> int:
    """Return the travel time from a carrier's last hand-over to the container. The carrier must hold no import."""
    if carrier.end == NONE:
        return 0
    return carrier.free_at - carrier.handover + empty_run(state, carrier.end, container.origin)


@inlined
def handover_time(state: StraddleState, carrier: Table, container: Table, approach: int) -> int:
    """Return the earliest hand-over of a crane's next container by a carrier that needs `approach` to reach it."""
    return max(state.cranes[container.crane].opens_at, carrier.handover + approach + container.trip)


@inlined
def serve(state: StraddleState, index: int, carrier_index: int, handover: int) -> None:
    """Schedule container `index`, which must be its crane's next, with this carrier and hand-over time.

    After an import, call `store` before the carrier serves again.
    """
    container, carrier = state.containers[index], state.carriers[carrier_index]
    crane = state.cranes[container.crane]
    container.carrier, container.handover = carrier_index, handover
    carrier.crane = carrier.end = container.crane
    carrier.handover = carrier.free_at = handover
    if container.is_export:
        container.quay_start = buffer_free_at = max(handover, crane.free_at)
    else:
        container.quay_start, buffer_free_at = crane.opens_at - container.quay_time, handover
        carrier.holding = index
    crane.free_at = container.quay_start + container.quay_time
    state.vessel.makespan = max(state.vessel.makespan, crane.free_at)
    _advance_crane(state, crane, container.follower, buffer_free_at)


@inlined
def store(state: StraddleState, carrier: Table, slot: int) -> None:
    """Send the import that the carrier holds to `slot`."""
    state.containers[carrier.holding].slot = slot
    carrier.holding, carrier.end = NONE, state.vessel.cranes + slot
    carrier.free_at += state.to_slot[carrier.crane, slot]


@inlined
def crane_delay(state: StraddleState, container: Table, handover: int) -> int:
    """Return how long a crane must wait if its next container has this hand-over time."""
    return max(0, handover - state.cranes[container.crane].needed_at)


@inlined
def crane_finish(state: StraddleState, container: Table, handover: int) -> int:
    """Return when the crane would finish if its next container had this hand-over time and nothing delayed it again."""
    crane = state.cranes[container.crane]
    lifted_at = crane.needed_at + container.quay_time if container.is_export else crane.opens_at
    return lifted_at + container.work_after + crane_delay(state, container, handover)


@inlined
def _advance_crane(state: StraddleState, crane: Table, index: int, buffer_free_at: int) -> None:
    """Make container `index` the crane's next, and set the times `opens_at` and `needed_at` for its hand-over."""
    crane.next = index
    if index == NONE:
        return
    container = state.containers[index]
    if container.is_export:
        crane.opens_at, crane.needed_at = buffer_free_at, max(buffer_free_at, crane.free_at)
        return
    crane.opens_at = crane.needed_at = max(buffer_free_at, crane.free_at + container.quay_time)
    if container.follower == NONE:
        crane.needed_at = NEVER
    elif not state.containers[container.follower].is_export:
        crane.needed_at += state.containers[container.follower].quay_time

"""Times a plan: each crane's next container in turn, with its carrier and, for an import, its slot.

Hand-overs follow one another along every crane and every carrier, so any schedule can be built in their order.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE, empty_run
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState


@kernel
def clear_schedule(state: StraddleState) -> None:
    """Unplace every container. With `serve` and `store`, this is all that a solver needs to time a plan."""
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
        _move_on(state, crane, crane.first, 0)


@inlined
def approach_time(state: StraddleState, carrier: Table, container: Table) -> int:
    """The travel of a carrier that holds nothing, from its last hand-over to the container."""
    if carrier.end == NONE:
        return 0
    return carrier.free_at - carrier.handover + empty_run(state, carrier.end, container.origin)


@inlined
def handover_time(state: StraddleState, carrier: Table, container: Table, approach: int) -> int:
    """The soonest hand-over of a crane's next container."""
    return max(state.cranes[container.crane].opens_at, carrier.handover + approach + container.trip)


@inlined
def serve(state: StraddleState, index: int, carrier_index: int, handover: int) -> None:
    """Place a crane's next container. After an import, the carrier must `store` it before it serves again."""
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
    _move_on(state, crane, container.follower, buffer_free_at)


@inlined
def store(state: StraddleState, carrier: Table, slot: int) -> None:
    state.containers[carrier.holding].slot = slot
    carrier.holding, carrier.end = NONE, state.vessel.cranes + slot
    carrier.free_at += state.to_slot[carrier.crane, slot]


@inlined
def crane_delay(state: StraddleState, container: Table, handover: int) -> int:
    """How long this hand-over of its next container holds a crane up."""
    return max(0, handover - state.cranes[container.crane].needed_at)


@inlined
def crane_finish(state: StraddleState, container: Table, handover: int) -> int:
    """When the crane would be done, were this hand-over of its next container its last delay."""
    crane = state.cranes[container.crane]
    lifted_at = crane.needed_at + container.quay_time if container.is_export else crane.opens_at
    return lifted_at + container.work_after + crane_delay(state, container, handover)


@inlined
def _move_on(state: StraddleState, crane: Table, index: int, buffer_free_at: int) -> None:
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

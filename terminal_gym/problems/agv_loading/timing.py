"""Computes the times of a schedule. A solver needs only `clear`, `dispatch` and `lift` to time a plan."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import NONE, LoadingState


@kernel
def clear(state: LoadingState) -> None:
    """Put every container back in the yard, and mark every machine as unused."""
    terminal = state.terminal
    terminal.dispatched = terminal.makespan = 0
    for index in range(terminal.containers):
        container = state.containers[index]
        container.yard_crane = container.agv = container.dispatch_rank = container.lifted_at = NONE
    for index in range(terminal.cranes):
        state.cranes[index].free_at = 0
    for index in range(terminal.yard_cranes):
        state.yard_cranes[index].free_at, state.yard_cranes[index].block = 0, NONE
    for index in range(terminal.agvs):
        agv = state.agvs[index]
        agv.free_at, agv.crane, agv.load = 0, NONE, NONE


@inlined
def block_move(state: LoadingState, yard_crane: Table, block: int) -> int:
    """Return a yard crane's travel time to a block: 0 if the crane is unused."""
    return 0 if yard_crane.block == NONE else state.terminal.block_travel * abs(yard_crane.block - block)


@inlined
def empty_trip(state: LoadingState, agv: Table, block: int) -> int:
    """Return an AGV's travel time from its last quay crane to a block: 0 if the AGV is unused."""
    return 0 if agv.crane == NONE else state.empty_trips[agv.crane, block]


@inlined
def fetch_start(state: LoadingState, yard_crane: Table, container: Table) -> int:
    """Return the earliest time at which the yard crane can be at the container's stack."""
    if yard_crane.block == NONE:
        return 0
    return yard_crane.free_at + block_move(state, yard_crane, container.block) + container.yard_time


@inlined
def dispatch(state: LoadingState, index: int, yard_crane_index: int, agv_index: int) -> None:
    """Send container `index` to the quay as early as the yard crane and the AGV allow. The AGV must be empty."""
    container, yard_crane, agv = state.containers[index], state.yard_cranes[yard_crane_index], state.agvs[agv_index]
    container.yard_crane, container.agv, container.dispatch_rank = (
        yard_crane_index,
        agv_index,
        state.terminal.dispatched,
    )
    state.terminal.dispatched += 1
    container.fetched_from = fetch_start(state, yard_crane, container)
    container.handed_over = max(
        container.fetched_from + container.yard_time, agv.free_at + empty_trip(state, agv, container.block)
    )
    yard_crane.free_at, yard_crane.block = container.handed_over, container.block
    agv.free_at, agv.crane, agv.load = container.handed_over + container.trip, container.crane, index


@inlined
def lift(state: LoadingState, index: int) -> None:
    """Make the dispatched container `index` the next that its quay crane loads, which frees its AGV."""
    container = state.containers[index]
    crane, agv = state.cranes[container.crane], state.agvs[container.agv]
    container.lifted_at = max(agv.free_at, crane.free_at)
    agv.free_at, agv.load = container.lifted_at, NONE
    crane.free_at = container.lifted_at + container.quay_time
    state.terminal.makespan = max(state.terminal.makespan, crane.free_at)

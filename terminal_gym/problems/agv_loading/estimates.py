"""Look-ahead estimates of what a candidate action leads to, for the features, the dispatching rules and the reward.

Where a machine is not chosen yet, an estimate assumes the block's *default* machine: the one that can reach the block
soonest, with its empty travel counted twice. This assumption does not restrict the later choice.
"""

from typing import NamedTuple

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max
from terminal_gym.problems.agv_loading.state import AGVS, CONTAINERS, NEVER, NONE, YARD_CRANES, LoadingState
from terminal_gym.problems.agv_loading.timing import block_move, empty_trip, fetch_start

_SMOOTHING = 0.2  # the width of the smooth maximum, as a fraction of the work left for each AGV


class Estimate(NamedTuple):
    """A dispatch that a candidate action leads to: the indices of its container and machines, and its times."""

    container: int
    yard_crane: int
    agv: int
    block_move: int
    empty_trip: int
    handover: int
    yard_wait: int  # how long the yard crane waits for the AGV
    agv_wait: int  # how long the AGV waits for the yard crane
    queueing: int  # how long the loaded AGV waits for the quay crane
    crane_idle: int  # how long the quay crane waits for the AGV


@inlined
def find_default_machines(state: LoadingState) -> None:
    """Store the default yard crane and AGV of each block that the current candidate actions need."""
    terminal = state.terminal
    if terminal.choosing == CONTAINERS:
        for block in range(terminal.blocks):
            if state.blocks[block].work_left > 0:
                _find_for_block(state, block)
    elif terminal.choosing == YARD_CRANES:
        _find_for_block(state, state.containers[terminal.container].block)


@inlined
def _find_for_block(state: LoadingState, index: int) -> None:
    block, least = state.blocks[index], NEVER
    for position in range(state.terminal.yard_cranes):
        yard_crane = state.yard_cranes[position]
        cost = yard_crane.free_at + 2 * block_move(state, yard_crane, index)
        if cost < least:
            least, block.default_yard_crane = cost, position
    least = NEVER
    for position in range(state.terminal.agvs):
        agv = state.agvs[position]
        cost = agv.free_at + 2 * empty_trip(state, agv, index)
        if agv.load == NONE and cost < least:
            least, block.default_agv = cost, position


@inlined
def look_ahead(state: LoadingState, row: int) -> Estimate:
    """Estimate the dispatch that the candidate in `row` leads to, if the quay crane loads its container next.

    The candidate is a container, a yard crane or an AGV. Call `find_default_machines` first.
    """
    terminal, choosing = state.terminal, state.terminal.choosing
    index = state.in_yard[row] if choosing == CONTAINERS else terminal.container
    container = state.containers[index]
    block = state.blocks[container.block]
    yard_crane_index, agv_index = block.default_yard_crane, block.default_agv
    if choosing == YARD_CRANES:
        yard_crane_index = state.candidates[row]
    elif choosing == AGVS:
        yard_crane_index, agv_index = terminal.yard_crane, state.candidates[row]
    yard_crane, agv = state.yard_cranes[yard_crane_index], state.agvs[agv_index]

    empty = empty_trip(state, agv, container.block)
    fetched, agv_there = fetch_start(state, yard_crane, container) + container.yard_time, agv.free_at + empty
    handover = max(fetched, agv_there)
    arrival, crane_free_at = handover + container.trip, state.cranes[container.crane].free_at
    lift = max(arrival, crane_free_at)
    return Estimate(
        index,
        yard_crane_index,
        agv_index,
        block_move(state, yard_crane, container.block),
        empty,
        handover,
        handover - fetched,
        handover - agv_there,
        lift - arrival,
        lift - crane_free_at,
    )


@inlined
def block_surplus(state: LoadingState, index: int) -> float:
    """Return a block's yard work, minus an even part of all yard work for each yard crane that stands in it."""
    block = state.blocks[index]
    return block.work_left - block.yard_cranes * state.terminal.yard_work / state.terminal.yard_cranes


@inlined
def estimate(state: LoadingState) -> float:
    """Estimate the makespan, for the reward, as a smooth maximum of the yard, AGV and quay finishes.

    The bound charges only for time that the bottleneck loses. This estimate charges for time lost by any kind of
    machine.
    """
    terminal = state.terminal
    if terminal.dispatched == terminal.containers:
        return float(terminal.bound)
    smoothing = _SMOOTHING * terminal.agv_work / terminal.agvs
    return soft_max(soft_max(terminal.yard_finish, terminal.agv_finish, smoothing), terminal.quay_finish, smoothing)

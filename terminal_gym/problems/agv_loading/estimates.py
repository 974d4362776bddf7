"""What a row would lead to, for features and dispatching rules. Nothing here makes a choice.

A machine that is still to be chosen is stood in for by the block's *handiest*: the one that can be there soonest,
with its empty travel counted twice.
"""

from typing import NamedTuple

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max
from terminal_gym.problems.agv_loading.state import AGVS, CONTAINERS, NEVER, NONE, YARD_CRANES, LoadingState
from terminal_gym.problems.agv_loading.timing import block_move, empty_trip, fetch_start

_BLUR = 0.2  # of the time left


class Estimate(NamedTuple):
    container: int
    yard_crane: int
    agv: int
    block_move: int
    empty_trip: int
    handover: int
    yard_wait: int  # of the yard crane, for the AGV
    agv_wait: int  # of the AGV, for the yard crane
    queueing: int  # of the AGV, for the quay crane
    crane_idle: int  # of the quay crane, for the AGV


@inlined
def survey(state: LoadingState) -> None:
    """Find the handiest machines of the blocks that the rows on offer are in."""
    terminal = state.terminal
    if terminal.choosing == CONTAINERS:
        for block in range(terminal.blocks):
            if state.blocks[block].work_left > 0:
                _survey_block(state, block)
    elif terminal.choosing == YARD_CRANES:
        _survey_block(state, state.containers[terminal.container].block)


@inlined
def _survey_block(state: LoadingState, index: int) -> None:
    block, least = state.blocks[index], NEVER
    for position in range(state.terminal.yard_cranes):
        yard_crane = state.yard_cranes[position]
        cost = yard_crane.free_at + 2 * block_move(state, yard_crane, index)
        if cost < least:
            least, block.yard_crane = cost, position
    least = NEVER
    for position in range(state.terminal.agvs):
        agv = state.agvs[position]
        cost = agv.free_at + 2 * empty_trip(state, agv, index)
        if agv.load == NONE and cost < least:
            least, block.agv = cost, position


@inlined
def outlook(state: LoadingState, row: int) -> Estimate:
    """Of a container, yard crane or AGV on offer, after `survey`, if the quay crane loads the container next."""
    terminal, choosing = state.terminal, state.terminal.choosing
    index = state.in_yard[row] if choosing == CONTAINERS else terminal.container
    container = state.containers[index]
    block = state.blocks[container.block]
    yard_crane_index, agv_index = block.yard_crane, block.agv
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
    """A block's yard work beyond the fair share of the yard cranes that stand in it."""
    block = state.blocks[index]
    return block.work_left - block.yard_cranes * state.terminal.yard_work / state.terminal.yard_cranes


@inlined
def estimate(state: LoadingState) -> float:
    """Unlike the bound, this charges for time lost by any kind of machine, and not only by the slowest so far."""
    terminal = state.terminal
    if terminal.dispatched == terminal.containers:
        return float(terminal.bound)
    blur = _BLUR * terminal.agv_work / terminal.agvs
    return soft_max(soft_max(terminal.yard_level, terminal.agv_level, blur), terminal.quay_level, blur)

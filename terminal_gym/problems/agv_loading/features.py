"""What the agent sees of an AGV-loading episode. docs/agv-loading.md explains each name.

A container's, a yard crane's and an AGV's row all show the same thing: the dispatch that the row leads to.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.estimates import block_surplus, outlook, survey
from terminal_gym.problems.agv_loading.state import LIFTS, NEVER, NONE, LoadingState

FEATURES = (
    "wait",
    "quay_time",
    "queueing",
    "crane_idle",
    "crane_slack",
    "yard_time",
    "trip",
    "block_move",
    "empty_trip",
    "yard_wait",
    "agv_wait",
    "delay",
    "yard_crane_lag",
    "agv_lag",
    "block_surplus",
    "origin_surplus",
    "work_gap",
    "block_left",
)
CONTEXT = (
    "choosing_container",
    "choosing_yard_crane",
    "choosing_agv",
    "choosing_lift",
    "progress",
    "time_left",
    "quay_slack",
    "yard_slack",
    "agv_slack",
    "yard_lead",
    "quay_lead",
    "unused_yard_cranes",
    "loaded_agvs",
    "grain",
    "quay_spread",
    "fleet_gap",
)
_DELAY = FEATURES.index("delay")


@inlined
def observe(state: LoadingState, features: Table, context: Table) -> None:
    terminal = state.terminal
    unit = terminal.total_time / (3 * terminal.containers)
    yard_free_at = agv_free_at = quay_free_at = NEVER
    unused = loaded = most_work = quay_time = 0
    for index in range(terminal.yard_cranes):
        yard_free_at = min(yard_free_at, state.yard_cranes[index].free_at)
        unused += state.yard_cranes[index].block == NONE
    for index in range(terminal.agvs):
        agv_free_at = min(agv_free_at, state.agvs[index].free_at)
        loaded += state.agvs[index].load != NONE
    for index in range(terminal.cranes):
        crane = state.cranes[index]
        most_work, quay_time = max(most_work, crane.work_left), quay_time + crane.free_at + crane.work_left
        if crane.work_left > 0:
            quay_free_at = min(quay_free_at, crane.free_at)

    if terminal.choosing == LIFTS:
        _show_lifts(state, features, unit)
    else:
        _show_dispatches(state, features, unit, yard_free_at, agv_free_at, most_work)

    context[terminal.choosing] = 1.0
    context[4] = terminal.dispatched / terminal.containers
    context[5] = squash(terminal.bound - agv_free_at, 6 * unit)
    context[6] = squash(terminal.bound - terminal.quay_level, 2 * unit)
    context[7] = squash(terminal.bound - terminal.yard_level, 2 * unit)
    context[8] = squash(terminal.bound - terminal.agv_level, 2 * unit)
    context[9] = squash(yard_free_at - agv_free_at, 2 * unit)
    context[10] = squash(quay_free_at - agv_free_at, 2 * unit)
    context[11] = unused / terminal.yard_cranes
    context[12] = loaded / terminal.agvs
    context[13] = squash(16 * unit, terminal.bound)
    context[14] = squash(terminal.quay_level - quay_time / terminal.cranes, 2 * unit)
    context[15] = squash(terminal.yard_level - terminal.agv_level, 4 * unit)


@inlined
def _show_dispatches(
    state: LoadingState, features: Table, unit: float, yard_free_at: int, agv_free_at: int, most_work: int
) -> None:
    survey(state)
    soonest = NEVER
    for row in range(state.terminal.rows):
        ahead, out = outlook(state, row), features[row]
        container, yard_crane = state.containers[ahead.container], state.yard_cranes[ahead.yard_crane]
        _show_lift(state, out, container, ahead.handover, unit)
        out[5] = squash(container.yard_time - unit, unit / 2)
        out[6] = squash(container.trip - unit, unit / 2)
        out[7] = squash(ahead.block_move, unit / 2)
        out[8] = squash(ahead.empty_trip - state.blocks[container.block].approach, unit / 4)
        out[9] = squash(ahead.yard_wait, unit / 2)
        out[10] = squash(ahead.agv_wait, unit / 2)
        out[_DELAY] = ahead.handover - agv_free_at  # small enough for a float32 until the soonest is known
        soonest = min(soonest, ahead.handover - agv_free_at)
        out[12] = squash(yard_crane.free_at - yard_free_at, unit)
        out[13] = squash(state.agvs[ahead.agv].free_at - agv_free_at, unit)
        out[14] = squash(block_surplus(state, container.block), 4 * unit)
        out[16] = squash(most_work - state.cranes[container.crane].work_left, 2 * unit)
        out[17] = squash(state.blocks[container.block].work_left - 2 * container.yard_time, 4 * unit)
        if yard_crane.block != NONE:
            out[15] = squash(block_surplus(state, yard_crane.block), 4 * unit)
    for row in range(state.terminal.rows):
        features[row, _DELAY] = squash(features[row, _DELAY] - soonest, unit / 2)


@inlined
def _show_lifts(state: LoadingState, features: Table, unit: float) -> None:
    for row in range(state.terminal.rows):
        if state.candidates[row] == NONE:
            features[row, 0] = 1.0
            continue
        container = state.containers[state.candidates[row]]
        _show_lift(state, features[row], container, container.handed_over, unit)


@inlined
def _show_lift(state: LoadingState, out: Table, container: Table, handover: int, unit: float) -> None:
    crane, arrival = state.cranes[container.crane], handover + container.trip
    out[1] = squash(container.quay_time - unit, unit / 2)
    out[2] = squash(max(0, crane.free_at - arrival), unit / 2)
    out[3] = squash(max(0, arrival - crane.free_at), unit / 2)
    out[4] = squash(state.terminal.bound - crane.free_at - crane.work_left, 2 * unit)

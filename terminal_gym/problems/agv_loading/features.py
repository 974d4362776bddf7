"""The observation of AGV loading. docs/problems/agv-loading.md defines each feature.

Whether a candidate action is a container, a yard crane or an AGV, its features describe the whole dispatch that it
leads to.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.estimates import block_surplus, find_default_machines, look_ahead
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
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def observe(state: LoadingState, features: Table, context: Table) -> None:
    """Fill the zeroed arrays `features`, with one row for each candidate action, and `context`."""
    terminal = state.terminal
    unit = terminal.total_time / (3 * terminal.containers)  # the length of a typical operation
    yard_free_at = agv_free_at = quay_free_at = NEVER
    unused = loaded = most_work = total_finish = 0
    for index in range(terminal.yard_cranes):
        yard_free_at = min(yard_free_at, state.yard_cranes[index].free_at)
        unused += state.yard_cranes[index].block == NONE
    for index in range(terminal.agvs):
        agv_free_at = min(agv_free_at, state.agvs[index].free_at)
        loaded += state.agvs[index].load != NONE
    for index in range(terminal.cranes):
        crane = state.cranes[index]
        most_work, total_finish = max(most_work, crane.work_left), total_finish + crane.free_at + crane.work_left
        if crane.work_left > 0:
            quay_free_at = min(quay_free_at, crane.free_at)

    if terminal.choosing == LIFTS:
        _observe_lifts(state, features, unit)
    else:
        _observe_dispatches(state, features, unit, yard_free_at, agv_free_at, most_work)

    context[GLOBAL.choosing_container + terminal.choosing] = 1.0
    context[GLOBAL.progress] = terminal.dispatched / terminal.containers
    context[GLOBAL.time_left] = squash(terminal.bound - agv_free_at, 6 * unit)
    context[GLOBAL.quay_slack] = squash(terminal.bound - terminal.quay_finish, 2 * unit)
    context[GLOBAL.yard_slack] = squash(terminal.bound - terminal.yard_finish, 2 * unit)
    context[GLOBAL.agv_slack] = squash(terminal.bound - terminal.agv_finish, 2 * unit)
    context[GLOBAL.yard_lead] = squash(yard_free_at - agv_free_at, 2 * unit)
    context[GLOBAL.quay_lead] = squash(quay_free_at - agv_free_at, 2 * unit)
    context[GLOBAL.unused_yard_cranes] = unused / terminal.yard_cranes
    context[GLOBAL.loaded_agvs] = loaded / terminal.agvs
    context[GLOBAL.grain] = squash(16 * unit, terminal.bound)
    context[GLOBAL.quay_spread] = squash(terminal.quay_finish - total_finish / terminal.cranes, 2 * unit)
    context[GLOBAL.fleet_gap] = squash(terminal.yard_finish - terminal.agv_finish, 4 * unit)


@inlined
def _observe_dispatches(
    state: LoadingState, features: Table, unit: float, yard_free_at: int, agv_free_at: int, most_work: int
) -> None:
    """Write the candidates' features in the container, yard-crane and AGV stages."""
    find_default_machines(state)
    earliest = NEVER
    for row in range(state.terminal.rows):
        ahead, out = look_ahead(state, row), features[row]
        container, yard_crane = state.containers[ahead.container], state.yard_cranes[ahead.yard_crane]
        _write_lift_features(state, out, container, ahead.handover, unit)
        out[FEATURE.yard_time] = squash(container.yard_time - unit, unit / 2)
        out[FEATURE.trip] = squash(container.trip - unit, unit / 2)
        out[FEATURE.block_move] = squash(ahead.block_move, unit / 2)
        out[FEATURE.empty_trip] = squash(ahead.empty_trip - state.blocks[container.block].approach, unit / 4)
        out[FEATURE.yard_wait] = squash(ahead.yard_wait, unit / 2)
        out[FEATURE.agv_wait] = squash(ahead.agv_wait, unit / 2)
        # Until the earliest hand-over is known, keep a difference that is small enough for a float32.
        out[FEATURE.delay] = ahead.handover - agv_free_at
        earliest = min(earliest, ahead.handover - agv_free_at)
        out[FEATURE.yard_crane_lag] = squash(yard_crane.free_at - yard_free_at, unit)
        out[FEATURE.agv_lag] = squash(state.agvs[ahead.agv].free_at - agv_free_at, unit)
        out[FEATURE.block_surplus] = squash(block_surplus(state, container.block), 4 * unit)
        out[FEATURE.work_gap] = squash(most_work - state.cranes[container.crane].work_left, 2 * unit)
        out[FEATURE.block_left] = squash(state.blocks[container.block].work_left - 2 * container.yard_time, 4 * unit)
        if yard_crane.block != NONE:
            out[FEATURE.origin_surplus] = squash(block_surplus(state, yard_crane.block), 4 * unit)
    for row in range(state.terminal.rows):
        features[row, FEATURE.delay] = squash(features[row, FEATURE.delay] - earliest, unit / 2)


@inlined
def _observe_lifts(state: LoadingState, features: Table, unit: float) -> None:
    """Write the candidates' features in the lift stage."""
    for row in range(state.terminal.rows):
        if state.candidates[row] == NONE:
            features[row, FEATURE.wait] = 1.0
            continue
        container = state.containers[state.candidates[row]]
        _write_lift_features(state, features[row], container, container.handed_over, unit)


@inlined
def _write_lift_features(state: LoadingState, out: Table, container: Table, handover: int, unit: float) -> None:
    """Write the features of a container's lift, given the time at which the container is put on its AGV."""
    crane, arrival = state.cranes[container.crane], handover + container.trip
    out[FEATURE.quay_time] = squash(container.quay_time - unit, unit / 2)
    out[FEATURE.queueing] = squash(max(0, crane.free_at - arrival), unit / 2)
    out[FEATURE.crane_idle] = squash(max(0, arrival - crane.free_at), unit / 2)
    out[FEATURE.crane_slack] = squash(state.terminal.bound - crane.free_at - crane.work_left, 2 * unit)

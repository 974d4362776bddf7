"""The observation of a quay-crane episode. docs/problems/quay-crane.md defines each feature.

Many features refer to a crane's *work zone*, which their names call its `share`. Lay the remaining work out from left
to right, and divide it in proportion to the time that each crane has left. A crane that keeps to its zone finishes with
the others and blocks none of them.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, sign, squash
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane.cuts import cut_error, imbalance
from terminal_gym.problems.quay_crane.partial_schedule import busiest_cluster, crane_zone
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS

FEATURES = (
    "pass",
    "duration",
    "delay",
    "travel",
    "offset",
    "onward",
    "bay_work_after",
    "share_to_left",
    "share_to_right",
    "share_fit",
    "place_in_share",
    "slack",
    "cluster_slack",
    "room_left",
    "room_right",
    "blocks_left",
    "blocks_right",
    "window_slack",
    "cut_left",
    "cut_right",
)
CONTEXT = (
    "progress",
    "share",
    "has_left",
    "has_right",
    "heading",
    "left_heading",
    "right_heading",
    "left_busy",
    "right_busy",
    "cluster_pressure",
    "overrun",
    "travel_time",
    "window_left",
    "passed",
    "left_excess",
    "right_excess",
    "fleet_heading",
)
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def observe(state: State, features: Table, context: Table) -> None:
    """Write one row of `features` for each candidate action, and the `context`. Both must start as zeros."""
    vessel, bays = state.vessel, state.bays
    crane = state.cranes[vessel.deciding]
    now = crane.next_start
    balanced_end, zone_from, zone_to = crane_zone(state, now)
    zone_work = zone_to - zone_from
    bound = max(balanced_end, vessel.cluster_bound, vessel.makespan)
    unit = vessel.total_work / vessel.tasks  # the mean duration of a task
    spacing = vessel.margin + 1
    left, right = _neighbour(state, -1, now), _neighbour(state, 1, now)

    for row in range(vessel.rows):
        candidate, out = state.candidates[row], features[row]
        if candidate.task == PASS:
            out[FEATURE.pass_] = 1.0
            continue
        task, window = state.tasks[candidate.task], state.windows[candidate.window]
        end = candidate.start + task.duration
        offset = task.bay - (crane.bay if crane.free_at > window.ready else window.start_bay)
        work_from, work_to = bays[task.bay].work_before, bays[task.bay + 1].work_before
        out[FEATURE.duration] = squash(task.duration, unit)
        out[FEATURE.delay] = squash(candidate.start - now, unit / 4)
        out[FEATURE.travel] = squash(vessel.travel_time * abs(offset), unit / 4)
        out[FEATURE.offset] = squash(offset, spacing)
        out[FEATURE.onward] = sign(offset) * crane.direction
        out[FEATURE.bay_work_after] = squash(work_to - work_from - task.duration, unit)
        out[FEATURE.share_to_left] = squash(work_from - zone_from, unit)
        out[FEATURE.share_to_right] = squash(zone_to - work_to, unit)
        out[FEATURE.share_fit] = squash(min(zone_to, work_to) - max(zone_from, work_from) - task.duration, unit / 2)
        out[FEATURE.place_in_share] = squash(work_from + work_to - zone_from - zone_to, zone_work + unit)
        out[FEATURE.slack] = squash(balanced_end - end, unit)
        out[FEATURE.cluster_slack] = squash(bound - candidate.start - busiest_cluster(state, task.bay), 2 * unit)
        out[FEATURE.room_left] = squash(task.bay - state.cranes[left].bay - spacing, spacing) if left >= 0 else 1.0
        out[FEATURE.room_right] = squash(state.cranes[right].bay - task.bay - spacing, spacing) if right >= 0 else 1.0
        out[FEATURE.blocks_left] = squash(zone_from - bays[max(1, task.bay - vessel.margin)].work_before, unit)
        out[FEATURE.blocks_right] = squash(bays[min(vessel.bays + 1, task.bay + spacing)].work_before - zone_to, unit)
        to_end_bay = vessel.travel_time * abs(window.end_bay - task.bay)
        out[FEATURE.window_slack] = squash(window.withdraw - to_end_bay - end, unit) if window.withdraw < NEVER else 1.0
        out[FEATURE.cut_left] = squash(cut_error(state, row, 1, zone_from), unit / 4)
        out[FEATURE.cut_right] = squash(cut_error(state, row, -1, vessel.work_left - zone_to), unit / 4)

    context[GLOBAL.progress] = 1.0 - vessel.work_left / vessel.total_work
    context[GLOBAL.share] = squash(zone_work, 4 * unit)
    context[GLOBAL.heading] = crane.direction
    for side, neighbour in enumerate((left, right)):
        if neighbour >= 0:
            context[GLOBAL.has_left + side] = 1.0
            context[GLOBAL.left_heading + side] = state.cranes[neighbour].direction
            context[GLOBAL.left_busy + side] = squash(state.cranes[neighbour].free_at - now, unit)
    context[GLOBAL.cluster_pressure] = squash(vessel.cluster_bound - balanced_end, 2 * unit)
    context[GLOBAL.overrun] = squash(vessel.makespan - balanced_end, unit)
    context[GLOBAL.travel_time] = squash(vessel.travel_time, unit / 16)
    withdraw = _withdraws_at(state, crane, now)
    context[GLOBAL.window_left] = squash(withdraw - now, 4 * unit) if withdraw < NEVER else 1.0
    for index in range(vessel.cranes):
        context[GLOBAL.passed] += state.cranes[index].passed / vessel.cranes
        context[GLOBAL.fleet_heading] += state.cranes[index].direction / vessel.cranes
    left_excess, right_excess = imbalance(state, now, balanced_end)
    context[GLOBAL.left_excess] = squash(left_excess, unit / 2)
    context[GLOBAL.right_excess] = squash(right_excess, unit / 2)


@inlined
def _neighbour(state: State, side: int, now: int) -> int:
    """Return the nearest crane on `side` (-1 for left, 1 for right) that has not left for good, or -1."""
    index = state.vessel.deciding + side
    while 0 <= index < state.vessel.cranes:
        if state.windows[state.cranes[index].end_window - 1].withdraw > now:
            return index
        index += side
    return -1


@inlined
def _withdraws_at(state: State, crane: Table, now: int) -> int:
    """Return the time at which the crane's present or next window closes, or `now` if it has left for good."""
    for index in range(crane.first_window, crane.end_window):
        if state.windows[index].withdraw > now:
            return state.windows[index].withdraw
    return now

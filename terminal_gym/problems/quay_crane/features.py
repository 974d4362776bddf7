"""What the agent sees of a quay-crane episode. docs/quay-crane.md explains each name.

Much rests on a crane's *share*: lay the remaining work out from left to right, and cut it in proportion to
the time that each crane has left. A crane that keeps to its share ends with the others and blocks nobody.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import sign, squash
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


@inlined
def observe(state: State, features: Table, context: Table) -> None:
    vessel, bays = state.vessel, state.bays
    crane = state.cranes[vessel.deciding]
    now = crane.next_start
    level, share_from, share_to = crane_zone(state, now)
    share = share_to - share_from
    finish = max(level, vessel.cluster_bound, vessel.makespan)
    unit = vessel.total_work / vessel.tasks
    spacing = vessel.margin + 1
    left, right = _neighbour(state, -1, now), _neighbour(state, 1, now)

    for row in range(vessel.rows):
        candidate, out = state.candidates[row], features[row]
        if candidate.task == PASS:
            out[0] = 1.0
            continue
        task, window = state.tasks[candidate.task], state.windows[candidate.window]
        end = candidate.start + task.duration
        moved = task.bay - (crane.bay if crane.free_at > window.ready else window.start_bay)
        work_from, work_to = bays[task.bay].work_before, bays[task.bay + 1].work_before
        out[1] = squash(task.duration, unit)
        out[2] = squash(candidate.start - now, unit / 4)
        out[3] = squash(vessel.travel_time * abs(moved), unit / 4)
        out[4] = squash(moved, spacing)
        out[5] = sign(moved) * crane.heading
        out[6] = squash(work_to - work_from - task.duration, unit)
        out[7] = squash(work_from - share_from, unit)
        out[8] = squash(share_to - work_to, unit)
        out[9] = squash(min(share_to, work_to) - max(share_from, work_from) - task.duration, unit / 2)
        out[10] = squash(work_from + work_to - share_from - share_to, share + unit)
        out[11] = squash(level - end, unit)
        out[12] = squash(finish - candidate.start - busiest_cluster(state, task.bay), 2 * unit)
        out[13] = squash(task.bay - state.cranes[left].bay - spacing, spacing) if left >= 0 else 1.0
        out[14] = squash(state.cranes[right].bay - task.bay - spacing, spacing) if right >= 0 else 1.0
        out[15] = squash(share_from - bays[max(1, task.bay - vessel.margin)].work_before, unit)
        out[16] = squash(bays[min(vessel.bays + 1, task.bay + spacing)].work_before - share_to, unit)
        to_end_bay = vessel.travel_time * abs(window.end_bay - task.bay)
        out[17] = squash(window.withdraw - to_end_bay - end, unit) if window.withdraw < NEVER else 1.0
        out[18] = squash(cut_error(state, row, 1, share_from), unit / 4)
        out[19] = squash(cut_error(state, row, -1, vessel.work_left - share_to), unit / 4)

    context[0] = 1.0 - vessel.work_left / vessel.total_work
    context[1] = squash(share, 4 * unit)
    context[4] = crane.heading
    for side, neighbour in enumerate((left, right)):
        if neighbour >= 0:
            context[2 + side] = 1.0
            context[5 + side] = state.cranes[neighbour].heading
            context[7 + side] = squash(state.cranes[neighbour].free_at - now, unit)
    context[9] = squash(vessel.cluster_bound - level, 2 * unit)
    context[10] = squash(vessel.makespan - level, unit)
    context[11] = squash(vessel.travel_time, unit / 16)
    withdraw = _withdraws_at(state, crane, now)
    context[12] = squash(withdraw - now, 4 * unit) if withdraw < NEVER else 1.0
    for index in range(vessel.cranes):
        context[13] += state.cranes[index].passed / vessel.cranes
        context[16] += state.cranes[index].heading / vessel.cranes
    left_excess, right_excess = imbalance(state, now, level)
    context[14], context[15] = squash(left_excess, unit / 2), squash(right_excess, unit / 2)


@inlined
def _neighbour(state: State, side: int, now: int) -> int:
    """The nearest crane on one side that has not left for good, or -1."""
    index = state.vessel.deciding + side
    while 0 <= index < state.vessel.cranes:
        if state.windows[state.cranes[index].end_window - 1].withdraw > now:
            return index
        index += side
    return -1


@inlined
def _withdraws_at(state: State, crane: Table, now: int) -> int:
    for index in range(crane.first_window, crane.end_window):
        if state.windows[index].withdraw > now:
            return state.windows[index].withdraw
    return now

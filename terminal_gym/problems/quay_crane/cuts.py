"""Measures how evenly the remaining work can be divided among the cranes, given that a task cannot be split.

A crane that travels in one direction leaves whatever it skips to the cranes behind it: the bays that it has passed, and
the last tasks of any bay that it works. The border between their work and its own is a *cut*. A good schedule loses
most of its time where the ideal cut falls inside a long task.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import State
from terminal_gym.problems.quay_crane.partial_schedule import working_time
from terminal_gym.problems.quay_crane.state import PASS, UNPLACED

_LONGEST_CHAIN = 6  # the most tasks of one precedence chain that are examined


@inlined
def cut_error(state: State, row: int, direction: int, target: int) -> int:
    """Return the smallest possible difference between `target` and the work that the deciding crane leaves behind.

    The crane takes the task of candidate `row`. It may also take the first few tasks of three precedence chains: this
    candidate's, and those of the next two candidates in `direction` (1 for right, -1 for left).
    """
    first = state.candidates[row].task
    error = _work_behind(state, state.tasks[first].bay, direction) - target
    if error >= 0:
        return error
    second, third = _task_of(state, row + direction), _task_of(state, row + 2 * direction)
    far = state.tasks[third if third != UNPLACED else second if second != UNPLACED else first].bay
    excess = _work_behind(state, far + direction, direction) - target - state.tasks[first].duration
    if excess <= 0:
        return -excess
    least, first = excess, state.tasks[first].successor
    for _ in range(_LONGEST_CHAIN):
        rest, task = excess, second
        for _ in range(_LONGEST_CHAIN):
            least = min(least, _prefix_error(state, third, rest))
            if task == UNPLACED or rest <= 0:
                break
            rest, task = rest - state.tasks[task].duration, state.tasks[task].successor
        if first == UNPLACED or excess <= 0:
            break
        excess, first = excess - state.tasks[first].duration, state.tasks[first].successor
    return least


@inlined
def _prefix_error(state: State, task: int, work: int) -> int:
    """Return the smallest difference between `work` and the duration of a prefix of the chain from `task`."""
    least = abs(work)
    for _ in range(_LONGEST_CHAIN):
        if task == UNPLACED or work <= 0:
            break
        work, task = work - state.tasks[task].duration, state.tasks[task].successor
        least = min(least, abs(work))
    return least


@inlined
def _task_of(state: State, row: int) -> int:
    """Return the task of candidate `row`, or UNPLACED if that candidate is the pass or does not exist."""
    return (
        state.candidates[row].task if 0 <= row < state.vessel.rows and state.candidates[row].task != PASS else UNPLACED
    )


@inlined
def _work_behind(state: State, bay: int, direction: int) -> int:
    """Return the remaining work in the bays that a crane travelling in `direction` passes before `bay`."""
    return state.bays[bay].work_before if direction > 0 else state.vessel.work_left - state.bays[bay + 1].work_before


@inlined
def imbalance(state: State, now: int, balanced_end: int) -> tuple[float, float]:
    """Return the worst overload to the left, and to the right, of any crane that has begun work.

    The overload on one side is the work there beyond the zones of the cranes there, divided by their number.
    """
    vessel, zone_border, left, right = state.vessel, 0, 0.0, 0.0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        bay = min(vessel.bays, max(1, crane.bay))
        left = max(left, (state.bays[bay].work_before - zone_border) / max(1, index) * (crane.free_at > 0))
        zone_border += working_time(state, crane, now, balanced_end)
        beyond = (zone_border - state.bays[bay + 1].work_before) / max(1, vessel.cranes - 1 - index)
        right = max(right, beyond * (crane.free_at > 0))
    return left, right

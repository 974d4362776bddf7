"""How evenly whole tasks let the work be cut between a crane and those behind it.

A sweeping crane leaves them all that it passes over: the bays behind it, and the last tasks of any bay that it works.
Most of a good schedule's loss comes from cuts that fall inside a long task.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import State
from terminal_gym.problems.quay_crane.partial_schedule import working_time
from terminal_gym.problems.quay_crane.state import PASS, UNPLACED

_LONGEST_CHAIN = 6  # that is looked down


@inlined
def cut_error(state: State, row: int, heading: int, due: int) -> int:
    """The least by which the work left behind can miss `due`, taking this row and any first tasks of two more."""
    first = state.candidates[row].task
    error = _work_behind(state, state.tasks[first].bay, heading) - due
    if error >= 0:
        return error
    second, third = _task_of(state, row + heading), _task_of(state, row + 2 * heading)
    far = state.tasks[third if third != UNPLACED else second if second != UNPLACED else first].bay
    excess = _work_behind(state, far + heading, heading) - due - state.tasks[first].duration
    if excess <= 0:
        return -excess
    least, first = excess, state.tasks[first].follower
    for _ in range(_LONGEST_CHAIN):
        rest, task = excess, second
        for _ in range(_LONGEST_CHAIN):
            least = min(least, _nearest(state, third, rest))
            if task == UNPLACED or rest <= 0:
                break
            rest, task = rest - state.tasks[task].duration, state.tasks[task].follower
        if first == UNPLACED or excess <= 0:
            break
        excess, first = excess - state.tasks[first].duration, state.tasks[first].follower
    return least


@inlined
def _nearest(state: State, task: int, work: int) -> int:
    """How near some first tasks of a chain come to that much work."""
    least = abs(work)
    for _ in range(_LONGEST_CHAIN):
        if task == UNPLACED or work <= 0:
            break
        work, task = work - state.tasks[task].duration, state.tasks[task].follower
        least = min(least, abs(work))
    return least


@inlined
def _task_of(state: State, row: int) -> int:
    return (
        state.candidates[row].task if 0 <= row < state.vessel.rows and state.candidates[row].task != PASS else UNPLACED
    )


@inlined
def _work_behind(state: State, bay: int, heading: int) -> int:
    """In the bays that a crane with this heading has passed on reaching `bay`."""
    return state.bays[bay].work_before if heading > 0 else state.vessel.work_left - state.bays[bay + 1].work_before


@inlined
def imbalance(state: State, now: int, level: int) -> tuple[float, float]:
    """The most by which the cranes to the left of any that has begun, and to the right, have more than their shares."""
    vessel, share, left, right = state.vessel, 0, 0.0, 0.0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        bay = min(vessel.bays, max(1, crane.bay))
        left = max(left, (state.bays[bay].work_before - share) / max(1, index) * (crane.free_at > 0))
        share += working_time(state, crane, now, level)
        beyond = (share - state.bays[bay + 1].work_before) / max(1, vessel.cranes - 1 - index)
        right = max(right, beyond * (crane.free_at > 0))
    return left, right

"""Where an episode is heading, for the reward and the context.

The bound cannot charge for a machine that is left waiting, since it may yet be given work in the past. A learner that
followed the bound would put such charges off for ever. Here, all wait until the latest hand-over.
"""

from typing import NamedTuple

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.unloading import dynamics
from terminal_gym.problems.unloading.robust import PENALTY
from terminal_gym.problems.unloading.state import NONE, UnloadingState

_BLUR = 0.1  # of the time left


class Estimate(NamedTuple):
    level: float  # when the quay cranes' time adds up to the work left
    last_end: int  # of the tasks that have begun
    waiting: int  # of the quay cranes, for a truck
    idle: int  # quay cranes without a task, or with one that they cannot start yet


@inlined
def outlook(state: UnloadingState) -> Estimate:
    vessel, waiting, idle, last_end = state.vessel, 0, 0, state.vessel.makespan
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        wait = (crane.task != NONE) * max(0, vessel.clock - crane.lifted_at)
        waiting, last_end = waiting + wait, max(last_end, crane.free_at + wait)
        idle += crane.task == NONE or crane.blockers > 0
    return Estimate(
        partial_schedule.balanced_finish(state, vessel.clock) + waiting / vessel.cranes, last_end, waiting, idle
    )


@inlined
def estimate(state: UnloadingState) -> float:
    """With scenarios, the objective if each has the nominal times' regret."""
    vessel = state.vessel
    if vessel.objective:
        return vessel.objective
    ahead = outlook(state)
    blur = _BLUR * (ahead.level - vessel.clock)
    quay_end = soft_max(ahead.level, max(ahead.last_end, vessel.cluster_bound), blur) + vessel.least_tail
    fleets_end = max(dynamics.truck_bound(state), dynamics.yard_bound(state), vessel.stacked_by)
    nominal = soft_max(quay_end, fleets_end, blur)
    if vessel.cases == 1:
        return nominal
    bests = longest = 0
    for index in range(vessel.cases):
        bests, longest = bests + state.cases[index].best, max(longest, state.cases[index].best)
    regret = nominal / state.cases[0].best
    return regret * longest if vessel.minimax else nominal + PENALTY * bests * max(0.0, regret - 1 - vessel.p)

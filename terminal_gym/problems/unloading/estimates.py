"""An estimate of an episode's final objective, for the reward and the context features.

A lower bound cannot charge for a machine that is left waiting, because a later action may still fill that idle time. An
agent rewarded by the bound would postpone such charges for ever. The estimate therefore assumes that every machine has
waited until the latest hand-over.
"""

from typing import NamedTuple

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.unloading import dynamics
from terminal_gym.problems.unloading.robust import PENALTY
from terminal_gym.problems.unloading.state import NONE, UnloadingState

_SMOOTHING = 0.1  # the width of the smooth maximum, as a fraction of the remaining time


class QuayEstimate(NamedTuple):
    """The quay cranes' situation, assuming that each has waited until the latest hand-over."""

    balanced_end: float  # the time at which the cranes' time adds up to the remaining work
    last_end: int  # the latest end of a task that has begun
    waiting: int  # the total time for which the cranes have been waiting for a truck
    idle: int  # the number of cranes that have no task, or cannot start their task yet


@inlined
def estimate_quay(state: UnloadingState) -> QuayEstimate:
    """Estimate when the quay cranes will finish, and measure how much they are waiting."""
    vessel, waiting, idle, last_end = state.vessel, 0, 0, state.vessel.makespan
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        wait = (crane.task != NONE) * max(0, vessel.clock - crane.lifted_at)
        waiting, last_end = waiting + wait, max(last_end, crane.free_at + wait)
        idle += crane.task == NONE or crane.blockers > 0
    return QuayEstimate(
        partial_schedule.balanced_finish(state, vessel.clock) + waiting / vessel.cranes, last_end, waiting, idle
    )


@inlined
def nominal_makespan(state: UnloadingState) -> float:
    """Estimate the makespan under the nominal times."""
    vessel, quay = state.vessel, estimate_quay(state)
    smoothing = _SMOOTHING * (quay.balanced_end - vessel.clock)
    quay_end = soft_max(quay.balanced_end, max(quay.last_end, vessel.cluster_bound), smoothing) + vessel.least_tail
    fleets_end = max(dynamics.truck_bound(state), dynamics.yard_bound(state), vessel.stacked_by)
    return soft_max(quay_end, fleets_end, smoothing)


@inlined
def estimate(state: UnloadingState) -> float:
    """Return the estimated objective. With scenarios, assume that each has the same regret as the nominal times."""
    vessel = state.vessel
    if vessel.objective:
        return vessel.objective
    nominal = nominal_makespan(state)
    if vessel.cases == 1:
        return nominal
    sum_of_bests = longest_best = 0
    for index in range(vessel.cases):
        sum_of_bests, longest_best = sum_of_bests + state.cases[index].best, max(longest_best, state.cases[index].best)
    regret = nominal / state.cases[0].best
    return (
        regret * longest_best if vessel.minimax else nominal + PENALTY * sum_of_bests * max(0.0, regret - 1 - vessel.p)
    )

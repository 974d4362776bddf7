"""Look-ahead estimates of how an episode will end, for the reward and the context."""

from typing import NamedTuple

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max
from terminal_gym.problems.straddle_dual_cycle.layout import NONE
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import crane_finish

_SMOOTHING = 0.1  # the width of the smooth maximum, as a fraction of the time left


class Estimate(NamedTuple):
    """A summary of the carriers, and of the cranes that have work left."""

    clock: float  # the mean time of the carriers' last hand-overs
    finish: float  # a smooth maximum of the cranes' finishes, if no carrier is free before the clock
    mean_finish: float  # the mean of those finishes
    mean_opens_at: float  # the mean time at which the cranes' buffers are ready for their next hand-overs
    export_fraction: float  # the fraction of exports among each crane's next two containers


@inlined
def look_ahead(state: StraddleState) -> Estimate:
    """Estimate when the cranes will finish, and summarise what they need next."""
    vessel, clock = state.vessel, 0
    for index in range(vessel.carriers):
        clock += state.carriers[index].handover
    clock //= vessel.carriers
    finish, smoothing = float(vessel.makespan), _SMOOTHING * max(0, vessel.bound - clock)
    total_finish = total_opens_at = exports = busy_cranes = 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        if crane.next != NONE:
            container = state.containers[crane.next]
            own_finish = crane_finish(state, container, clock + container.trip)
            finish, total_finish, total_opens_at = (
                soft_max(finish, own_finish, smoothing),
                total_finish + own_finish,
                total_opens_at + crane.opens_at,
            )
            exports += int(container.is_export)
            exports += int(container.follower != NONE and state.containers[container.follower].is_export)
            busy_cranes += 1
    cranes = max(1, busy_cranes)
    return Estimate(float(clock), finish, total_finish / cranes, total_opens_at / cranes, exports / (2 * cranes))


@inlined
def estimate(state: StraddleState) -> float:
    """Estimate the makespan, for the reward. The estimate is never below the fleet bound.

    The bound charges only for delaying the crane that finishes last. This estimate charges for delaying any crane.
    """
    vessel = state.vessel
    return max(look_ahead(state).finish, vessel.fleet_bound) if vessel.containers_left else float(vessel.bound)

"""Where an episode is heading, for the reward and the context."""

from typing import NamedTuple

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import soft_max
from terminal_gym.problems.straddle_dual_cycle.layout import NONE
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import crane_finish

_BLUR = 0.1  # of the time left


class Estimate(NamedTuple):
    clock: float  # the carriers' mean last hand-over
    finish: float  # the cranes' last, where none gets its next container before the clock
    mean_finish: float
    need: float  # when the mean crane at work opens for its next container
    exports: float  # the part of the cranes' next two containers that are exports


@inlined
def outlook(state: StraddleState) -> Estimate:
    vessel, clock = state.vessel, 0
    for index in range(vessel.carriers):
        clock += state.carriers[index].handover
    clock //= vessel.carriers
    finish, blur = float(vessel.makespan), _BLUR * max(0, vessel.bound - clock)
    total = need = exports = at_work = 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        if crane.next != NONE:
            container = state.containers[crane.next]
            own = crane_finish(state, container, clock + container.trip)
            finish, total, need = soft_max(finish, own, blur), total + own, need + crane.opens_at
            exports += int(container.is_export)
            exports += int(container.follower != NONE and state.containers[container.follower].is_export)
            at_work += 1
    cranes = max(1, at_work)
    return Estimate(float(clock), finish, total / cranes, need / cranes, exports / (2 * cranes))


@inlined
def estimate(state: StraddleState) -> float:
    """Unlike the bound, this charges for holding up any crane, and not only the one that is last so far."""
    vessel = state.vessel
    return max(outlook(state).finish, vessel.fleet_bound) if vessel.containers_left else float(vessel.bound)

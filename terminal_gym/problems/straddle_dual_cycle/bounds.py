"""Lower bounds on the makespan, from the cranes' own work and from the fleet's least travel."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState, allocate, load, sizes
from terminal_gym.problems.straddle_dual_cycle.timing import clear_schedule, crane_finish


def lower_bound(instance: StraddleInstance) -> int:
    """Return the bound of an empty schedule, which holds for every schedule of the instance."""
    state = allocate(sizes(instance))
    state = state._replace(vessel=state.vessel[()])
    load(instance, state)
    clear_schedule(state)
    init_bounds(state)
    return int(state.vessel["bound"])


@kernel
def init_bounds(state: StraddleState) -> None:
    """Set the totals of remaining work and the bounds for an empty schedule."""
    vessel = state.vessel
    vessel.exports_left = vessel.imports_left = vessel.export_work = vessel.carriers_used = vessel.bound = 0
    for index in range(vessel.containers):
        container = state.containers[index]
        count_work(state, container, 1)
        if container.is_export:
            vessel.bound = max(vessel.bound, container.trip + container.quay_time + container.work_after)
    update_bounds(state)


@inlined
def count_work(state: StraddleState, container: Table, change: int) -> None:
    """Add a container to the fleet's remaining work if `change` is 1, or remove it if `change` is -1."""
    vessel = state.vessel
    if container.is_export:
        vessel.exports_left += change
        vessel.export_work += change * (container.least_approach + container.trip)
    elif container.follower != NONE:  # a crane's last import may stay in the buffer until the ship has left
        vessel.imports_left += change


@inlined
def update_bounds(state: StraddleState) -> None:
    """Recompute the crane bound and the fleet bound, and raise the episode's bound to the greater.

    The crane bound is the latest finish of any crane. The fleet bound is the time at which the carriers would end if
    they shared their past work and their least remaining work evenly.
    """
    vessel = state.vessel
    earliest = NEVER
    for index in range(vessel.carriers):
        earliest = min(earliest, state.carriers[index].handover)
    vessel.crane_bound = vessel.makespan
    for index in range(vessel.cranes):
        if state.cranes[index].next != NONE:
            container = state.containers[state.cranes[index].next]
            vessel.crane_bound = max(vessel.crane_bound, crane_finish(state, container, earliest + container.trip))

    # A carrier's first job needs no approach. An import that follows an import needs a round trip to a slot.
    work = vessel.export_work - (vessel.carriers - vessel.carriers_used) * vessel.longest_approach
    work = max(0, work) + max(0, vessel.imports_left - vessel.exports_left - vessel.carriers) * vessel.round_trip
    for index in range(vessel.carriers):
        work += min(state.carriers[index].handover, vessel.crane_bound)
    vessel.fleet_bound = (work + vessel.carriers - 1) // vessel.carriers
    vessel.bound = max(vessel.bound, vessel.crane_bound, vessel.fleet_bound)

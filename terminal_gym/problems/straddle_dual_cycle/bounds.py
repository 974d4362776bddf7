"""Lower bounds on the makespan: the cranes' own work, and the fleet's least travel."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState, allocate, load, sizes
from terminal_gym.problems.straddle_dual_cycle.timing import clear_schedule, crane_finish


def lower_bound(instance: StraddleInstance) -> int:
    state = allocate(sizes(instance))
    state = state._replace(vessel=state.vessel[()])
    load(instance, state)
    clear_schedule(state)
    open_bounds(state)
    return int(state.vessel["bound"])


@kernel
def open_bounds(state: StraddleState) -> None:
    """Set the bounds of an empty schedule."""
    vessel = state.vessel
    vessel.exports_left = vessel.imports_left = vessel.export_work = vessel.carriers_used = vessel.bound = 0
    for index in range(vessel.containers):
        container = state.containers[index]
        count_work(state, container, 1)
        if container.is_export:
            vessel.bound = max(vessel.bound, container.trip + container.quay_time + container.work_after)
    renew_bounds(state)


@inlined
def count_work(state: StraddleState, container: Table, change: int) -> None:
    vessel = state.vessel
    if container.is_export:
        vessel.exports_left += change
        vessel.export_work += change * (container.least_approach + container.trip)
    elif container.follower != NONE:  # a crane's last import may stay in the buffer until the ship has left
        vessel.imports_left += change


@inlined
def renew_bounds(state: StraddleState) -> None:
    vessel = state.vessel
    soonest = NEVER
    for index in range(vessel.carriers):
        soonest = min(soonest, state.carriers[index].handover)
    vessel.crane_bound = vessel.makespan
    for index in range(vessel.cranes):
        if state.cranes[index].next != NONE:
            container = state.containers[state.cranes[index].next]
            vessel.crane_bound = max(vessel.crane_bound, crane_finish(state, container, soonest + container.trip))

    # A carrier's first job needs no approach. An import that follows an import needs a round trip to a slot.
    work = vessel.export_work - (vessel.carriers - vessel.carriers_used) * vessel.longest_approach
    work = max(0, work) + max(0, vessel.imports_left - vessel.exports_left - vessel.carriers) * vessel.round_trip
    for index in range(vessel.carriers):
        work += min(state.carriers[index].handover, vessel.crane_bound)
    vessel.fleet_bound = (work + vessel.carriers - 1) // vessel.carriers
    vessel.bound = max(vessel.bound, vessel.crane_bound, vessel.fleet_bound)

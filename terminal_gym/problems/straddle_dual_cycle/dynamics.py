"""The dynamics of straddle carriers: choose a crane's next container, then its carrier.

An import's slot is chosen only once its carrier's next job is known, because the slot affects only the route to that
job. The schedule is the same as if the slot had been chosen at the lift.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle import slots
from terminal_gym.problems.straddle_dual_cycle.bounds import count_work, init_bounds, update_bounds
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.state import CARRIER, CONTAINER, LAST_SLOT, SLOT, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import approach_time, clear_schedule, handover_time, serve, store


@inlined
def reset(state: StraddleState) -> int:
    """Begin an episode with an empty schedule, and return the number of legal actions."""
    vessel = state.vessel
    clear_schedule(state)
    init_bounds(state)
    slots.free_all(state)
    vessel.containers_left = vessel.containers
    vessel.choosing, vessel.rows = CONTAINER, _list_containers(state)
    return vessel.rows


@inlined
def step(state: StraddleState, row: int) -> int:
    """Apply the candidate action in `row`, and return the number of legal actions that follow: 0 at the end."""
    vessel, candidate = state.vessel, state.candidates[row]
    carrier = state.carriers[candidate.carrier]
    if vessel.choosing == CONTAINER:
        vessel.choosing, vessel.rows = CARRIER, _list_carriers(state, candidate.container)
        return vessel.rows
    if vessel.choosing == CARRIER and carrier.holding != NONE:
        vessel.choosing, vessel.rows = SLOT, slots.list_slots(state, candidate.carrier, candidate.container)
        return vessel.rows
    if vessel.choosing != CARRIER:
        store(state, carrier, candidate.slot)
        slots.take(state, candidate)
    if vessel.choosing != LAST_SLOT:
        vessel.carriers_used += carrier.crane == NONE
        vessel.containers_left -= 1
        serve(state, candidate.container, candidate.carrier, candidate.handover)
        count_work(state, state.containers[candidate.container], -1)
        update_bounds(state)
    if vessel.containers_left > 0:
        vessel.choosing, vessel.rows = CONTAINER, _list_containers(state)
        return vessel.rows
    vessel.choosing, vessel.rows = LAST_SLOT, 0
    for index in range(vessel.carriers_used):
        if state.carriers[index].holding != NONE:
            vessel.rows = slots.list_last_slots(state, index)
            break
    return vessel.rows


@inlined
def bound(state: StraddleState) -> float:
    """Return a lower bound on this episode's makespan. At the end it equals the makespan."""
    return state.vessel.bound


@inlined
def detour(state: StraddleState, carrier: Table, container: Table, approach: int) -> float:
    """Return how much this carrier's `approach` exceeds the least that any carrier could need for the container.

    If the carrier holds an import, the mean loaded trip is subtracted too, because it must visit a slot anyway.
    """
    return approach - container.least_approach - (carrier.holding != NONE) * state.vessel.mean_trip


@inlined
def _list_containers(state: StraddleState) -> int:
    """List each crane's next container as a candidate, and return their number.

    Each candidate assumes the carrier with the least `_pairing_cost`. The next stage may still choose any carrier.
    """
    vessel, rows = state.vessel, 0
    for crane in range(vessel.cranes):
        if state.cranes[crane].next == NONE:
            continue
        candidate, least = state.candidates[rows], float(NEVER)
        candidate.container = state.cranes[crane].next
        container = state.containers[candidate.container]
        for index in range(min(vessel.carriers_used + 1, vessel.carriers)):
            carrier = state.carriers[index]
            if carrier.holding != NONE:  # skip the search for a slot if no slot could beat the best so far
                at_best = slots.via_slot_bound(state, carrier.crane, container)
                if _pairing_cost(state, carrier, container, at_best) >= least:
                    continue
            approach, slot = _quickest_approach(state, carrier, container)
            cost = _pairing_cost(state, carrier, container, approach)
            if cost < least:
                least, candidate.carrier, candidate.slot, candidate.approach = cost, index, slot, approach
        candidate.handover = handover_time(state, state.carriers[candidate.carrier], container, candidate.approach)
        rows += 1
    return rows


@inlined
def _list_carriers(state: StraddleState, index: int) -> int:
    """List the used carriers and one unused carrier as candidates for container `index`. Return their number."""
    container = state.containers[index]
    rows = min(state.vessel.carriers_used + 1, state.vessel.carriers)  # unused carriers are all alike
    for row in range(rows):
        candidate, carrier = state.candidates[row], state.carriers[row]
        candidate.container, candidate.carrier = index, row
        candidate.approach, candidate.slot = _quickest_approach(state, carrier, container)
        candidate.handover = handover_time(state, carrier, container, candidate.approach)
    return rows


@inlined
def _quickest_approach(state: StraddleState, carrier: Table, container: Table) -> tuple[int, int]:
    """Return the carrier's least travel time to the container, and the slot for its held import or NONE."""
    if carrier.holding == NONE:
        return approach_time(state, carrier, container), NONE
    shortcut = slots.quickest_via_slot(state, carrier.crane, container)
    return shortcut.time, shortcut.slot


@inlined
def _pairing_cost(state: StraddleState, carrier: Table, container: Table, approach: int) -> float:
    return handover_time(state, carrier, container, approach) + detour(state, carrier, container, approach)

"""The free slots, kept in order from the nearest to the farthest so that a search among them can stop early."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE, empty_run
from terminal_gym.problems.straddle_dual_cycle.state import MAX_SLOT_ACTIONS, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import handover_time


@inlined
def free_all(state: StraddleState) -> None:
    """Mark every slot as free, and clear the cached shortcuts."""
    vessel = state.vessel
    vessel.free_slots = vessel.slots
    for index in range(vessel.slots):
        state.free[index], state.slots[index].taken = state.nearest_first[index], False
    for crane in range(vessel.cranes):
        for other in range(vessel.cranes):
            state.shortcuts[crane, other].origin = NONE


@inlined
def take(state: StraddleState, candidate: Table) -> None:
    """Remove the candidate's slot from the free slots, keeping their order."""
    free = state.free
    state.vessel.free_slots -= 1
    state.slots[candidate.slot].taken = True
    for position in range(candidate.position, state.vessel.free_slots):
        free[position] = free[position + 1]


@inlined
def quickest_via_slot(state: StraddleState, crane: int, container: Table) -> Table:
    """Return the quickest route from a crane through a free slot to a container, as a `SHORTCUT` record.

    The container must be the next of its own crane. The record is cached until the container's origin changes or the
    slot is taken.
    """
    shortcut = state.shortcuts[crane, container.crane]
    if shortcut.origin != container.origin or state.slots[shortcut.slot].taken:
        direct, at_best, least = _direct_time(state, crane, container), via_slot_bound(state, crane, container), NEVER
        for position in range(state.vessel.free_slots):
            if least <= max(at_best, _bound_from(state, position, direct)):
                break
            time = _time_via_slot(state, crane, state.free[position], container)
            if time < least:
                least, shortcut.slot = time, state.free[position]
        shortcut.origin, shortcut.time = container.origin, least
    return shortcut


@inlined
def via_slot_bound(state: StraddleState, crane: int, container: Table) -> int:
    """Return a lower bound on the time of `quickest_via_slot`, without a search.

    A cached time is such a bound, because taking slots never makes a route quicker.
    """
    shortcut = state.shortcuts[crane, container.crane]
    return shortcut.time if shortcut.origin == container.origin else max(0, _direct_time(state, crane, container))


@inlined
def list_slots(state: StraddleState, carrier_index: int, index: int) -> int:
    """List as candidates the slots that allow the earliest hand-over of container `index`. Return their number.

    Ties go to the farthest slots, which keeps the near ones free.
    """
    carrier, container = state.carriers[carrier_index], state.containers[index]
    direct, opens_at = _direct_time(state, carrier.crane, container), state.cranes[container.crane].opens_at
    # Bisect for the first slot that must make the carrier late. The best slots lie around it, so search from there
    # towards the cranes, and then away from them.
    late, beyond, rows = 0, state.vessel.free_slots, 0
    while late < beyond:
        middle = (late + beyond) // 2
        if handover_time(state, carrier, container, _bound_from(state, middle, direct)) > opens_at:
            beyond = middle
        else:
            late = middle + 1
    for searched in range(state.vessel.free_slots):
        position = late - 1 - searched if searched < late else searched
        if rows == MAX_SLOT_ACTIONS:
            worst = state.candidates[rows - 1].handover
            if worst == opens_at or worst < handover_time(
                state, carrier, container, _bound_from(state, position, direct)
            ):
                break
        approach = _time_via_slot(state, carrier.crane, state.free[position], container)
        handover = handover_time(state, carrier, container, approach)
        row = _insertion_row(state.candidates, rows, handover, position)
        if row < MAX_SLOT_ACTIONS:
            _write_candidate(state, row, index, carrier_index, position, approach, handover)
            rows = min(rows + 1, MAX_SLOT_ACTIONS)
    return rows


@inlined
def list_last_slots(state: StraddleState, carrier_index: int) -> int:
    """List the nearest slots as candidates for an import that is its carrier's last job. Return their number."""
    carrier, rows = state.carriers[carrier_index], min(state.vessel.free_slots, MAX_SLOT_ACTIONS)
    for row in range(rows):
        trip = state.to_slot[carrier.crane, state.free[row]]
        _write_candidate(state, row, carrier.holding, carrier_index, row, trip, carrier.handover + trip)
    return rows


@inlined
def _insertion_row(candidates: Table, rows: int, handover: int, position: int) -> int:
    """Return the row at which a slot belongs among the sorted candidates, and shift the worse ones down by one."""
    row = rows
    while row > 0 and (candidates[row - 1].handover, -candidates[row - 1].position) > (handover, -position):
        if row < MAX_SLOT_ACTIONS:
            candidates[row] = candidates[row - 1]
        row -= 1
    return row


@inlined
def _write_candidate(
    state: StraddleState, row: int, container: int, carrier: int, position: int, approach: int, handover: int
) -> None:
    candidate = state.candidates[row]
    candidate.container, candidate.carrier, candidate.slot, candidate.position = (
        container,
        carrier,
        state.free[position],
        position,
    )
    candidate.approach, candidate.handover = approach, handover


@inlined
def _time_via_slot(state: StraddleState, crane: int, slot: int, container: Table) -> int:
    return state.to_slot[crane, slot] + empty_run(state, state.vessel.cranes + slot, container.origin)


@inlined
def _direct_time(state: StraddleState, crane: int, container: Table) -> int:
    """Return the direct travel time from a crane to the container, or NONE if travel comes from a table."""
    return NONE if state.vessel.by_table else empty_run(state, crane, container.origin)


@inlined
def _bound_from(state: StraddleState, position: int, direct: int) -> int:
    """Return a lower bound on the time through the free slot at `position`, or through any farther slot.

    The bound uses `direct` only on a plane, because a table need not keep the triangle inequality.
    """
    nearest = state.slots[state.free[position]].nearest
    return nearest if direct == NONE else max(direct, 2 * nearest - direct)

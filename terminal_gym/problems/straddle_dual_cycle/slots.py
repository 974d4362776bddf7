"""The free slots, kept from the nearest to the farthest so that a search among them can stop early."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE, empty_run
from terminal_gym.problems.straddle_dual_cycle.state import SLOTS_OFFERED, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import handover_time


@inlined
def free_all(state: StraddleState) -> None:
    vessel = state.vessel
    vessel.free_slots = vessel.slots
    for index in range(vessel.slots):
        state.free[index], state.slots[index].taken = state.nearest_first[index], False
    for crane in range(vessel.cranes):
        for other in range(vessel.cranes):
            state.shortcuts[crane, other].origin = NONE


@inlined
def take(state: StraddleState, candidate: Table) -> None:
    free = state.free
    state.vessel.free_slots -= 1
    state.slots[candidate.slot].taken = True
    for position in range(candidate.position, state.vessel.free_slots):
        free[position] = free[position + 1]


@inlined
def quickest_way(state: StraddleState, crane: int, container: Table) -> Table:
    """The shortcut from a crane through a free slot to where some crane's next container is lifted."""
    shortcut = state.shortcuts[crane, container.crane]
    if shortcut.origin != container.origin or state.slots[shortcut.slot].taken:
        direct, at_best, least = _direct(state, crane, container), least_way(state, crane, container), NEVER
        for position in range(state.vessel.free_slots):
            if least <= max(at_best, _least_from(state, position, direct)):
                break
            time = _way(state, crane, state.free[position], container)
            if time < least:
                least, shortcut.slot = time, state.free[position]
        shortcut.origin, shortcut.time = container.origin, least
    return shortcut


@inlined
def least_way(state: StraddleState, crane: int, container: Table) -> int:
    """A bound on the quickest way, without a search. Taking slots never makes one quicker."""
    shortcut = state.shortcuts[crane, container.crane]
    return shortcut.time if shortcut.origin == container.origin else max(0, _direct(state, crane, container))


@inlined
def list_slots(state: StraddleState, carrier_index: int, index: int) -> int:
    """The slots that allow the soonest hand-over, and of equals the farthest, which leaves the near ones free."""
    carrier, container = state.carriers[carrier_index], state.containers[index]
    direct, opens_at = _direct(state, carrier.crane, container), state.cranes[container.crane].opens_at
    # The best lie around the first slot that must make the carrier late, so search inwards from there, then outwards.
    late, beyond, rows = 0, state.vessel.free_slots, 0
    while late < beyond:
        middle = (late + beyond) // 2
        if handover_time(state, carrier, container, _least_from(state, middle, direct)) > opens_at:
            beyond = middle
        else:
            late = middle + 1
    for searched in range(state.vessel.free_slots):
        position = late - 1 - searched if searched < late else searched
        if rows == SLOTS_OFFERED:
            worst = state.candidates[rows - 1].handover
            if worst == opens_at or worst < handover_time(
                state, carrier, container, _least_from(state, position, direct)
            ):
                break
        approach = _way(state, carrier.crane, state.free[position], container)
        handover = handover_time(state, carrier, container, approach)
        row = _make_room(state.candidates, rows, handover, position)
        if row < SLOTS_OFFERED:
            _write(state, row, index, carrier_index, position, approach, handover)
            rows = min(rows + 1, SLOTS_OFFERED)
    return rows


@inlined
def list_last_slots(state: StraddleState, carrier_index: int) -> int:
    """The nearest slots, for an import after which its carrier has no job."""
    carrier, rows = state.carriers[carrier_index], min(state.vessel.free_slots, SLOTS_OFFERED)
    for row in range(rows):
        trip = state.to_slot[carrier.crane, state.free[row]]
        _write(state, row, carrier.holding, carrier_index, row, trip, carrier.handover + trip)
    return rows


@inlined
def _make_room(candidates: Table, rows: int, handover: int, position: int) -> int:
    row = rows
    while row > 0 and (candidates[row - 1].handover, -candidates[row - 1].position) > (handover, -position):
        if row < SLOTS_OFFERED:
            candidates[row] = candidates[row - 1]
        row -= 1
    return row


@inlined
def _write(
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
def _way(state: StraddleState, crane: int, slot: int, container: Table) -> int:
    return state.to_slot[crane, slot] + empty_run(state, state.vessel.cranes + slot, container.origin)


@inlined
def _direct(state: StraddleState, crane: int, container: Table) -> int:
    return NONE if state.vessel.by_table else empty_run(state, crane, container.origin)


@inlined
def _least_from(state: StraddleState, position: int, direct: int) -> int:
    """A bound on the way through this free slot or any farther one. Only a plane has the triangle inequality."""
    nearest = state.slots[state.free[position]].nearest
    return nearest if direct == NONE else max(direct, 2 * nearest - direct)

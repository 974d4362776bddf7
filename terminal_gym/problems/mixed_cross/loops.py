"""The turns that make up a trailer loop.

Each row is a whole loop that fits the fleet. A turn's first row is the loop as it stands, and the others change one
part of it and fill in the later parts, so no turn is ever without a row.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import fallback
from terminal_gym.problems.mixed_cross.state import (
    BASE,
    DIGIT,
    INBOUND,
    INBOUND_BLOCK,
    NONE,
    OUTBOUND,
    OUTBOUND_BLOCK,
    PARTNER,
    SPELL_OUT,
    PortState,
)


@inlined
def surplus(state: PortState, ship: int) -> int:
    """How many more containers the ship has left to unload than to load."""
    return state.cargo[ship, INBOUND].left - state.cargo[ship, OUTBOUND].left


@inlined
def list_ships(state: PortState) -> int:
    """Each unfinished ship, with its first standby loop."""
    rows = 0
    for ship in range(state.terminal.ships):
        if state.cargo[ship, INBOUND].left + state.cargo[ship, OUTBOUND].left > 0:
            candidate = state.candidates[rows]
            inbound, outbound = fallback.first_loop(state, ship)
            draft(state, candidate, ship, inbound, ship, outbound)
            candidate.trailers = trailers_of(state, candidate, candidate.trips)
            candidate.more_trailers = candidate.more_metres = candidate.more_cost = 0
            rows += 1
    return rows


@inlined
def list_changes(state: PortState, row: int) -> int:
    """Make `row` the first, and offer its variants in the part that is being chosen."""
    loop, choosing = state.candidates[0], state.terminal.choosing
    state.candidates[0] = state.candidates[row]
    ship, inbound, partner, rows = loop.ship, loop.inbound, loop.partner, 1
    if choosing == INBOUND_BLOCK:
        if inbound != NONE:
            for slot in range(state.cargo[ship, INBOUND].blocks):
                if slot != inbound and state.yard_cranes[ship, INBOUND, slot].room > 0:
                    rows += _try(state, rows, ship, slot, ship, fallback.best_mate(state, ship, slot, ship), 0)
            if state.cargo[ship, OUTBOUND].left > 0:
                rows += _try(state, rows, ship, NONE, ship, fallback.busiest_outbound(state, ship), 0)
    elif choosing == PARTNER:
        if inbound != NONE and not state.terminal.separate:
            for other in range(state.terminal.ships):
                if other != ship and state.cargo[other, OUTBOUND].left > 0:
                    rows += _try(state, rows, ship, inbound, other, fallback.best_mate(state, ship, inbound, other), 0)
            if loop.outbound != NONE:
                rows += _try(state, rows, ship, inbound, ship, NONE, 0)
    elif choosing == OUTBOUND_BLOCK:
        if loop.outbound != NONE:
            for slot in range(state.cargo[partner, OUTBOUND].blocks):
                if slot != loop.outbound and state.yard_cranes[partner, OUTBOUND, slot].room > 0:
                    rows += _try(state, rows, ship, inbound, partner, slot, 0)
    else:
        rows = _list_trips(state, loop)
    return rows


@inlined
def _list_trips(state: PortState, loop: Table) -> int:
    """A loop that is already placed can only be filled up. Else an episode could take a step for each container."""
    most = most_trips(state, loop)
    rows = 1 + _try_trips(state, 1, most)
    if _twin(state, loop) == state.terminal.loops:
        reach = min(state.calls[loop.ship].reach, state.calls[loop.partner].reach)
        for trips in (
            _overflow(state, loop.ship, INBOUND, loop.inbound),
            _overflow(state, loop.partner, OUTBOUND, loop.outbound),
            abs(surplus(state, loop.partner)),
            int(min((loop.trailers - 1) * reach / max(loop.length, 1), most)),
        ):
            if 1 <= trips < most:
                rows += _try_trips(state, rows, trips)
        if rows < most:
            state.candidates[rows] = state.candidates[0]
            state.candidates[rows].pick = SPELL_OUT
            rows += 1
    return rows


@inlined
def list_digits(state: PortState, row: int) -> int:
    """Make `row` the first, and offer its trips with each other value of the next digit, from the highest."""
    terminal, loop, rows = state.terminal, state.candidates[0], 1
    state.candidates[0] = state.candidates[row]
    loop.pick, most = NONE, most_trips(state, loop)
    if terminal.choosing == DIGIT:
        terminal.digit //= BASE
    else:
        terminal.choosing, terminal.digit = DIGIT, 1
        while terminal.digit * BASE <= most:
            terminal.digit *= BASE
    other_digits = loop.trips - loop.trips // terminal.digit % BASE * terminal.digit
    for value in range(BASE):
        rows += _try_trips(state, rows, min(max(1, other_digits + value * terminal.digit), most))
    return rows


@inlined
def _try_trips(state: PortState, row: int, trips: int) -> bool:
    """The first row's loop with these trips, unless a row has them."""
    for earlier in range(row):
        if state.candidates[earlier].trips == trips:
            return False
    loop = state.candidates[0]
    return _try(state, row, loop.ship, loop.inbound, loop.partner, loop.outbound, trips)


@inlined
def _overflow(state: PortState, ship: int, side: int, slot: int) -> int:
    """What the ship's other yard cranes on that side have no room for."""
    left = state.cargo[ship, side].left
    for other in range(state.cargo[ship, side].blocks):
        if other != slot:
            left -= state.yard_cranes[ship, side, other].room
    return left


@inlined
def most_trips(state: PortState, loop: Table) -> int:
    most = state.terminal.containers
    for ship, side, slot in ((loop.ship, INBOUND, loop.inbound), (loop.partner, OUTBOUND, loop.outbound)):
        if slot != NONE:
            most = min(most, state.cargo[ship, side].left, state.yard_cranes[ship, side, slot].room)
    return most


@inlined
def draft(state: PortState, loop: Table, ship: int, inbound: int, partner: int, outbound: int) -> None:
    """Write a loop with its usual trips: its yard cranes' standby shares, and across ships no more than their odds."""
    loop.ship, loop.inbound, loop.partner, loop.outbound, loop.pick = ship, inbound, partner, outbound, NONE
    loop.length, loop.trips = fallback.loop_length(state, ship, inbound, partner, outbound), most_trips(state, loop)
    for limit in (
        0 if inbound == NONE else state.yard_cranes[ship, INBOUND, inbound].share,
        0 if outbound == NONE else state.yard_cranes[partner, OUTBOUND, outbound].share,
        0 if ship == partner else min(surplus(state, ship), -surplus(state, partner)),
    ):
        if limit > 0:
            loop.trips = min(loop.trips, limit)


@inlined
def _try(state: PortState, row: int, ship: int, inbound: int, partner: int, outbound: int, trips: int) -> bool:
    """Write a loop in `row`, with its usual trips for 0. Does it leave the standby plan its trailers?"""
    candidate = state.candidates[row]
    draft(state, candidate, ship, inbound, partner, outbound)
    if trips > 0:
        candidate.trips = trips
    candidate.trailers = trailers_of(state, candidate, candidate.trips)
    candidate.more_trailers, candidate.more_metres = (
        _added_trailers(state, candidate, _twin(state, candidate)),
        candidate.trips * candidate.length,
    )
    for one in (ship, partner) if ship != partner else (ship, NONE):
        if one != NONE:
            trailers, metres = fallback.trial(
                state, one, inbound if one == ship else NONE, outbound if one == partner else NONE, candidate.trips
            )
            candidate.more_trailers += trailers - state.calls[one].standby_trailers
            candidate.more_metres += metres - state.calls[one].standby_metres
    candidate.more_cost = state.terminal.metre_cost * candidate.more_metres
    return candidate.more_trailers <= state.terminal.spare


@inlined
def trailers_of(state: PortState, loop: Table, trips: int) -> int:
    return fallback.trailers_for(
        trips * loop.length, min(state.calls[loop.ship].reach, state.calls[loop.partner].reach)
    )


@inlined
def _twin(state: PortState, loop: Table) -> int:
    """The placed loop with the same route, or else the next free row."""
    index = _first_stop(state, loop).last_loop
    while index != NONE:
        other = state.loops[index]
        if other.partner == loop.partner and other.outbound == loop.outbound:
            return index
        index = other.earlier_loop
    return state.terminal.loops


@inlined
def _first_stop(state: PortState, loop: Table) -> Table:
    if loop.inbound == NONE:
        return state.yard_cranes[loop.ship, OUTBOUND, loop.outbound]
    return state.yard_cranes[loop.ship, INBOUND, loop.inbound]


@inlined
def _added_trailers(state: PortState, loop: Table, twin: int) -> int:
    if twin == state.terminal.loops:
        return trailers_of(state, loop, loop.trips)
    return trailers_of(state, loop, loop.trips + state.loops[twin].trips) - state.loops[twin].trailers


@inlined
def carry(state: PortState, loop: Table) -> None:
    """Take the loop's containers off its ships' and yard cranes' work."""
    state.terminal.metres += loop.trips * loop.length
    for ship, side, slot in ((loop.ship, INBOUND, loop.inbound), (loop.partner, OUTBOUND, loop.outbound)):
        if slot != NONE:
            state.cargo[ship, side].left -= loop.trips
            state.yard_cranes[ship, side, slot].room -= loop.trips
            state.terminal.moved += loop.trips


@inlined
def place(state: PortState, loop: Table) -> None:
    """Add the loop to the plan, or its trips to the same loop that is there."""
    terminal, twin = state.terminal, _twin(state, loop)
    added, placed = _added_trailers(state, loop, twin), state.loops[twin]
    if twin == terminal.loops:
        placed.ship, placed.inbound, placed.partner = loop.ship, loop.inbound, loop.partner
        placed.outbound, placed.length, placed.trips, placed.trailers = loop.outbound, loop.length, 0, 0
        stop = _first_stop(state, loop)
        placed.earlier_loop, stop.last_loop = stop.last_loop, twin
        terminal.loops += 1
    placed.trips += loop.trips
    placed.trailers += added
    terminal.spare -= added
    carry(state, loop)
    fallback.renew(state, loop.ship)
    if loop.partner != loop.ship:
        fallback.renew(state, loop.partner)

"""The decision stages that together choose one trailer loop.

Every candidate action is a complete loop that fits the fleet. After the ship stage, action 0 is the loop as it stands.
The other actions change one part of it and take defaults for the later parts. So no stage is ever without a legal
action. The `list_…` functions fill `state.candidates` and return the number of legal actions.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import fallback
from terminal_gym.problems.mixed_cross.state import (
    ANOTHER_NUMBER,
    BASE,
    DIGIT,
    INBOUND,
    INBOUND_BLOCK,
    NONE,
    OUTBOUND,
    OUTBOUND_BLOCK,
    PARTNER,
    PortState,
)


@inlined
def surplus(state: PortState, ship: int) -> int:
    """Return the ship's containers left to unload minus its containers left to load."""
    return state.cargo[ship, INBOUND].left - state.cargo[ship, OUTBOUND].left


@inlined
def list_ships(state: PortState) -> int:
    """List each ship that has containers left, with its first fallback loop."""
    count = 0
    for ship in range(state.terminal.ships):
        if state.cargo[ship, INBOUND].left + state.cargo[ship, OUTBOUND].left > 0:
            candidate = state.candidates[count]
            inbound, outbound = fallback.first_loop(state, ship)
            write_default_loop(state, candidate, ship, inbound, ship, outbound)
            candidate.trailers = trailers_of(state, candidate, candidate.trips)
            candidate.more_trailers = candidate.more_metres = candidate.more_cost = 0
            count += 1
    return count


@inlined
def list_changes(state: PortState, action: int) -> int:
    """Make the chosen loop action 0, and list the alternatives for the part that the current stage chooses."""
    loop, choosing = state.candidates[0], state.terminal.choosing
    state.candidates[0] = state.candidates[action]
    ship, inbound, partner, count = loop.ship, loop.inbound, loop.partner, 1
    if choosing == INBOUND_BLOCK:
        if inbound != NONE:
            for crane_index in range(state.cargo[ship, INBOUND].blocks):
                if crane_index != inbound and state.yard_cranes[ship, INBOUND, crane_index].room > 0:
                    count += _try_loop(
                        state, count, ship, crane_index, ship, fallback.best_match(state, ship, crane_index, ship), 0
                    )
            if state.cargo[ship, OUTBOUND].left > 0:
                count += _try_loop(state, count, ship, NONE, ship, fallback.busiest_outbound(state, ship), 0)
    elif choosing == PARTNER:
        if inbound != NONE and not state.terminal.separate:
            for other in range(state.terminal.ships):
                if other != ship and state.cargo[other, OUTBOUND].left > 0:
                    count += _try_loop(
                        state, count, ship, inbound, other, fallback.best_match(state, ship, inbound, other), 0
                    )
            if loop.outbound != NONE:
                count += _try_loop(state, count, ship, inbound, ship, NONE, 0)
    elif choosing == OUTBOUND_BLOCK:
        if loop.outbound != NONE:
            for crane_index in range(state.cargo[partner, OUTBOUND].blocks):
                if crane_index != loop.outbound and state.yard_cranes[partner, OUTBOUND, crane_index].room > 0:
                    count += _try_loop(state, count, ship, inbound, partner, crane_index, 0)
    else:
        count = _list_trips(state, loop)
    return count


@inlined
def _list_trips(state: PortState, loop: Table) -> int:
    """List the numbers of trips for the loop.

    If the plan already has the loop's route, the only alternative is the most trips possible. Without this limit, an
    episode could take a step for each container.
    """
    most = most_trips(state, loop)
    count = 1 + _try_trips(state, 1, most)
    if _find_route(state, loop) == state.terminal.loops:
        reach = min(state.calls[loop.ship].reach, state.calls[loop.partner].reach)
        for trips in (
            _overflow(state, loop.ship, INBOUND, loop.inbound),
            _overflow(state, loop.partner, OUTBOUND, loop.outbound),
            abs(surplus(state, loop.partner)),
            int(min((loop.trailers - 1) * reach / max(loop.length, 1), most)),
        ):
            if 1 <= trips < most:
                count += _try_trips(state, count, trips)
        if count < most:
            state.candidates[count] = state.candidates[0]
            state.candidates[count].choice = ANOTHER_NUMBER
            count += 1
    return count


@inlined
def list_digits(state: PortState, action: int) -> int:
    """Make the chosen loop action 0, and list the other values for the next digit of its trips, highest digit first."""
    terminal, loop, count = state.terminal, state.candidates[0], 1
    state.candidates[0] = state.candidates[action]
    loop.choice, most = NONE, most_trips(state, loop)
    if terminal.choosing == DIGIT:
        terminal.digit //= BASE
    else:
        terminal.choosing, terminal.digit = DIGIT, 1
        while terminal.digit * BASE <= most:
            terminal.digit *= BASE
    other_digits = loop.trips - loop.trips // terminal.digit % BASE * terminal.digit
    for value in range(BASE):
        count += _try_trips(state, count, min(max(1, other_digits + value * terminal.digit), most))
    return count


@inlined
def _try_trips(state: PortState, action: int, trips: int) -> bool:
    """Write the current loop with these trips, unless an earlier action has them. Return whether it is legal."""
    for earlier in range(action):
        if state.candidates[earlier].trips == trips:
            return False
    loop = state.candidates[0]
    return _try_loop(state, action, loop.ship, loop.inbound, loop.partner, loop.outbound, trips)


@inlined
def _overflow(state: PortState, ship: int, side: int, crane_index: int) -> int:
    """Return the number of containers for which the ship's other yard cranes on that side have no room."""
    left = state.cargo[ship, side].left
    for other in range(state.cargo[ship, side].blocks):
        if other != crane_index:
            left -= state.yard_cranes[ship, side, other].room
    return left


@inlined
def most_trips(state: PortState, loop: Table) -> int:
    """Return the most trips that the containers left and the room at the loop's yard cranes allow."""
    most = state.terminal.containers
    for ship, side, crane_index in ((loop.ship, INBOUND, loop.inbound), (loop.partner, OUTBOUND, loop.outbound)):
        if crane_index != NONE:
            most = min(most, state.cargo[ship, side].left, state.yard_cranes[ship, side, crane_index].room)
    return most


@inlined
def write_default_loop(state: PortState, loop: Table, ship: int, inbound: int, partner: int, outbound: int) -> None:
    """Write a loop with its default number of trips.

    The default is limited by the quotas of the loop's yard cranes. For a cross loop, it is also limited to the
    containers that the two ships cannot pair by themselves. A limit that is not positive is ignored.
    """
    loop.ship, loop.inbound, loop.partner, loop.outbound, loop.choice = ship, inbound, partner, outbound, NONE
    loop.length, loop.trips = fallback.loop_length(state, ship, inbound, partner, outbound), most_trips(state, loop)
    for limit in (
        0 if inbound == NONE else state.yard_cranes[ship, INBOUND, inbound].quota,
        0 if outbound == NONE else state.yard_cranes[partner, OUTBOUND, outbound].quota,
        0 if ship == partner else min(surplus(state, ship), -surplus(state, partner)),
    ):
        if limit > 0:
            loop.trips = min(loop.trips, limit)


@inlined
def _try_loop(state: PortState, action: int, ship: int, inbound: int, partner: int, outbound: int, trips: int) -> bool:
    """Write a loop as a candidate action, with its default trips if `trips` is 0.

    Returns:
        Whether the loop leaves enough trailers for the fallback completion.
    """
    candidate = state.candidates[action]
    write_default_loop(state, candidate, ship, inbound, partner, outbound)
    if trips > 0:
        candidate.trips = trips
    candidate.trailers = trailers_of(state, candidate, candidate.trips)
    candidate.more_trailers = _added_trailers(state, candidate, _find_route(state, candidate))
    candidate.more_metres = candidate.trips * candidate.length
    for second in range(1 + (ship != partner)):
        served = partner if second else ship
        trailers, metres = fallback.evaluate(
            state, served, inbound if served == ship else NONE, outbound if served == partner else NONE, candidate.trips
        )
        candidate.more_trailers += trailers - state.calls[served].fallback_trailers
        candidate.more_metres += metres - state.calls[served].fallback_metres
    candidate.more_cost = state.terminal.metre_cost * candidate.more_metres
    return candidate.more_trailers <= state.terminal.spare_trailers


@inlined
def trailers_of(state: PortState, loop: Table, trips: int) -> int:
    """Return the fewest trailers that can drive `trips` trips of the loop while its ships are worked."""
    return fallback.trailers_for(
        trips * loop.length, min(state.calls[loop.ship].reach, state.calls[loop.partner].reach)
    )


@inlined
def _find_route(state: PortState, loop: Table) -> int:
    """Return the index of the plan's loop with the same route, or else the next free index."""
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
def _added_trailers(state: PortState, loop: Table, route_index: int) -> int:
    """Return the trailers that the loop adds to the plan, given the result of `_find_route`."""
    if route_index == state.terminal.loops:
        return trailers_of(state, loop, loop.trips)
    return trailers_of(state, loop, loop.trips + state.loops[route_index].trips) - state.loops[route_index].trailers


@inlined
def carry(state: PortState, loop: Table) -> None:
    """Count the loop's metres, and subtract its containers from what its ships and yard cranes have left."""
    state.terminal.metres += loop.trips * loop.length
    for ship, side, crane_index in ((loop.ship, INBOUND, loop.inbound), (loop.partner, OUTBOUND, loop.outbound)):
        if crane_index != NONE:
            state.cargo[ship, side].left -= loop.trips
            state.yard_cranes[ship, side, crane_index].room -= loop.trips
            state.terminal.moved += loop.trips


@inlined
def place(state: PortState, loop: Table) -> None:
    """Add the loop to the plan. If the plan has a loop with the same route, add the trips to that loop."""
    terminal, route_index = state.terminal, _find_route(state, loop)
    added, placed = _added_trailers(state, loop, route_index), state.loops[route_index]
    if route_index == terminal.loops:
        placed.ship, placed.inbound, placed.partner = loop.ship, loop.inbound, loop.partner
        placed.outbound, placed.length, placed.trips, placed.trailers = loop.outbound, loop.length, 0, 0
        stop = _first_stop(state, loop)
        placed.earlier_loop, stop.last_loop = stop.last_loop, route_index
        terminal.loops += 1
    placed.trips += loop.trips
    placed.trailers += added
    terminal.spare_trailers -= added
    carry(state, loop)
    fallback.update(state, loop.ship)
    if loop.partner != loop.ship:
        fallback.update(state, loop.partner)

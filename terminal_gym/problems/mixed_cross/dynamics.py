"""A mixed-cross episode: choose the berths, then the quay cranes, then the blocks, then the trailer loops.

A row is on offer only if the standby plan for all that is left still fits the fleet. Row 0 follows that plan.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.problems.mixed_cross import equipment, fallback, loops
from terminal_gym.problems.mixed_cross.state import BERTH, BLOCK, CRANES, DIGIT, NONE, SHIP, SPELL_OUT, TRIPS, PortState


@kernel
def reset(state: PortState) -> int:
    """`spare` ends below 0 if no standby plan is found, and then the episode cannot be played."""
    terminal = state.terminal
    equipment.survey(state)
    for ship in range(terminal.ships):
        for berth in range(terminal.berths):
            equipment.equip(state, ship, berth, state.calls[ship].fewest_cranes)
            berthing = state.berthings[ship, berth]
            berthing.trailers, berthing.metres = fallback.trial(state, ship, NONE, NONE, 0)
    berth_in_order(state)
    _find_room(state)
    terminal.first_cost, terminal.first_metres = estimate(state), 0
    for ship in range(terminal.ships):
        terminal.first_metres += state.calls[ship].standby_metres
    terminal.rows = _list_berths(state)
    return terminal.rows


@kernel
def step(state: PortState, row: int) -> int:
    terminal, candidate = state.terminal, state.candidates[row]
    if terminal.choosing == BERTH:
        _move(state, candidate.ship, candidate.pick)
        terminal.berthed += 1
        terminal.rows = _list_berths(state) if terminal.berthed < terminal.ships else _begin_cranes(state)
    elif terminal.choosing == CRANES:
        if candidate.pick == NONE:
            terminal.rows = begin_blocks(state)
        else:
            equipment.equip(state, candidate.ship, state.calls[candidate.ship].berth, candidate.pick)
            fallback.renew(state, candidate.ship)
            _try_faster(state, candidate.ship)
            terminal.rows = _list_cranes(state)
    elif terminal.choosing == BLOCK:
        _take_block(state, candidate.ship, candidate.pick)
        terminal.rows = _list_blocks(state)
    elif candidate.pick == SPELL_OUT or (terminal.choosing == DIGIT and terminal.digit > 1):
        terminal.rows = loops.list_digits(state, row)
    elif terminal.choosing >= TRIPS:
        loops.place(state, candidate)
        terminal.choosing, terminal.rows = SHIP, loops.list_ships(state)
    else:
        terminal.choosing += 1
        terminal.rows = loops.list_changes(state, row)
    return terminal.rows


@kernel
def estimate(state: PortState) -> float:
    """The cost if the standby plan finished the episode."""
    cost = state.terminal.metre_cost * state.terminal.metres
    for ship in range(state.terminal.ships):
        cost += equipment.ship_cost(state, ship)
    return cost


@kernel
def bound(state: PortState) -> float:
    """What is settled, with the most quay cranes until they are, and each container left at its nearest block."""
    terminal = state.terminal
    cost = terminal.metre_cost * terminal.metres
    for ship in range(terminal.ships):
        call, blocks, metres = state.calls[ship], 0, 0
        hours = call.hours if terminal.choosing > CRANES else call.moves / (terminal.quay_rate * call.most_cranes)
        for side in range(2):
            cargo, shortest = state.cargo[ship, side], 2**31
            blocks += cargo.blocks if terminal.choosing > CRANES else min(1, cargo.containers)
            if terminal.choosing > BLOCK:
                for slot in range(cargo.blocks):
                    shortest = min(shortest, state.yard_cranes[ship, side, slot].loaded_leg)
                metres += cargo.left * shortest
        cost += equipment.equipment_cost(state, ship, hours, blocks) + terminal.metre_cost * metres
    return cost


@inlined
def clear(state: PortState) -> None:
    terminal = state.terminal
    terminal.choosing, terminal.spare = BERTH, terminal.fleet
    terminal.turn = terminal.berthed = terminal.loops = terminal.metres = terminal.moved = 0
    for ship in range(terminal.ships):
        state.calls[ship].standby_trailers = 0


@kernel
def berth_in_order(state: PortState) -> None:
    """Begin with the ships at the berths in the order listed, each with its fewest quay cranes."""
    clear(state)
    for berth in range(state.terminal.berths):
        state.holders[berth] = NONE
        if berth < state.terminal.ships:
            _moor(state, berth, berth)


@inlined
def _moor(state: PortState, ship: int, berth: int) -> None:
    state.holders[berth] = ship
    equipment.equip(state, ship, berth, state.calls[ship].fewest_cranes)
    fallback.renew(state, ship)


@inlined
def _move(state: PortState, ship: int, berth: int) -> None:
    """The ship that the standby plan has at that berth takes this one's."""
    other, left = state.holders[berth], state.calls[ship].berth
    if other != ship:
        state.holders[left] = NONE
        _moor(state, ship, berth)
        if other != NONE:
            _moor(state, other, left)


@inlined
def _move_adds(state: PortState, ship: int, berth: int) -> tuple[int, int]:
    """The trailers and metres that `_move` would add."""
    other, left = state.holders[berth], state.calls[ship].berth
    new, old = state.berthings[ship, berth], state.berthings[ship, left]
    trailers, metres = new.trailers - old.trailers, new.metres - old.metres
    if other != NONE:
        new, old = state.berthings[other, left], state.berthings[other, berth]
        trailers, metres = trailers + new.trailers - old.trailers, metres + new.metres - old.metres
    return trailers, metres


@inlined
def _find_room(state: PortState) -> None:
    """Move ships for as long as the fleet is too small and a move needs fewer trailers."""
    moved = True
    while moved and state.terminal.spare < 0:
        moved = False
        for ship in range(state.terminal.ships):
            for berth in range(state.terminal.berths):
                trailers, metres = _move_adds(state, ship, berth)
                if trailers < 0 or (trailers == 0 and metres < 0):
                    _move(state, ship, berth)
                    moved = True


@inlined
def _list_candidates(state: PortState, row: int, ship: int, pick: int, trailers: int, metres: int, cost: float) -> bool:
    """Write a row with what it adds to the plan, and say whether it fits the fleet."""
    candidate = state.candidates[row]
    candidate.ship, candidate.pick, candidate.more_trailers, candidate.more_metres, candidate.more_cost = (
        ship,
        pick,
        trailers,
        metres,
        cost,
    )
    return trailers <= state.terminal.spare


@inlined
def _list_berths(state: PortState) -> int:
    terminal, rows = state.terminal, 1
    ship = state.by_size[terminal.berthed]
    _list_candidates(state, 0, ship, state.calls[ship].berth, 0, 0, 0.0)
    for berth in range(terminal.berths):
        taken = False
        for earlier in range(terminal.berthed + 1):
            taken |= state.holders[berth] == state.by_size[earlier]
        if not taken:
            trailers, metres = _move_adds(state, ship, berth)
            rows += _list_candidates(state, rows, ship, berth, trailers, metres, terminal.metre_cost * metres)
    return rows


@inlined
def _begin_cranes(state: PortState) -> int:
    state.terminal.choosing = CRANES
    for ship in range(state.terminal.ships):
        _try_faster(state, ship)
    return _list_cranes(state)


@inlined
def _try_faster(state: PortState, ship: int) -> None:
    call = state.calls[ship]
    if call.cranes < call.most_cranes:
        before = equipment.ship_cost(state, ship)
        equipment.equip(state, ship, call.berth, call.cranes + 1)
        trailers, metres = fallback.trial(state, ship, NONE, NONE, 0)
        call.faster_trailers, call.faster_metres = trailers - call.standby_trailers, metres - call.standby_metres
        call.faster_cost = equipment.ship_cost(state, ship) - before + state.terminal.metre_cost * call.faster_metres
        equipment.equip(state, ship, call.berth, call.cranes - 1)


@inlined
def _list_cranes(state: PortState) -> int:
    rows = 1
    _list_candidates(state, 0, 0, NONE, 0, 0, 0.0)
    for ship in range(state.terminal.ships):
        call = state.calls[ship]
        if call.cranes < call.most_cranes:
            rows += _list_candidates(
                state, rows, ship, call.cranes + 1, call.faster_trailers, call.faster_metres, call.faster_cost
            )
    return rows


@inlined
def begin_blocks(state: PortState) -> int:
    """Settle every ship's berth and quay cranes as they are."""
    state.terminal.choosing, state.terminal.berthed = BLOCK, state.terminal.ships
    return _list_blocks(state)


@inlined
def _lay(state: PortState, ship: int, side: int, rank: int) -> None:
    """Put the next yard crane in the block of that rank, or none, and the standby plan's after it."""
    chosen = state.cargo[ship, side].chosen
    if rank != NONE:
        equipment.post_yard_crane(state, ship, side, chosen, rank)
    equipment.fill_blocks(state, ship, side, chosen + (rank != NONE), rank + 1)


@inlined
def _take_block(state: PortState, ship: int, rank: int) -> None:
    side = state.terminal.turn % 2
    _lay(state, ship, side, rank)
    fallback.renew(state, ship)
    if rank == NONE:
        state.terminal.turn += 1
    else:
        state.cargo[ship, side].chosen += 1


@inlined
def _list_blocks(state: PortState) -> int:
    """Blocks are taken from near to far, so that each set of them has one way to it."""
    terminal = state.terminal
    if terminal.turn == 2 * terminal.ships:
        terminal.choosing = SHIP
        return loops.list_ships(state)
    ship, side, rows = state.by_size[terminal.turn // 2], terminal.turn % 2, 1
    call, cargo = state.calls[ship], state.cargo[ship, side]
    missing, blocks = cargo.blocks - cargo.chosen, cargo.blocks
    nearest = state.yard_cranes[ship, side, cargo.chosen - 1].rank + 1 if cargo.chosen else 0
    usual = nearest if missing else NONE
    _list_candidates(state, 0, ship, usual, 0, 0, 0.0)
    if cargo.chosen < cargo.containers:  # a block that gets no container is never of use
        for rank in range(nearest + (missing > 0), equipment.block_count(state, side) - max(0, missing - 1)):
            _lay(state, ship, side, rank)
            trailers, metres = fallback.trial(state, ship, NONE, NONE, 0)
            metres -= call.standby_metres
            cost = terminal.metre_cost * metres + (cargo.blocks - blocks) * call.hours * terminal.yard_crane_cost
            rows += _list_candidates(state, rows, ship, rank, trailers - call.standby_trailers, metres, cost)
        _lay(state, ship, side, usual)
    return rows

"""A mixed-cross episode: choose the berths, then the quay cranes, then the blocks, then the trailer loops.

An action is legal only if the fallback completion after it still fits the fleet. Action 0 follows the fallback
completion. The `_list_…` functions fill `state.candidates` and return the number of legal actions.
"""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.problems.mixed_cross import equipment, fallback, loops
from terminal_gym.problems.mixed_cross.state import (
    ANOTHER_NUMBER,
    BERTH,
    BLOCK,
    CRANES,
    DIGIT,
    NONE,
    SHIP,
    TRIPS,
    PortState,
)


@kernel
def reset(state: PortState) -> int:
    """Begin an episode, and return the number of legal actions.

    If no fallback completion that fits the fleet is found, `spare_trailers` is negative and the episode cannot be run.
    """
    terminal = state.terminal
    equipment.precompute(state)
    for ship in range(terminal.ships):
        for berth in range(terminal.berths):
            equipment.equip(state, ship, berth, state.calls[ship].fewest_cranes)
            option = state.berth_options[ship, berth]
            option.trailers, option.metres = fallback.evaluate(state, ship, NONE, NONE, 0)
    berth_in_order(state)
    _fit_fleet(state)
    terminal.initial_cost, terminal.initial_metres = estimate(state), 0
    for ship in range(terminal.ships):
        terminal.initial_metres += state.calls[ship].fallback_metres
    terminal.action_count = _list_berths(state)
    return terminal.action_count


@kernel
def step(state: PortState, action: int) -> int:
    """Apply an action, and return the next number of legal actions, which is 0 when every container has a loop."""
    terminal, candidate = state.terminal, state.candidates[action]
    if terminal.choosing == BERTH:
        _move_ship(state, candidate.ship, candidate.choice)
        terminal.berthed += 1
        terminal.action_count = _list_berths(state) if terminal.berthed < terminal.ships else _begin_cranes(state)
    elif terminal.choosing == CRANES:
        if candidate.choice == NONE:
            terminal.action_count = begin_blocks(state)
        else:
            equipment.equip(state, candidate.ship, state.calls[candidate.ship].berth, candidate.choice)
            fallback.update(state, candidate.ship)
            _evaluate_extra_crane(state, candidate.ship)
            terminal.action_count = _list_cranes(state)
    elif terminal.choosing == BLOCK:
        _take_block(state, candidate.ship, candidate.choice)
        terminal.action_count = _list_blocks(state)
    elif candidate.choice == ANOTHER_NUMBER or (terminal.choosing == DIGIT and terminal.digit > 1):
        terminal.action_count = loops.list_digits(state, action)
    elif terminal.choosing >= TRIPS:
        loops.place(state, candidate)
        terminal.choosing, terminal.action_count = SHIP, loops.list_ships(state)
    else:
        terminal.choosing += 1
        terminal.action_count = loops.list_changes(state, action)
    return terminal.action_count


@kernel
def estimate(state: PortState) -> float:
    """Return the plan's cost if the fallback completion finished it."""
    cost = state.terminal.metre_cost * state.terminal.metres
    for ship in range(state.terminal.ships):
        cost += equipment.ship_cost(state, ship)
    return cost


@kernel
def bound(state: PortState) -> float:
    """Return a lower bound on the plan's final cost.

    The bound counts the choices made so far. It assumes the most quay cranes until the cranes are chosen. Once the
    blocks are chosen, it adds the shortest loaded leg for each container that is left.
    """
    terminal = state.terminal
    cost = terminal.metre_cost * terminal.metres
    for ship in range(terminal.ships):
        call, blocks, metres = state.calls[ship], 0, 0
        hours = call.hours if terminal.choosing > CRANES else call.moves / (terminal.quay_rate * call.most_cranes)
        for side in range(2):
            cargo, shortest = state.cargo[ship, side], 2**31
            blocks += cargo.blocks if terminal.choosing > CRANES else min(1, cargo.containers)
            if terminal.choosing > BLOCK:
                for crane_index in range(cargo.blocks):
                    shortest = min(shortest, state.yard_cranes[ship, side, crane_index].loaded_leg)
                metres += cargo.left * shortest
        cost += equipment.equipment_cost(state, ship, hours, blocks) + terminal.metre_cost * metres
    return cost


@inlined
def clear(state: PortState) -> None:
    """Remove all loops, release all trailers, and go back to the berth stage."""
    terminal = state.terminal
    terminal.choosing, terminal.spare_trailers = BERTH, terminal.fleet
    terminal.sides_chosen = terminal.berthed = terminal.loops = terminal.metres = terminal.moved = 0
    for ship in range(terminal.ships):
        state.calls[ship].fallback_trailers = 0


@kernel
def berth_in_order(state: PortState) -> None:
    """Begin with the ships at the berths in the order listed, each with its fewest quay cranes."""
    clear(state)
    for berth in range(state.terminal.berths):
        state.ship_at[berth] = NONE
        if berth < state.terminal.ships:
            _moor(state, berth, berth)


@inlined
def _moor(state: PortState, ship: int, berth: int) -> None:
    """Put a ship at a berth, with its fewest quay cranes and its nearest blocks."""
    state.ship_at[berth] = ship
    equipment.equip(state, ship, berth, state.calls[ship].fewest_cranes)
    fallback.update(state, ship)


@inlined
def _move_ship(state: PortState, ship: int, berth: int) -> None:
    """Move a ship to a berth. If the fallback completion has another ship there, the two swap berths."""
    other, vacated = state.ship_at[berth], state.calls[ship].berth
    if other != ship:
        state.ship_at[vacated] = NONE
        _moor(state, ship, berth)
        if other != NONE:
            _moor(state, other, vacated)


@inlined
def _move_change(state: PortState, ship: int, berth: int) -> tuple[int, int]:
    """Return the trailers and metres that `_move_ship` would add."""
    other, vacated = state.ship_at[berth], state.calls[ship].berth
    new, old = state.berth_options[ship, berth], state.berth_options[ship, vacated]
    trailers, metres = new.trailers - old.trailers, new.metres - old.metres
    if other != NONE:
        new, old = state.berth_options[other, vacated], state.berth_options[other, berth]
        trailers, metres = trailers + new.trailers - old.trailers, metres + new.metres - old.metres
    return trailers, metres


@inlined
def _fit_fleet(state: PortState) -> None:
    """While the fleet is too small, move ships to berths that save trailers, or that save metres and add no trailer."""
    moved = True
    while moved and state.terminal.spare_trailers < 0:
        moved = False
        for ship in range(state.terminal.ships):
            for berth in range(state.terminal.berths):
                trailers, metres = _move_change(state, ship, berth)
                if trailers < 0 or (trailers == 0 and metres < 0):
                    _move_ship(state, ship, berth)
                    moved = True


@inlined
def _write_candidate(
    state: PortState, action: int, ship: int, choice: int, trailers: int, metres: int, cost: float
) -> bool:
    """Write a candidate action with what it adds to the plan. Return whether it fits the fleet."""
    candidate = state.candidates[action]
    candidate.ship, candidate.choice = ship, choice
    candidate.more_trailers, candidate.more_metres, candidate.more_cost = trailers, metres, cost
    return trailers <= state.terminal.spare_trailers


@inlined
def _list_berths(state: PortState) -> int:
    """List the berths for the next ship: its provisional berth, and then any that no earlier ship has chosen."""
    terminal, count = state.terminal, 1
    ship = state.by_size[terminal.berthed]
    _write_candidate(state, 0, ship, state.calls[ship].berth, 0, 0, 0.0)
    for berth in range(terminal.berths):
        taken = False
        for earlier in range(terminal.berthed + 1):
            taken |= state.ship_at[berth] == state.by_size[earlier]
        if not taken:
            trailers, metres = _move_change(state, ship, berth)
            count += _write_candidate(state, count, ship, berth, trailers, metres, terminal.metre_cost * metres)
    return count


@inlined
def _begin_cranes(state: PortState) -> int:
    state.terminal.choosing = CRANES
    for ship in range(state.terminal.ships):
        _evaluate_extra_crane(state, ship)
    return _list_cranes(state)


@inlined
def _evaluate_extra_crane(state: PortState, ship: int) -> None:
    """Record what one more quay crane for the ship would add to the trailers, the metres and the cost."""
    call = state.calls[ship]
    if call.cranes < call.most_cranes:
        before = equipment.ship_cost(state, ship)
        equipment.equip(state, ship, call.berth, call.cranes + 1)
        trailers, metres = fallback.evaluate(state, ship, NONE, NONE, 0)
        call.extra_crane_trailers = trailers - call.fallback_trailers
        call.extra_crane_metres = metres - call.fallback_metres
        call.extra_crane_cost = (
            equipment.ship_cost(state, ship) - before + state.terminal.metre_cost * call.extra_crane_metres
        )
        equipment.equip(state, ship, call.berth, call.cranes - 1)


@inlined
def _list_cranes(state: PortState) -> int:
    """List *no more*, and then one more quay crane for each ship that can take it."""
    count = 1
    _write_candidate(state, 0, 0, NONE, 0, 0, 0.0)
    for ship in range(state.terminal.ships):
        call = state.calls[ship]
        if call.cranes < call.most_cranes:
            count += _write_candidate(
                state,
                count,
                ship,
                call.cranes + 1,
                call.extra_crane_trailers,
                call.extra_crane_metres,
                call.extra_crane_cost,
            )
    return count


@inlined
def begin_blocks(state: PortState) -> int:
    """Fix every ship's berth and quay cranes as they are, and begin the block stage."""
    state.terminal.choosing, state.terminal.berthed = BLOCK, state.terminal.ships
    return _list_blocks(state)


@inlined
def _set_next_block(state: PortState, ship: int, side: int, rank: int) -> None:
    """Put the next yard crane in the block of that rank, unless it is NONE, and add the fallback's cranes beyond it."""
    chosen = state.cargo[ship, side].chosen
    if rank != NONE:
        equipment.assign_yard_crane(state, ship, side, chosen, rank)
    equipment.fill_blocks(state, ship, side, chosen + (rank != NONE), rank + 1)


@inlined
def _take_block(state: PortState, ship: int, rank: int) -> None:
    """Choose the block of that rank for the current side, or with NONE go on to the next side."""
    side = state.terminal.sides_chosen % 2
    _set_next_block(state, ship, side, rank)
    fallback.update(state, ship)
    if rank == NONE:
        state.terminal.sides_chosen += 1
    else:
        state.cargo[ship, side].chosen += 1


@inlined
def _list_blocks(state: PortState) -> int:
    """List the next blocks for the current side, or begin the loops if every side has its blocks.

    Blocks are chosen from near to far, so that only one sequence of actions leads to each set of blocks.
    """
    terminal = state.terminal
    if terminal.sides_chosen == 2 * terminal.ships:
        terminal.choosing = SHIP
        return loops.list_ships(state)
    ship, side, count = state.by_size[terminal.sides_chosen // 2], terminal.sides_chosen % 2, 1
    call, cargo = state.calls[ship], state.cargo[ship, side]
    missing, blocks = cargo.blocks - cargo.chosen, cargo.blocks
    nearest = state.yard_cranes[ship, side, cargo.chosen - 1].rank + 1 if cargo.chosen else 0
    default = nearest if missing else NONE
    _write_candidate(state, 0, ship, default, 0, 0, 0.0)
    if cargo.chosen < cargo.containers:  # a block that gets no container is never of use
        for rank in range(nearest + (missing > 0), equipment.block_count(state, side) - max(0, missing - 1)):
            _set_next_block(state, ship, side, rank)
            trailers, metres = fallback.evaluate(state, ship, NONE, NONE, 0)
            metres -= call.fallback_metres
            cost = terminal.metre_cost * metres + (cargo.blocks - blocks) * call.hours * terminal.yard_crane_cost
            count += _write_candidate(state, count, ship, rank, trailers - call.fallback_trailers, metres, cost)
        _set_next_block(state, ship, side, default)
    return count

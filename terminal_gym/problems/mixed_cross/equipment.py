"""Assigns a ship's berth, quay cranes and yard cranes, and computes what they cost."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.problems.mixed_cross.instance import HOUR, KILOMETRE, NUDGE
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND, PortState


@inlined
def precompute(state: PortState) -> None:
    """Compute the parts of the state that depend only on the instance."""
    terminal = state.terminal
    terminal.metre_cost = terminal.trailer_cost / (KILOMETRE * terminal.trailer_speed)
    terminal.containers = 0
    for berth in range(terminal.berths):
        _rank_blocks(state, berth, INBOUND, terminal.berths)
        _rank_blocks(state, berth, OUTBOUND, terminal.berths + terminal.inbound_blocks)
    for ship in range(terminal.ships):
        call = state.calls[ship]
        call.moves = state.cargo[ship, INBOUND].containers + state.cargo[ship, OUTBOUND].containers
        terminal.containers += call.moves
        _find_crane_range(state, ship)
        position = ship
        while position > 0 and state.calls[state.by_size[position - 1]].moves < call.moves:
            state.by_size[position] = state.by_size[position - 1]
            position -= 1
        state.by_size[position] = ship


@inlined
def block_count(state: PortState, side: int) -> int:
    return state.terminal.inbound_blocks if side == INBOUND else state.terminal.outbound_blocks


@inlined
def round_trip(state: PortState, first: int, second: int) -> int:
    return state.distances[first, second] + state.distances[second, first]


@inlined
def _rank_blocks(state: PortState, berth: int, side: int, first_block: int) -> None:
    """Sort one side's blocks into `state.nearest`, by their round trip from the berth."""
    for count in range(block_count(state, side)):
        rank, metres = count, round_trip(state, berth, first_block + count)
        while rank > 0 and round_trip(state, berth, state.nearest[berth, side, rank - 1]) > metres:
            state.nearest[berth, side, rank] = state.nearest[berth, side, rank - 1]
            rank -= 1
        state.nearest[berth, side, rank] = first_block + count


@inlined
def _find_crane_range(state: PortState, ship: int) -> None:
    """Find the fewest quay cranes that meet the deadline, and the most that the ship and the yard allow."""
    call = state.calls[ship]
    call.most_cranes = call.fewest_cranes = 1
    for cranes in range(1, min(call.max_cranes, (call.bays + 1) // 2) + 1):
        set_cranes(state, ship, cranes)
        if (
            call.capacity * state.terminal.inbound_blocks < state.cargo[ship, INBOUND].containers
            or call.capacity * state.terminal.outbound_blocks < state.cargo[ship, OUTBOUND].containers
        ):
            break
        call.most_cranes = cranes
        if stay(state, ship) * NUDGE >= call.deadline:
            call.fewest_cranes = cranes + 1


@inlined
def stay(state: PortState, ship: int) -> float:
    """Return the seconds that the ship spends at its berth."""
    return HOUR * state.calls[ship].hours + state.terminal.berthing_time


@inlined
def set_cranes(state: PortState, ship: int, cranes: int) -> None:
    """Set the ship's number of quay cranes, and the `hours`, `capacity` and `reach` that follow from it."""
    terminal, call = state.terminal, state.calls[ship]
    call.cranes, call.hours = cranes, call.moves / (terminal.quay_rate * cranes)
    call.capacity = min(call.moves, int(terminal.yard_rate * call.hours * NUDGE))
    call.reach = KILOMETRE * terminal.trailer_speed * call.hours


@inlined
def equip(state: PortState, ship: int, berth: int, cranes: int) -> None:
    """Reset the ship with this berth and these quay cranes, and with yard cranes in the fewest and nearest blocks."""
    state.calls[ship].berth = berth
    set_cranes(state, ship, cranes)
    for side in range(2):
        cargo = state.cargo[ship, side]
        cargo.left, cargo.chosen = cargo.containers, 0
        fill_blocks(state, ship, side, 0, 0)


@inlined
def least_blocks(state: PortState, ship: int, side: int) -> int:
    """Return the fewest blocks whose yard cranes can move that side's containers in time."""
    capacity = state.calls[ship].capacity
    return (state.cargo[ship, side].containers + capacity - 1) // capacity


@inlined
def fill_blocks(state: PortState, ship: int, side: int, crane_index: int, rank: int) -> None:
    """Keep the yard cranes before `crane_index`, and add any that are still needed in the blocks from `rank` on."""
    cargo, capacity = state.cargo[ship, side], state.calls[ship].capacity
    while crane_index * capacity < cargo.containers:
        assign_yard_crane(state, ship, side, crane_index, rank)
        crane_index, rank = crane_index + 1, rank + 1
    cargo.blocks = crane_index


@inlined
def assign_yard_crane(state: PortState, ship: int, side: int, crane_index: int, rank: int) -> None:
    """Put a yard crane, with all its capacity unused, in the block of that rank."""
    call, crane = state.calls[ship], state.yard_cranes[ship, side, crane_index]
    crane.rank, crane.block, crane.room = rank, state.nearest[call.berth, side, rank], call.capacity
    crane.last_loop = NONE
    there, back = state.distances[call.berth, crane.block], state.distances[crane.block, call.berth]
    crane.loaded_leg, crane.empty_leg = (there, back) if side == INBOUND else (back, there)


@inlined
def equipment_cost(state: PortState, ship: int, hours: float, blocks: int) -> float:
    """Return the ship's part of the paper's equation 7, without the trailers' travel."""
    terminal = state.terminal
    crane_hours = state.calls[ship].moves / terminal.quay_rate
    return (
        (hours + terminal.berthing_time / HOUR) * terminal.berth_cost
        + crane_hours * (terminal.quay_crane_cost + terminal.idle_trailer_cost / 4)
        + hours * blocks * terminal.yard_crane_cost
    )


@inlined
def ship_cost(state: PortState, ship: int) -> float:
    """Return the cost of the ship's equipment and of its fallback loops."""
    call = state.calls[ship]
    blocks = state.cargo[ship, INBOUND].blocks + state.cargo[ship, OUTBOUND].blocks
    return equipment_cost(state, ship, call.hours, blocks) + state.terminal.metre_cost * call.fallback_metres

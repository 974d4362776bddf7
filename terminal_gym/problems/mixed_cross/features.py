"""What the agent sees of a mixed-cross episode. docs/mixed-cross.md explains each name."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import equipment, loops
from terminal_gym.problems.mixed_cross.state import BERTH, BLOCK, CRANES, INBOUND, NONE, OUTBOUND, SPELL_OUT, PortState

FEATURES = (
    "as_planned",
    "more_cost",
    "more_travel",
    "more_trailers",
    "ship_size",
    "surplus",
    "pairing",
    "crane_share",
    "one_way",
    "cross",
    "partner_surplus",
    "saving",
    "trips",
    "trailer_use",
    "spells_out",
)
CONTEXT = (
    "choosing_berth",
    "choosing_cranes",
    "choosing_block",
    "choosing_ship",
    "choosing_inbound_block",
    "choosing_partner",
    "choosing_outbound_block",
    "choosing_trips",
    "choosing_digit",
    "berthed",
    "blocks_settled",
    "progress",
    "spare_trailers",
    "cranes_to_add",
    "unpaired",
    "separate",
)


@kernel
def observe(state: PortState, features: Table, context: Table) -> None:
    terminal = state.terminal
    moves = terminal.containers / terminal.ships
    cost = max(terminal.first_cost, 1e-9) / terminal.ships
    metres = max(terminal.first_metres, 1.0) / terminal.ships
    features[0, 0] = 1.0
    for row in range(terminal.rows):
        candidate, out = state.candidates[row], features[row]
        if terminal.choosing == CRANES and candidate.pick == NONE:
            continue
        call = state.calls[candidate.ship]
        out[1] = squash(candidate.more_cost, cost / 100)
        out[2] = squash(candidate.more_metres, metres / 100)
        out[3] = squash(candidate.more_trailers, 2)
        out[4] = squash(call.moves - moves, moves / 4)
        out[5] = squash(loops.surplus(state, candidate.ship), moves / 8)
        out[7] = call.cranes / call.most_cranes
        if terminal.choosing == BERTH:
            out[6] = squash(pairing(state, candidate.ship, candidate.pick), metres / 50)
        elif terminal.choosing > BLOCK:
            _show_loop(state, candidate, out, moves, metres)

    cranes_to_add = to_unload = to_load = 0
    for ship in range(terminal.ships):
        cranes_to_add += state.calls[ship].most_cranes - state.calls[ship].cranes
        to_unload += max(0, loops.surplus(state, ship))
        to_load += max(0, -loops.surplus(state, ship))
    context[terminal.choosing] = 1.0
    context[9] = terminal.berthed / terminal.ships
    context[10] = terminal.turn / (2 * terminal.ships)
    context[11] = terminal.moved / terminal.containers
    context[12] = squash(terminal.spare, 2 * terminal.ships)
    context[13] = squash(cranes_to_add, terminal.ships)
    context[14] = squash(min(to_unload, to_load), moves / 4)
    context[15] = terminal.separate


@inlined
def pairing(state: PortState, ship: int, berth: int) -> float:
    """Roughly the most metres that cross loops with one ship that has its berth could save from this one."""
    own, best = loops.surplus(state, ship), 0.0
    trip = state.berthings[ship, berth].metres / max(
        state.cargo[ship, INBOUND].containers, state.cargo[ship, OUTBOUND].containers
    )
    for position in range(0 if state.terminal.separate else state.terminal.berthed):
        other = state.by_size[position]
        odd = loops.surplus(state, other)
        if own * odd < 0:
            best = max(
                best, min(abs(own), abs(odd)) * (trip - equipment.round_trip(state, berth, state.calls[other].berth))
            )
    return best


@inlined
def _show_loop(state: PortState, loop: Table, out: Table, moves: float, metres: float) -> None:
    call, partner = state.calls[loop.ship], state.calls[loop.partner]
    if loop.inbound == NONE or loop.outbound == NONE:
        out[8] = 1.0 if loop.outbound == NONE else -1.0
    else:
        first = state.yard_cranes[loop.ship, INBOUND, loop.inbound]
        second = state.yard_cranes[loop.partner, OUTBOUND, loop.outbound]
        apart = first.loaded_leg + first.empty_leg + second.loaded_leg + second.empty_leg
        out[9] = loop.ship != loop.partner
        out[10] = squash(loops.surplus(state, loop.partner), moves / 8)
        out[11] = squash(apart - loop.length, metres / moves)
    out[12] = loop.trips / max(call.capacity, partner.capacity)
    out[13] = min(1.0, loop.trips * loop.length / (loop.trailers * min(call.reach, partner.reach)))
    out[14] = loop.pick == SPELL_OUT

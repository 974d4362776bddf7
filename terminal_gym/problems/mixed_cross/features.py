"""The observation of a mixed-cross episode. docs/problems/mixed-cross.md defines each feature."""

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.features import columns, squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import equipment, loops
from terminal_gym.problems.mixed_cross.state import (
    ANOTHER_NUMBER,
    BERTH,
    BLOCK,
    CRANES,
    INBOUND,
    NONE,
    OUTBOUND,
    PortState,
)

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
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@kernel
def observe(state: PortState, features: Table, context: Table) -> None:
    """Write the features of each legal action, and the context."""
    terminal = state.terminal
    # The scales of the features: the containers, the cost and the metres of an average ship.
    moves = terminal.containers / terminal.ships
    cost = max(terminal.initial_cost, 1e-9) / terminal.ships
    metres = max(terminal.initial_metres, 1.0) / terminal.ships
    features[0, FEATURE.as_planned] = 1.0
    for action in range(terminal.action_count):
        candidate, out = state.candidates[action], features[action]
        if terminal.choosing == CRANES and candidate.choice == NONE:
            continue
        call = state.calls[candidate.ship]
        out[FEATURE.more_cost] = squash(candidate.more_cost, cost / 100)
        out[FEATURE.more_travel] = squash(candidate.more_metres, metres / 100)
        out[FEATURE.more_trailers] = squash(candidate.more_trailers, 2)
        out[FEATURE.ship_size] = squash(call.moves - moves, moves / 4)
        out[FEATURE.surplus] = squash(loops.surplus(state, candidate.ship), moves / 8)
        out[FEATURE.crane_share] = call.cranes / call.most_cranes
        if terminal.choosing == BERTH:
            out[FEATURE.pairing] = squash(pairing(state, candidate.ship, candidate.choice), metres / 50)
        elif terminal.choosing > BLOCK:
            _observe_loop(state, candidate, out, moves, metres)

    cranes_to_add = to_unload = to_load = 0
    for ship in range(terminal.ships):
        cranes_to_add += state.calls[ship].most_cranes - state.calls[ship].cranes
        to_unload += max(0, loops.surplus(state, ship))
        to_load += max(0, -loops.surplus(state, ship))
    context[GLOBAL.choosing_berth + terminal.choosing] = 1.0
    context[GLOBAL.berthed] = terminal.berthed / terminal.ships
    context[GLOBAL.blocks_settled] = terminal.sides_chosen / (2 * terminal.ships)
    context[GLOBAL.progress] = terminal.moved / terminal.containers
    context[GLOBAL.spare_trailers] = squash(terminal.spare_trailers, 2 * terminal.ships)
    context[GLOBAL.cranes_to_add] = squash(cranes_to_add, terminal.ships)
    context[GLOBAL.unpaired] = squash(min(to_unload, to_load), moves / 4)
    context[GLOBAL.separate] = terminal.separate


@inlined
def pairing(state: PortState, ship: int, berth: int) -> float:
    """Estimate the metres that cross loops could save from this berth, with the best partner whose berth is chosen."""
    surplus, best = loops.surplus(state, ship), 0.0
    trip = state.berth_options[ship, berth].metres / max(
        state.cargo[ship, INBOUND].containers, state.cargo[ship, OUTBOUND].containers
    )
    for position in range(0 if state.terminal.separate else state.terminal.berthed):
        other = state.by_size[position]
        other_surplus = loops.surplus(state, other)
        if surplus * other_surplus < 0:
            best = max(
                best,
                min(abs(surplus), abs(other_surplus))
                * (trip - equipment.round_trip(state, berth, state.calls[other].berth)),
            )
    return best


@inlined
def _observe_loop(state: PortState, loop: Table, out: Table, moves: float, metres: float) -> None:
    call, partner = state.calls[loop.ship], state.calls[loop.partner]
    if loop.inbound == NONE or loop.outbound == NONE:
        out[FEATURE.one_way] = 1.0 if loop.outbound == NONE else -1.0
    else:
        first = state.yard_cranes[loop.ship, INBOUND, loop.inbound]
        second = state.yard_cranes[loop.partner, OUTBOUND, loop.outbound]
        one_way_metres = first.loaded_leg + first.empty_leg + second.loaded_leg + second.empty_leg
        out[FEATURE.cross] = loop.ship != loop.partner
        out[FEATURE.partner_surplus] = squash(loops.surplus(state, loop.partner), moves / 8)
        out[FEATURE.saving] = squash(one_way_metres - loop.length, metres / moves)
    out[FEATURE.trips] = loop.trips / max(call.capacity, partner.capacity)
    out[FEATURE.trailer_use] = min(1.0, loop.trips * loop.length / (loop.trailers * min(call.reach, partner.reach)))
    out[FEATURE.spells_out] = loop.choice == ANOTHER_NUMBER

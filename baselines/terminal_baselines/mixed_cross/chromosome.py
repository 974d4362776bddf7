"""The two chromosomes of the bi-level GA, and the plan that a pair of them stands for.

The upper one has four parts, each with a gene a ship: its berth, its quay cranes above its fewest, and its inbound
and outbound blocks above the fewest that can take its containers.

The lower one has a gene for each yard crane, which names its block, and then a route for each inbound yard crane:
the ship to load next, or none, and which of that ship's outbound yard cranes to call at. A route takes as many trips
as it can. The standby loops carry what the routes leave.
"""

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import dynamics, equipment, fallback, loops
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND, PortState

_MOST_SPARE_BLOCKS = 1
# A plan that passes the fleet pays this part of its cost for each trailer too many.
_PENALTY = 0.05


def upper_choices(state: PortState) -> Table:
    """The paper's calibration code: gene g runs from 0 to `choices[g]` - 1."""
    ships, calls = state.terminal["ships"], state.calls
    cranes = calls["most_cranes"] - calls["fewest_cranes"] + 1
    return np.concatenate(
        [np.full(ships, state.terminal["berths"]), cranes, np.full(2 * ships, _MOST_SPARE_BLOCKS + 1)]
    )


@kernel
def configure(state: PortState, upper: Table) -> Table:
    """Equip the ships, and return the lower chromosome's choices. A ship whose berth is taken has the next free one."""
    terminal, ships = state.terminal, state.terminal.ships
    for berth in range(terminal.berths):
        state.holders[berth] = NONE
    genes = 0
    for ship in range(ships):
        berth = upper[ship]
        while state.holders[berth] != NONE:
            berth = (berth + 1) % terminal.berths
        state.holders[berth], upper[ship] = ship, berth
        equipment.equip(state, ship, berth, state.calls[ship].fewest_cranes + upper[ships + ship])
        for side in range(2):
            cargo = state.cargo[ship, side]
            wanted = cargo.blocks + upper[(2 + side) * ships + ship]
            cargo.blocks = cargo.chosen = min(wanted, equipment.block_count(state, side), cargo.containers)
            genes += cargo.blocks * (3 if side == INBOUND else 1)
    choices, gene = np.empty(genes, np.int64), 0
    for ship in range(ships):
        for side in range(2):
            for _ in range(state.cargo[ship, side].blocks):
                choices[gene] = equipment.block_count(state, side) - state.cargo[ship, side].blocks + 1
                gene += 1
    for route in range(gene, genes, 2):
        choices[route], choices[route + 1] = 2 * ships, max(terminal.inbound_blocks, terminal.outbound_blocks)
    return choices


@inlined
def _post_yard_cranes(state: PortState, lower: Table) -> int:
    """A gene counts the nearer blocks that a yard crane passes over. Returns the first gene of the routes."""
    gene = 0
    for ship in range(state.terminal.ships):
        for side in range(2):
            cargo = state.cargo[ship, side]
            cargo.left = cargo.containers
            for count in range(cargo.blocks):
                slot = count
                while slot > 0 and state.yard_cranes[ship, side, slot - 1].rank > lower[gene]:
                    state.yard_cranes[ship, side, slot].rank = state.yard_cranes[ship, side, slot - 1].rank
                    slot -= 1
                state.yard_cranes[ship, side, slot].rank = lower[gene]
                gene += 1
            for slot in range(cargo.blocks):
                equipment.post_yard_crane(state, ship, side, slot, slot + state.yard_cranes[ship, side, slot].rank)
    return gene


@inlined
def _follow_routes(state: PortState, lower: Table, keep: bool) -> int:
    """Returns the routes' trailers. With `keep`, their loops are added to the plan."""
    dynamics.clear(state)
    terminal, loop, gene, trailers = state.terminal, state.candidates[0], _post_yard_cranes(state, lower), 0
    for ship in range(terminal.ships):
        for slot in range(state.cargo[ship, INBOUND].blocks):
            partner, mate = lower[gene], lower[gene + 1]
            gene += 2
            if terminal.separate or partner >= terminal.ships or state.cargo[partner, OUTBOUND].left == 0:
                continue
            loop.ship, loop.inbound, loop.partner = ship, slot, partner
            loop.outbound = mate % state.cargo[partner, OUTBOUND].blocks
            loop.length = fallback.loop_length(state, ship, slot, partner, loop.outbound)
            loop.trips = loops.most_trips(state, loop)
            if ship != partner:
                loop.trips = min(loop.trips, loops.surplus(state, ship), -loops.surplus(state, partner))
            if loop.trips > 0:
                trailers += loops.trailers_of(state, loop, loop.trips)
                if keep:
                    loops.place(state, loop)
                else:
                    loops.carry(state, loop)
    return trailers


@inlined
def cost_of(state: PortState, lower: Table) -> tuple[float, bool]:
    """The cost on the configured ships, with any penalty, and whether the plan fits the fleet."""
    trailers = _follow_routes(state, lower, False)
    for ship in range(state.terminal.ships):
        needed, state.calls[ship].standby_metres = fallback.trial(state, ship, NONE, NONE, 0)
        trailers += needed
    cost, excess = dynamics.estimate(state), max(0, trailers - state.terminal.fleet)
    return cost + excess * _PENALTY * max(cost, 1.0), excess == 0


@kernel
def carry_out(state: PortState, upper: Table, lower: Table) -> None:
    """Leave the plan in the state. It must fit the fleet."""
    configure(state, upper)
    _follow_routes(state, lower, True)
    state.terminal.berthed = state.terminal.ships
    for ship in range(state.terminal.ships):
        fallback.renew(state, ship)
    while loops.list_ships(state) > 0:
        loops.place(state, state.candidates[0])

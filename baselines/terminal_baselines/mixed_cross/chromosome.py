"""The two chromosomes of the bi-level GA, and the plan that a pair of them encodes.

The upper chromosome has four parts, each with one gene for each ship: its berth, its quay cranes beyond the fewest that
meet its deadline, and its inbound and outbound blocks beyond the fewest that can take its containers.

The lower chromosome has a gene for each yard crane, which chooses its block. Then come two genes for each inbound yard
crane, which choose a route: the ship to load next, or none, and which of that ship's outbound yard cranes to visit. A
route takes as many trips as it can. The fallback completion carries the remaining containers.
"""

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import dynamics, equipment, fallback, loops
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND, PortState

_MOST_SPARE_BLOCKS = 1
# Each trailer beyond the fleet adds this fraction to a plan's cost.
_PENALTY = 0.05


def upper_choices(state: PortState) -> Table:
    """Return the number of values of each upper gene, which the paper calls the calibration code."""
    ships, calls = state.terminal["ships"], state.calls
    cranes = calls["most_cranes"] - calls["fewest_cranes"] + 1
    return np.concatenate(
        [np.full(ships, state.terminal["berths"]), cranes, np.full(2 * ships, _MOST_SPARE_BLOCKS + 1)]
    )


@kernel
def configure(state: PortState, upper: Table) -> Table:
    """Equip the ships as `upper` says, and return the number of values of each lower gene.

    A ship whose berth is taken gets the next free berth, and its gene in `upper` is changed to match.
    """
    terminal, ships = state.terminal, state.terminal.ships
    for berth in range(terminal.berths):
        state.ship_at[berth] = NONE
    genes = 0
    for ship in range(ships):
        berth = upper[ship]
        while state.ship_at[berth] != NONE:
            berth = (berth + 1) % terminal.berths
        state.ship_at[berth], upper[ship] = ship, berth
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
def _assign_yard_cranes(state: PortState, lower: Table) -> int:
    """Put the yard cranes in their blocks, and return the index of the first route gene.

    A crane's gene is the number of nearer blocks that the ship leaves unused.
    """
    gene = 0
    for ship in range(state.terminal.ships):
        for side in range(2):
            cargo = state.cargo[ship, side]
            cargo.left = cargo.containers
            for count in range(cargo.blocks):
                crane_index = count
                while crane_index > 0 and state.yard_cranes[ship, side, crane_index - 1].rank > lower[gene]:
                    state.yard_cranes[ship, side, crane_index].rank = state.yard_cranes[
                        ship, side, crane_index - 1
                    ].rank
                    crane_index -= 1
                state.yard_cranes[ship, side, crane_index].rank = lower[gene]
                gene += 1
            for crane_index in range(cargo.blocks):
                equipment.assign_yard_crane(
                    state, ship, side, crane_index, crane_index + state.yard_cranes[ship, side, crane_index].rank
                )
    return gene


@inlined
def _follow_routes(state: PortState, lower: Table, keep: bool) -> int:
    """Carry the containers of the encoded routes, and return their trailers. With `keep`, add the loops to the plan."""
    dynamics.clear(state)
    terminal, loop, gene, trailers = state.terminal, state.candidates[0], _assign_yard_cranes(state, lower), 0
    for ship in range(terminal.ships):
        for crane_index in range(state.cargo[ship, INBOUND].blocks):
            partner, match = lower[gene], lower[gene + 1]
            gene += 2
            if terminal.separate or partner >= terminal.ships or state.cargo[partner, OUTBOUND].left == 0:
                continue
            loop.ship, loop.inbound, loop.partner = ship, crane_index, partner
            loop.outbound = match % state.cargo[partner, OUTBOUND].blocks
            loop.length = fallback.loop_length(state, ship, crane_index, partner, loop.outbound)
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
    """Return the cost, with any penalty, and whether the plan fits the fleet. `configure` must be called first."""
    trailers = _follow_routes(state, lower, False)
    for ship in range(state.terminal.ships):
        needed, state.calls[ship].fallback_metres = fallback.evaluate(state, ship, NONE, NONE, 0)
        trailers += needed
    cost, excess = dynamics.estimate(state), max(0, trailers - state.terminal.fleet)
    return cost + excess * _PENALTY * max(cost, 1.0), excess == 0


@kernel
def build_plan(state: PortState, upper: Table, lower: Table) -> None:
    """Write the plan that the two chromosomes encode into the state. The plan must fit the fleet."""
    configure(state, upper)
    _follow_routes(state, lower, True)
    state.terminal.berthed = state.terminal.ships
    for ship in range(state.terminal.ships):
        fallback.update(state, ship)
    while loops.list_ships(state) > 0:
        loops.place(state, state.candidates[0])

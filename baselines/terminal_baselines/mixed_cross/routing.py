"""The moves and the cost with which `search` anneals a plan's berths, blocks and loops, for fixed quay cranes.

The genes hold every loop with its trips, so they can share out the trips in ways that the fallback completion cannot.
Row 0 holds the row after the last loop. Then comes a row for each ship, with its berth and its quay cranes, and then a
row for each loop, with its inbound stop, its outbound stop and its trips. A *stop* is a ship's yard crane, written as
ship × PLACES + the block's place. It is NONE for the missing half of a one-way loop.

Each move keeps every rule except the limit on the fleet.
"""

import math
from typing import NamedTuple

from terminal_baselines.heuristics.annealing import REJECTED
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import equipment, fallback
from terminal_gym.problems.mixed_cross.instance import MAX_BERTHS, MAX_BLOCKS
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND, PortState

PLACES = 1 << (MAX_BERTHS + 2 * MAX_BLOCKS).bit_length()
BERTH, CRANES = range(2)  # the columns of a ship's row
TRIPS = 2  # the column of a loop's row that follows INBOUND and OUTBOUND
# The objective of a plan that needs too many trailers is UNFIT × (1 + its shortage), which is above any cost.
UNFIT = 1e30
# What a trailer beyond the fleet counts for, apart from its work. Without this, the plan breaks up into tiny loops.
_IDLE_SHORTAGE = 0.7


class Workspace(NamedTuple):
    """The fleet, the penalty for a shortage of one trailer, and scratch space."""

    fleet: int
    penalty: float
    used: Table  # (ships × PLACES,), whether a stop has been counted; all False between calls
    last_loads: Table  # (loops,), the fraction of its time for which each loop's last trailer is needed


@inlined
def evaluate(state: PortState, workspace: Workspace, genes: Table, limit: float) -> tuple[float, float]:
    """Return the cost with a penalty for any shortage of trailers, and the objective."""
    terminal, first, end = state.terminal, 1 + state.terminal.ships, genes[0, 0]
    if not _has_room(genes):  # no move could lead away from here
        return REJECTED
    for ship in range(terminal.ships):
        equipment.set_cranes(state, ship, genes[1 + ship, CRANES])
        state.cargo[ship, INBOUND].blocks = state.cargo[ship, OUTBOUND].blocks = 0
    metres, trailers = 0, 0
    for loop in range(first, end):
        for side in range(2):
            stop = genes[loop, side]
            if stop != NONE:
                state.cargo[stop // PLACES, side].blocks += not workspace.used[stop]
                workspace.used[stop] = True
        length, reach = _length_and_reach(state, genes, loop)
        driven = length * genes[loop, TRIPS]
        needed = fallback.trailers_for(driven, reach)
        workspace.last_loads[loop - first] = driven / reach - (needed - 1)
        metres, trailers = metres + driven, trailers + needed
    for loop in range(first, end):
        workspace.used[genes[loop, INBOUND]] = workspace.used[genes[loop, OUTBOUND]] = False
    cost = terminal.metre_cost * metres
    for ship in range(terminal.ships):
        blocks = state.cargo[ship, INBOUND].blocks + state.cargo[ship, OUTBOUND].blocks
        cost += equipment.equipment_cost(state, ship, state.calls[ship].hours, blocks)
    if trailers <= workspace.fleet:
        return cost, cost
    shortage = _shortage(workspace.last_loads, end - first, trailers - workspace.fleet)
    return cost + workspace.penalty * shortage, UNFIT * (1 + shortage)


@inlined
def _has_room(genes: Table) -> bool:
    """Return whether the genes can hold the two loops that a move may add."""
    return bool(genes[0, 0] + 2 <= len(genes))


@inlined
def _shortage(last_loads: Table, loops: int, excess: int) -> float:
    """Return the shortage of trailers, which counts the work of the `excess` least busy ones.

    Unlike their number, that work falls with each trip that they lose, and so leads towards a plan that fits.
    """
    shortage = excess * _IDLE_SHORTAGE + max(0, excess - loops)
    for left in range(loops, max(0, loops - excess), -1):
        least = 0
        for loop in range(1, left):
            least = loop if last_loads[loop] < last_loads[least] else least
        shortage += last_loads[least]
        last_loads[least] = last_loads[left - 1]
    return shortage


@inlined
def _length_and_reach(state: PortState, genes: Table, loop: int) -> tuple[int, float]:
    """Return the metres of one trip, and the metres that one trailer can drive on this loop."""
    inbound, outbound = genes[loop, INBOUND], genes[loop, OUTBOUND]
    inbound, outbound = outbound if inbound == NONE else inbound, inbound if outbound == NONE else outbound
    ship, partner, first, second = inbound // PLACES, outbound // PLACES, inbound % PLACES, outbound % PLACES
    start, end, distances = genes[1 + ship, BERTH], genes[1 + partner, BERTH], state.distances
    length = distances[start, first] + distances[first, second] + distances[second, end] + distances[end, start]
    return length, min(state.calls[ship].reach, state.calls[partner].reach)


@inlined
def change(state: PortState, workspace: Workspace, genes: Table, stream: Table) -> None:
    """Move a ship or a yard crane, or send some of a loop's trips another way. `evaluate` must be called first."""
    first, kind = 1 + state.terminal.ships, uniform(stream)
    loop = integer(stream, first, genes[0, 0] - 1)
    if kind < 0.02:
        _move_ship(state, genes, integer(stream, 0, first - 2), integer(stream, 0, state.terminal.berths - 1))
    elif kind < 0.12:
        side = _some_side(genes, loop, stream)
        _swap_stops(genes, first, side, genes[loop, side], _some_stop(state, genes, loop, side, stream))
    else:
        trips = _some_trips(state, genes, loop, stream)
        # A new loop costs a trailer, so often pass its trips straight on, in the hope that they join an old loop.
        while _has_room(genes):
            end = genes[0, 0]
            if uniform(stream) < 0.4:
                _change_block(state, genes, loop, trips, stream)
            else:
                _exchange_halves(state, genes, loop, trips, stream)
            if genes[0, 0] == end or uniform(stream) < 0.3:
                break
            loop, trips = genes[0, 0] - 1, genes[genes[0, 0] - 1, TRIPS]
    _drop_empty_loops(genes, first)


@inlined
def _some_side(genes: Table, loop: int, stream: Table) -> int:
    side = integer(stream, INBOUND, OUTBOUND)
    return side if genes[loop, side] != NONE else 1 - side


@inlined
def _some_stop(state: PortState, genes: Table, loop: int, side: int, stream: Table) -> int:
    """Sample a stop for the ship on this side of the loop. Blocks near its berth are the likeliest."""
    ship, rank = genes[loop, side] // PLACES, int(uniform(stream) ** 2 * equipment.block_count(state, side))
    return ship * PLACES + state.nearest[genes[1 + ship, BERTH], side, rank]


@inlined
def _some_trips(state: PortState, genes: Table, loop: int, stream: Table) -> int:
    """Sample a number of the loop's trips: all, those of its last trailer, or any number with small ones likeliest."""
    trips, kind = genes[loop, TRIPS], uniform(stream)
    if kind < 0.35:
        return trips
    if kind < 0.6:
        length, reach = _length_and_reach(state, genes, loop)
        return trips - int((fallback.trailers_for(trips * length, reach) - 1) * reach / max(1, length))
    return math.ceil(trips * uniform(stream) ** 2)


@inlined
def _change_block(state: PortState, genes: Table, loop: int, trips: int, stream: Table) -> None:
    """Send up to `trips` of the loop's trips through another block, as far as its yard crane has room."""
    first, side = 1 + state.terminal.ships, _some_side(genes, loop, stream)
    stop = _some_stop(state, genes, loop, side, stream)
    room = state.calls[stop // PLACES].capacity
    for other in range(first, genes[0, 0]):
        room -= genes[other, TRIPS] * (genes[other, side] == stop)
    trips = min(trips, room)
    if trips > 0:
        genes[loop, TRIPS] -= trips
        inbound = stop if side == INBOUND else genes[loop, INBOUND]
        _add_trips(genes, first, inbound, stop if side == OUTBOUND else genes[loop, OUTBOUND], trips)


@inlined
def _exchange_halves(state: PortState, genes: Table, loop: int, trips: int, stream: Table) -> None:
    """Exchange the outbound halves of up to `trips` trips with another loop, or split them into one-way trips."""
    if state.terminal.separate:
        return
    first, inbound, outbound = 1 + state.terminal.ships, NONE, NONE
    other = integer(stream, first, genes[0, 0] - 1)
    if other != loop:
        trips, inbound, outbound = min(trips, genes[other, TRIPS]), genes[other, INBOUND], genes[other, OUTBOUND]
        genes[other, TRIPS] -= trips
    genes[loop, TRIPS] -= trips
    _add_trips(genes, first, genes[loop, INBOUND], outbound, trips)
    _add_trips(genes, first, inbound, genes[loop, OUTBOUND], trips)


@inlined
def _add_trips(genes: Table, first: int, inbound: int, outbound: int, trips: int) -> None:
    """Add trips to the loop with these stops, which is made if there is none."""
    if trips == 0 or (inbound == NONE and outbound == NONE):
        return
    end = genes[0, 0]
    for loop in range(first, end):
        if genes[loop, INBOUND] == inbound and genes[loop, OUTBOUND] == outbound:
            genes[loop, TRIPS] += trips
            return
    genes[end, INBOUND], genes[end, OUTBOUND], genes[end, TRIPS], genes[0, 0] = inbound, outbound, trips, end + 1


@inlined
def _drop_empty_loops(genes: Table, first: int) -> None:
    for loop in range(genes[0, 0] - 1, first - 1, -1):
        if genes[loop, TRIPS] == 0:
            genes[0, 0] -= 1
            for column in range(3):
                genes[loop, column] = genes[genes[0, 0], column]


@inlined
def _swap_stops(genes: Table, first: int, side: int, one: int, other: int) -> None:
    for loop in range(first, genes[0, 0]):
        stop = genes[loop, side]
        genes[loop, side] = other if stop == one else one if stop == other else stop


@inlined
def _move_ship(state: PortState, genes: Table, ship: int, berth: int) -> None:
    """Put the ship at `berth`, and any ship that lies there at the berth that it leaves."""
    for other in range(state.terminal.ships):
        if other != ship and genes[1 + other, BERTH] == berth:
            _set_berth(state, genes, other, genes[1 + ship, BERTH])
    _set_berth(state, genes, ship, berth)


@inlined
def _set_berth(state: PortState, genes: Table, ship: int, berth: int) -> None:
    """Change the ship's berth. Each of its yard cranes moves to the block that has the same rank from there."""
    for loop in range(1 + state.terminal.ships, genes[0, 0]):
        for side in range(2):
            if genes[loop, side] // PLACES == ship:
                rank = 0
                while state.nearest[genes[1 + ship, BERTH], side, rank] != genes[loop, side] % PLACES:
                    rank += 1
                genes[loop, side] = ship * PLACES + state.nearest[berth, side, rank]
    genes[1 + ship, BERTH] = berth

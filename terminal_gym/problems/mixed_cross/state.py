"""The tables of a mixed-cross episode, and the way between them and instances and results."""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import Costs, MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Loop, as_result, call_of

NONE = -1
INBOUND, OUTBOUND = range(2)
# What the rows on offer are. The turns from SHIP on make up one loop.
BERTH, CRANES, BLOCK, SHIP, INBOUND_BLOCK, PARTNER, OUTBOUND_BLOCK, TRIPS, DIGIT = range(9)
# The base in which a number of trips is spelt out. No turn about trips has more rows.
BASE = 8
# The `pick` of the row that leads to that.
SPELL_OUT = 1

TERMINAL = record(
    "ships berths inbound_blocks outbound_blocks fleet berthing_time containers",
    "choosing rows turn berthed",  # `turn` counts the ships, or their sides, that this stage has settled
    "digit",  # the place value of the digit that is being chosen
    "loops metres moved",  # of the loops placed
    "spare",  # the trailers that neither a placed loop nor the standby plan needs
    reals="trailer_speed quay_rate yard_rate berth_cost quay_crane_cost yard_crane_cost trailer_cost idle_trailer_cost "
    "metre_cost first_cost first_metres",
    flags="separate",
)
CALL = record(
    "standby_trailers standby_metres",
    "faster_trailers faster_metres",  # their change with one more quay crane
    reals="hours reach faster_cost",  # `reach` is the metres that a trailer drives in those hours
    counts="bays max_cranes deadline moves fewest_cranes most_cranes berth cranes capacity",
)
# One side of a ship. Its first `chosen` yard cranes are settled, and the rest, up to `blocks`, are the standby plan's.
CARGO = record(counts="containers left blocks chosen")
YARD_CRANE = record(
    counts="rank block "  # the block's place among the berth's nearest, and among all places
    "loaded_leg empty_leg "  # between it and the berth
    "last_loop "  # of those that call here first
    "room share trial_share"  # what it can still move, and what the standby plan, or a trial of one, has it move
)
BERTHING = record("trailers metres")  # of a ship's standby loops at a berth
# A one-way loop has NONE for one of its yard cranes, and is its own partner. Loops that call at the same yard crane
# first are chained by `earlier_loop`.
LOOP = record(counts="ship inbound partner outbound trips length trailers earlier_loop")
# `pick` is a berth or a block's rank. The changes are to the whole plan, with the standby loops.
CANDIDATE = record("more_trailers more_metres", reals="more_cost", counts="pick", base=LOOP)


class Sizes(NamedTuple):
    rows: int
    ships: int
    berths: int
    blocks: int  # on one side
    loops: int


class PortState(NamedTuple):
    """Distances are in metres. Places are the berths, then the inbound blocks, then the outbound blocks."""

    terminal: Table  # ()
    calls: Table  # (ships,)
    cargo: Table  # (ships, 2)
    yard_cranes: Table  # (ships, 2, blocks), nearest first
    by_size: Table  # (ships,), the ship with most moves first
    holders: Table  # (berths,), the ship at each berth
    berthings: Table  # (ships, berths)
    nearest: Table  # (berths, 2, blocks), places by their round trip
    distances: Table  # (places, places)
    coordinates: Table  # (places, 2), of a drawn instance
    loops: Table  # (loops,)
    candidates: Table  # (rows,)


def sizes_for(ships: int, berths: int, blocks: int, trailers: int) -> Sizes:
    # A loop has a trailer, so the fleet limits their number.
    return Sizes(max(berths + 1, blocks + 1, BASE), ships, berths, blocks, trailers)


def sizes(instance: MixedCrossInstance) -> Sizes:
    blocks = max(len(instance.inbound_blocks), len(instance.outbound_blocks))
    return sizes_for(len(instance.ships), len(instance.berths), blocks, instance.trailers)


def allocate(sizes: Sizes) -> PortState:
    places = sizes.berths + 2 * sizes.blocks
    return PortState(
        terminal=np.zeros((), TERMINAL),
        calls=np.zeros(sizes.ships, CALL),
        cargo=np.zeros((sizes.ships, 2), CARGO),
        yard_cranes=np.zeros((sizes.ships, 2, sizes.blocks), YARD_CRANE),
        by_size=np.zeros(sizes.ships, np.int32),
        holders=np.zeros(sizes.berths, np.int32),
        berthings=np.zeros((sizes.ships, sizes.berths), BERTHING),
        nearest=np.zeros((sizes.berths, 2, sizes.blocks), np.int32),
        distances=np.zeros((places, places), np.int32),
        coordinates=np.zeros((places, 2), np.int32),
        loops=np.zeros(sizes.loops, LOOP),
        candidates=np.zeros(sizes.rows, CANDIDATE),
    )


_RATES = ("trailer_speed", "quay_rate", "yard_rate", "berthing_time")
_SHIP_FIELDS = ["bays", "max_cranes", "deadline"]


def load(instance: MixedCrossInstance, state: PortState) -> None:
    terminal = state.terminal
    for field in ("ships", "berths", "inbound_blocks", "outbound_blocks"):
        terminal[field] = len(getattr(instance, field))
    for field in _RATES:
        terminal[field] = getattr(instance, field)
    for field, cost in instance.costs:
        terminal[f"{field}_cost"] = cost
    terminal["fleet"], terminal["separate"] = instance.trailers, instance.mode == "separate"
    for index, ship in enumerate(instance.ships):
        state.calls[_SHIP_FIELDS][index] = ship.bays, ship.max_cranes, ship.deadline
        state.cargo["containers"][index] = ship.inbound, ship.outbound
    places = {place: index for index, place in enumerate(instance.places)}
    for origin, destination in instance.legs:
        state.distances[places[origin], places[destination]] = instance.distance(origin, destination)


def sampled_instance(state: PortState, name: str) -> MixedCrossInstance:
    terminal = state.terminal
    places = {
        field: [f"{prefix}{index + 1}" for index in range(terminal[field])]
        for field, prefix in (("berths", "B"), ("inbound_blocks", "U"), ("outbound_blocks", "L"))
    }
    ships = zip(state.cargo["containers"].tolist(), state.calls[_SHIP_FIELDS].tolist(), strict=True)
    return MixedCrossInstance.from_dict(
        {
            "format": MixedCrossInstance.newest_format,
            "problem": "mixed_cross",
            "name": name,
            "mode": "separate" if terminal["separate"] else "mixed_cross",
            **places,
            "trailers": int(terminal["fleet"]),
            **{field: terminal[field].item() for field in _RATES},
            "costs": {field: terminal[f"{field}_cost"].item() for field in Costs.model_fields},
            "ships": [
                dict(zip(("id", "inbound", "outbound", *_SHIP_FIELDS), (f"S{number}", *cargo, *rest), strict=True))
                for number, (cargo, rest) in zip(range(1, terminal["ships"] + 1), ships, strict=False)
            ],
            "coordinates": dict(
                zip((place for ids in places.values() for place in ids), state.coordinates.tolist(), strict=False)
            ),
        }
    )


def plan_so_far(instance: MixedCrossInstance, state: PortState, cost: float) -> Result:
    """The ships that have their berths, with the blocks and loops that are settled."""
    calls = []
    for ship in sorted(state.by_size[: state.terminal["berthed"]]):
        call = state.calls[ship]
        inbound, outbound = (
            [_block(instance, state, ship, side, slot) for slot in range(state.cargo[ship, side]["chosen"])]
            for side in (INBOUND, OUTBOUND)
        )
        berth = instance.berths[call["berth"]]
        calls.append(call_of(instance, instance.ships[ship], berth, int(call["cranes"]), inbound, outbound))
    return as_result(
        instance, calls, (_loop(instance, state, row) for row in state.loops[: state.terminal["loops"]]), cost
    )


def describe(instance: MixedCrossInstance, state: PortState, row: int) -> str:
    choosing, candidate = state.terminal["choosing"], state.candidates[row]
    ship, pick = instance.ships[candidate["ship"]].id, candidate["pick"]
    if choosing == BERTH:
        return f"ship {ship} lies at {instance.berths[pick]}"
    if choosing == CRANES:
        cranes = state.calls[candidate["ship"]]["cranes"] + 1
        return "no more quay cranes" if pick == NONE else f"ship {ship} gets {cranes} quay cranes"
    if choosing == BLOCK:
        side = state.terminal["turn"] % 2
        kind = ("inbound", "outbound")[side]
        if pick == NONE:
            return f"ship {ship} has enough {kind} blocks"
        block = instance.places[state.nearest[state.calls[candidate["ship"]]["berth"], side, pick]]
        return f"ship {ship} uses {kind} block {block}"
    loop = _loop(instance, state, candidate)
    halves = [f"unload {loop.unloads} to {loop.inbound_block}"] if loop.unloads else []
    halves += [f"load {loop.loads} from {loop.outbound_block}"] if loop.loads else []
    trips = "another number of" if choosing == TRIPS and pick == SPELL_OUT else loop.trips
    return f"{', '.join(halves)}: {trips} trips"


def _block(instance: MixedCrossInstance, state: PortState, ship: int, side: int, slot: int) -> str:
    return instance.places[state.yard_cranes[ship, side, slot]["block"]]


def _loop(instance: MixedCrossInstance, state: PortState, row: Table) -> Loop:
    fields = {"trips": row["trips"].item(), "trailers": row["trailers"].item()}
    for side, role, ship, name in (
        (INBOUND, "unloads", row["ship"], "inbound"),
        (OUTBOUND, "loads", row["partner"], "outbound"),
    ):
        if row[name] != NONE:
            fields |= {role: instance.ships[ship].id, f"{name}_block": _block(instance, state, ship, side, row[name])}
    return Loop.from_dict(fields)

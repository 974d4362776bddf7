"""The state of a mixed-cross episode, and its conversion from instances and to results.

A ship has two *sides*, inbound and outbound, each with its own yard cranes. A `crane_index` is a yard crane's position
among those of its ship and side. A block's *rank* is its position among the blocks of its side, sorted by their round
trip from the berth. fallback.py explains the fallback completion.
"""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import Costs, MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Loop, as_result, call_of

NONE = -1
INBOUND, OUTBOUND = range(2)
# The decision stages. Those from SHIP onwards together choose one loop.
BERTH, CRANES, BLOCK, SHIP, INBOUND_BLOCK, PARTNER, OUTBOUND_BLOCK, TRIPS, DIGIT = range(9)
# The base in which a number of trips is chosen digit by digit. No stage that chooses trips has more actions than this.
BASE = 8
# The `choice` of the action that leads from the trips stage to the digit stage.
ANOTHER_NUMBER = 1

TERMINAL = record(
    "ships berths inbound_blocks outbound_blocks fleet berthing_time containers",
    "choosing action_count",  # the decision stage, and its number of legal actions
    "sides_chosen berthed",  # the number of sides whose blocks are chosen, and of ships whose berths are
    "digit",  # the place value of the digit that is being chosen
    "loops metres moved",  # the number of loops in the plan, and their metres and containers
    "spare_trailers",  # needed neither by the plan's loops nor by the fallback completion
    reals="trailer_speed quay_rate yard_rate berth_cost quay_crane_cost yard_crane_cost trailer_cost idle_trailer_cost "
    "metre_cost initial_cost initial_metres",  # `initial_…` describe the episode's first fallback completion
    flags="separate",
)
# One ship's stay. `hours`, `reach` and `capacity` are what the instance's methods of those names return.
CALL = record(
    "fallback_trailers fallback_metres",  # of the ship's fallback loops
    "extra_crane_trailers extra_crane_metres",  # how those change with one more quay crane
    reals="hours reach extra_crane_cost",
    counts="bays max_cranes deadline moves fewest_cranes most_cranes berth cranes capacity",
)
# One side of a ship. Its first `chosen` yard cranes are fixed. The fallback completion adds the rest, up to `blocks`.
CARGO = record(counts="containers left blocks chosen")
YARD_CRANE = record(
    counts="rank block "  # the block's rank, and its index among all places
    "loaded_leg empty_leg "  # the metres between the block and the berth
    "last_loop "  # the newest of the loops whose first stop is here
    "room "  # the containers that the crane can still move
    "quota trial_quota"  # the containers that the fallback completion gives it, now and in `fallback.evaluate`
)
BERTH_OPTION = record("trailers metres")  # of a ship's fallback loops, if the ship lay at that berth
# A loop unloads `ship` to its yard crane `inbound`, and loads `partner` from that ship's yard crane `outbound`. A
# one-way loop has NONE for one of the cranes, and `partner` equals `ship`. `earlier_loop` links the loops that have the
# same first stop.
LOOP = record(counts="ship inbound partner outbound trips length trailers earlier_loop")
# `choice` is a berth, a number of quay cranes, a block's rank, ANOTHER_NUMBER or NONE. The `more_…` fields are what the
# action adds to the whole plan, including the fallback completion.
CANDIDATE = record("more_trailers more_metres", reals="more_cost", counts="choice", base=LOOP)


class Sizes(NamedTuple):
    """The lengths of the state's tables. `rows` is the greatest number of candidate actions."""

    rows: int
    ships: int
    berths: int
    blocks: int  # on one side
    loops: int


class PortState(NamedTuple):
    """The tables of one episode. The comments give their shapes.

    Distances are in metres. The places are the berths, then the inbound blocks, then the outbound blocks.
    """

    terminal: Table  # ()
    calls: Table  # (ships,)
    cargo: Table  # (ships, 2)
    yard_cranes: Table  # (ships, 2, blocks), nearest first
    by_size: Table  # (ships,), the ship with most moves first
    ship_at: Table  # (berths,), the ship at each berth
    berth_options: Table  # (ships, berths)
    nearest: Table  # (berths, 2, blocks), the blocks' places in order of rank
    distances: Table  # (places, places)
    coordinates: Table  # (places, 2), only for a sampled instance
    loops: Table  # (loops,)
    candidates: Table  # (rows,)


def sizes_for(ships: int, berths: int, blocks: int, trailers: int) -> Sizes:
    # Every loop has at least one trailer, so the fleet limits the number of loops.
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
        ship_at=np.zeros(sizes.berths, np.int32),
        berth_options=np.zeros((sizes.ships, sizes.berths), BERTH_OPTION),
        nearest=np.zeros((sizes.berths, 2, sizes.blocks), np.int32),
        distances=np.zeros((places, places), np.int32),
        coordinates=np.zeros((places, 2), np.int32),
        loops=np.zeros(sizes.loops, LOOP),
        candidates=np.zeros(sizes.rows, CANDIDATE),
    )


_RATES = ("trailer_speed", "quay_rate", "yard_rate", "berthing_time")
_SHIP_FIELDS = ["bays", "max_cranes", "deadline"]


def load(instance: MixedCrossInstance, state: PortState) -> None:
    """Write an instance into a state."""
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
    """Return the instance that the generator has sampled into the state."""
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
    """Return a result with the ships whose berths are chosen, and the blocks and loops chosen so far."""
    calls = []
    for ship in sorted(state.by_size[: state.terminal["berthed"]]):
        call = state.calls[ship]
        inbound, outbound = (
            [
                _block(instance, state, ship, side, crane_index)
                for crane_index in range(state.cargo[ship, side]["chosen"])
            ]
            for side in (INBOUND, OUTBOUND)
        )
        berth = instance.berths[call["berth"]]
        calls.append(call_of(instance, instance.ships[ship], berth, int(call["cranes"]), inbound, outbound))
    return as_result(
        instance, calls, (_loop(instance, state, loop) for loop in state.loops[: state.terminal["loops"]]), cost
    )


def describe(instance: MixedCrossInstance, state: PortState, action: int) -> str:
    """Describe a legal action in words."""
    choosing, candidate = state.terminal["choosing"], state.candidates[action]
    ship, choice = instance.ships[candidate["ship"]].id, candidate["choice"]
    if choosing == BERTH:
        return f"ship {ship} lies at {instance.berths[choice]}"
    if choosing == CRANES:
        cranes = state.calls[candidate["ship"]]["cranes"] + 1
        return "no more quay cranes" if choice == NONE else f"ship {ship} gets {cranes} quay cranes"
    if choosing == BLOCK:
        side = state.terminal["sides_chosen"] % 2
        kind = ("inbound", "outbound")[side]
        if choice == NONE:
            return f"ship {ship} has enough {kind} blocks"
        block = instance.places[state.nearest[state.calls[candidate["ship"]]["berth"], side, choice]]
        return f"ship {ship} uses {kind} block {block}"
    loop = _loop(instance, state, candidate)
    halves = [f"unload {loop.unloads} to {loop.inbound_block}"] if loop.unloads else []
    halves += [f"load {loop.loads} from {loop.outbound_block}"] if loop.loads else []
    trips = "another number of" if choosing == TRIPS and choice == ANOTHER_NUMBER else loop.trips
    return f"{', '.join(halves)}: {trips} trips"


def _block(instance: MixedCrossInstance, state: PortState, ship: int, side: int, crane_index: int) -> str:
    return instance.places[state.yard_cranes[ship, side, crane_index]["block"]]


def _loop(instance: MixedCrossInstance, state: PortState, loop: Table) -> Loop:
    fields = {"trips": loop["trips"].item(), "trailers": loop["trailers"].item()}
    for side, role, ship, name in (
        (INBOUND, "unloads", loop["ship"], "inbound"),
        (OUTBOUND, "loads", loop["partner"], "outbound"),
    ):
        if loop[name] != NONE:
            fields |= {role: instance.ships[ship].id, f"{name}_block": _block(instance, state, ship, side, loop[name])}
    return Loop.from_dict(fields)

"""Makes a quay-crane instance from the moves in a ship's bay plan."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from terminal_gym.base.limits import MAX_BAYS
from terminal_gym.base.schema import Model, whole_number
from terminal_gym.base.warned import warn
from terminal_gym.errors import located, quote
from terminal_gym.model.problem import BayPlanUse
from terminal_gym.model.stowage import Move, PortCall
from terminal_gym.problems.quay_crane.jobs import (
    Job,
    MovesPerHour,
    chained,
    crane_count,
    cranes_at,
    options_to_positions,
    seconds_for,
    with_defaults,
)
from terminal_gym.problems.quay_crane.ship_bays import ShipBays, label

MOVES_PER_HOUR = 25
# The seconds for one position of about 13 m, at a gantry speed of 45 m a minute, with starting and stopping.
_TRAVEL_TIME = 20
_ORDER_OF_WORK = (("deck", "discharge"), ("hold", "discharge"), ("hold", "load"), ("deck", "load"))


class RateOptions(Model):
    """The option that sets the quay cranes' speed."""

    moves_per_hour: MovesPerHour | None = None


def complete_ship(fields: dict[str, Any], call: PortCall) -> tuple[list[list[Move]], list[str]]:
    """Fill in the tasks, without their times, and the quay side. Return each task's moves, and the defaults used."""
    ship = ShipBays(call.ship_bays)
    options_to_positions(fields, ship)
    by_position: defaultdict[int, list[Move]] = defaultdict(list)
    for move in call.moves:
        by_position[ship.position(move.cell.bay)].append(move)
    tasks: list[Job] = []
    moves: list[list[Move]] = []
    for position, its_moves in sorted(by_position.items()):
        ship_bay = label(move.cell.bay for move in its_moves)
        for level, direction in _ORDER_OF_WORK:
            if chosen := [move for move in its_moves if (move.cell.level, move.direction) == (level, direction)]:
                name = f"{ship_bay} {level} {direction}"
                tasks.append(
                    {"id": name, "bay": position, "ship_bay": ship_bay, "level": level, "direction": direction}
                )
                moves.append(chosen)
    fields["tasks"] = tasks
    waits = _restow_precedences(call, tasks, moves)
    if "precedences" not in fields:
        fields["precedences"] = chained(tasks) + waits
    elif waits:
        first, second = map(quote, waits[0])
        warn(f"the option precedences replaces the waits for restows, such as that of {second} for {first}")
    fields.setdefault("bays", ship.position(max(call.ship_bays)))
    defaults = [*with_defaults(fields, travel_time=_TRAVEL_TIME, safety_margin=1)]
    if count := crane_count(fields, "bay plan"):
        with located("safety_margin"):
            spacing = whole_number(fields["safety_margin"], 0, MAX_BAYS) + 1
        fields["cranes"] = cranes_at(_spread(count, spacing, tasks, moves))
        defaults.append("each crane starts where an equal share of the moves begins")
    return moves, defaults


def _restow_precedences(call: PortCall, tasks: Sequence[Job], moves: Sequence[Sequence[Move]]) -> list[tuple[str, str]]:
    """Return the precedences by which a restow's load waits for its discharge at another position.

    They close no cycle: each leads from a discharge to a load, and no discharge waits for a load.
    """
    task_of = {move: task for task, its_moves in zip(tasks, moves, strict=True) for move in its_moves}
    pairs = ((task_of[discharge], task_of[load]) for discharge, load in call.restows)
    return sorted({(first["id"], second["id"]) for first, second in pairs if first["bay"] != second["bay"]})


def _spread(count: int, spacing: int, tasks: Sequence[Job], moves: Sequence[Sequence[Move]]) -> list[int]:
    """Return a start position for each crane, at least `spacing` apart."""
    done = list(accumulate(map(len, moves)))
    starts: list[int] = []
    for crane in range(count):
        start = tasks[bisect_right(done, crane * done[-1] // count)]["bay"]
        starts.append(max(start, starts[-1] + spacing) if starts else start)
    return starts


def _complete(fields: dict[str, Any], call: PortCall) -> Iterator[str]:
    moves, defaults = complete_ship(fields, call)
    yield from with_defaults(fields, moves_per_hour=MOVES_PER_HOUR)
    with located("moves_per_hour"):
        for task, its_moves in zip(fields["tasks"], moves, strict=True):
            task |= {"moves": len(its_moves), "duration": seconds_for(len(its_moves), fields["moves_per_hour"])}
    yield from defaults


BAY_PLANS = BayPlanUse(_complete, fills=("tasks",), options=RateOptions, loads=True)

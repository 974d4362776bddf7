"""Makes an unloading instance from the discharges in a ship's bay plan."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from terminal_gym.base.limits import MAX_JOBS
from terminal_gym.base.schema import HandlingTime
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, located, quote
from terminal_gym.model.problem import BayPlanUse
from terminal_gym.model.stowage import Move, PortCall
from terminal_gym.problems.quay_crane.bay_plans import MOVES_PER_HOUR, RateOptions, complete_ship
from terminal_gym.problems.quay_crane.jobs import seconds_for, with_defaults

# In seconds: the means of the generator's ranges.
_TRUCK_TIME, _YARD_TIME = 95, 54
_ONLY_BLOCK = "yard"


class _Options(RateOptions):
    """The times that every container gets."""

    quay_time: HandlingTime | None = None
    truck_time: HandlingTime | None = None
    yard_time: HandlingTime | None = None


def _complete(fields: dict[str, Any], call: PortCall) -> Iterator[str]:
    if len(call.moves) > MAX_JOBS:
        raise InputError(f"port: its {len(call.moves):,} containers pass the limit of {MAX_JOBS:,} for unloading")
    moves, defaults = complete_ship(fields, call)
    if "moves_per_hour" in fields:
        if "quay_time" in fields:
            raise InputError("give either quay_time or moves_per_hour, not both")
        with located("moves_per_hour"):
            fields["quay_time"] = seconds_for(1, fields["moves_per_hour"])
    times = {"quay_time": seconds_for(1, MOVES_PER_HOUR), "truck_time": _TRUCK_TIME, "yard_time": _YARD_TIME}
    yield from with_defaults(fields, **times)
    shared = {name: fields[name] for name in times}
    if fields.get("yard_cranes") is not None:
        shared["block"] = _ONLY_BLOCK
        yield f"all containers go to one block, {quote(_ONLY_BLOCK)}"
    lifts = [
        (task["id"], move)
        for task, its_moves in zip(fields["tasks"], moves, strict=True)
        for move in sorted(its_moves, key=lambda move: (-move.cell.tier, move.cell.row, move.cell.bay))
    ]
    ids = _ids([move for _, move in lifts])
    fields["containers"] = [{"id": name, "task": task} | shared for name, (task, _) in zip(ids, lifts, strict=True)]
    yield from defaults


def _ids(moves: Sequence[Move]) -> list[str]:
    """Name each container by its number. Where that is missing or repeats, its cell tells it from the others."""
    counts = Counter(move.container for move in moves)
    if repeated := [number for number, count in counts.items() if number and count > 1]:
        others = f", and so do {len(repeated) - 1:,} more" * (len(repeated) > 1)
        warn(f"the container number {quote(repeated[0])} repeats{others}; such containers are named with their cells")
    ids: dict[str, None] = {}
    tries: Counter[str] = Counter()
    for move in moves:
        is_known = move.container and counts[move.container] == 1
        name = plain = move.container if is_known else f"{move.container} cell {move.cell}".lstrip()
        while name in ids:
            tries[plain] += 1
            name = f"{plain} ({tries[plain] + 1})"
        ids[name] = None
    return list(ids)


BAY_PLANS = BayPlanUse(_complete, fills=("tasks", "containers"), options=_Options)

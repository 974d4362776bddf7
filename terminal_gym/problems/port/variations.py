"""The changes that a sweep can make to a port instance, beyond its plain fields. Each edits the instance's JSON."""

from collections import Counter
from typing import Any

import numpy as np

from terminal_gym.base.limits import MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import whole_number
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import look_up
from terminal_gym.problems.port.parts import GATE, MAX_CONTAINERS, YARD

_MOST_TRAFFIC = 100
_TRUCK_SPREAD = 3600


def _cranes(fields: dict[str, Any], value: Any) -> None:
    """Give each berth this many quay cranes. Only the old cranes' places are known, so the new share them evenly."""
    count = whole_number(value, 1, MAX_MACHINES // len(fields["berths"]))
    stands_at = {block["id"]: block["id"] for block in fields["blocks"]}
    for berth in fields["berths"]:
        old, berth["cranes"] = berth["cranes"], []
        for index in range(count):
            name = place = old[(2 * index + 1) * len(old) // (2 * count)]
            while name in stands_at:
                name += "+"
            stands_at[name] = place
            berth["cranes"].append(name)
    if "travel" in fields:
        fields["travel"] = {
            origin: {to: look_up(fields["travel"], stands_at[origin], stands_at[to]) for to in stands_at}
            for origin in stands_at
        }
    else:
        fields["coordinates"] = {name: fields["coordinates"][place] for name, place in stands_at.items()}


def _yard_cranes(fields: dict[str, Any], value: Any) -> None:
    for block in fields["blocks"]:
        block["cranes"] = whole_number(value, 1, MAX_MACHINES)


def _block_capacity(fields: dict[str, Any], value: Any) -> None:
    for block in fields["blocks"]:
        block["capacity"] = whole_number(value, 1, MAX_TIME)


def _traffic(fields: dict[str, Any], factor: Any) -> None:
    """Multiply the containers of every flow, the stock included. The calls stay as they are."""
    if isinstance(factor, bool) or not isinstance(factor, int | float) or not 0 < factor <= _MOST_TRAFFIC:
        raise InputError(f"must be a number above 0 and up to {_MOST_TRAFFIC}, not {quote(factor)}")
    if factor == 1:
        return
    if "cycles" in fields:
        raise InputError("cannot change in an instance that lists each container's cycles")
    if (total := factor * sum(flow["count"] for flow in fields["flows"])) > MAX_CONTAINERS:
        raise InputError(f"{total:,.0f} containers pass the limit of {MAX_CONTAINERS:,}")
    rng, flows, so_far = np.random.default_rng(0), [], Counter[tuple[str, ...]]()
    for flow in fields["flows"]:
        flow.pop("id", None)
        # Rounding the running total of each kind of flow lets flows of one container grow by a fraction too.
        kind = tuple(end if end in (GATE, YARD) else "" for end in (flow["from"], flow["to"]))
        count = round(factor * (so_far[kind] + flow["count"])) - round(factor * so_far[kind])
        so_far[kind] += flow["count"]
        added = max(count - flow["count"], 0) if GATE in kind else 0
        flows += [flow | {"count": count - added}] * (count > 0)
        flows += [_another_truck(flow, int(shift)) for shift in rng.integers(_TRUCK_SPREAD, size=added)]
    fields["flows"] = flows


def _another_truck(flow: dict[str, Any], shift: int) -> dict[str, Any]:
    """Deliver earlier and collect later, since a truck in the same second would always queue behind its twin."""
    shifts = {"delivered": -shift, "collected": shift}
    times = {name: min(max(flow[name] + by, 0), MAX_TIME) for name, by in shifts.items() if name in flow}
    return flow | times | {"count": 1}


VARIATIONS = {"cranes": _cranes, "yard_cranes": _yard_cranes, "block_capacity": _block_capacity, "traffic": _traffic}

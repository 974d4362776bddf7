"""Samples a terminal's traffic: weekly services, their transhipment, and the road trucks of imports and exports.

The services have been running since long before time 0, and run on after the last day. Containers that earlier ships
and trucks have brought are the stock, and those for later ones stay in the yard.
"""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import StrictBool, model_validator

from terminal_gym.base.limits import MAX_MACHINES
from terminal_gym.base.schema import HandlingTime, Time, rising, whole
from terminal_gym.errors import InputError
from terminal_gym.live.instance import up_to
from terminal_gym.model.problem import Table
from terminal_gym.problems.port.parts import CONDITIONS, GATE, MAX_CALLS, MAX_CONTAINERS, YARD, PortConditions
from terminal_gym.problems.port.state import most_rows

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
# Dwell times are gamma distributed with these shapes, and end at this many times their mean.
_SHIP_DWELL_SHAPE, _TRUCK_DWELL_SHAPE, _LONGEST_DWELL = 8.0, 2.5, 3.0
# A connection takes at least this part of the mean dwell time, and exports are delivered as long before their ship.
_SHORTEST_DWELL = 0.2
# The road trucks' relative numbers in each hour of the day: most come in the morning and the early afternoon.
_TRUCKS_BY_HOUR = np.array([1, 1, 1, 1, 2, 4, 8, 10, 10, 10, 10, 10, 10, 10, 10, 9, 8, 6, 4, 3, 2, 2, 1, 1])
_SPEED = 4.0  # metres a second

Count = Annotated[int, whole(1, MAX_MACHINES)]
Metres = Annotated[int, whole(1, 10_000)]


class Settings(PortConditions):
    """The generator's settings. docs/problems/port.md explains each."""

    days: Annotated[int, whole(1, 3650)] = 7
    services: Annotated[int, whole(1, MAX_CALLS)] = 40
    moves: Annotated[tuple[int, int], rising(1, 20_000)] = (120, 250)
    traffic: Annotated[float, up_to(100)] = 1.0
    gate_share: Annotated[float, up_to(1)] = 0.0
    dwell_hours: Annotated[int, whole(1, 2000)] = 168
    delay_hours: Annotated[int, whole(0, 168)] = 12
    stock: StrictBool = True
    berths: Count = 4
    cranes: Count = 3
    vehicles: Count = 12
    blocks: Count = 16
    block_capacity: Annotated[int, whole(1, MAX_CONTAINERS)] = 700
    yard_cranes: Count = 1
    block_rows: Count = 2
    crane_spacing: Metres = 100
    row_spacing: Metres = 400
    setup_time: Time = 1800
    quay_time: HandlingTime = 110
    yard_time: HandlingTime = 90
    truck_weight: Annotated[float, up_to(1000)] | None = None

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        # The weeks before and after are sampled too.
        calls = self.services * (self.days * 24 + 2 * _LONGEST_DWELL * self.dwell_hours) / 168
        containers = calls * self.moves[1] * self.traffic * (1 + self.gate_share)
        for what, count, most in (
            ("calls", calls, MAX_CALLS),
            ("containers", containers, 2 * MAX_CONTAINERS),
            ("quay cranes", self.berths * self.cranes, MAX_MACHINES),
            ("yard cranes", self.blocks * self.yard_cranes, MAX_MACHINES),
        ):
            if count > most:
                raise InputError(f"these settings take up to {count:,.0f} {what}, past the limit of {most:,}")
        return self


class _Ships(NamedTuple):
    """Every call that matters, in order of arrival. The `names` of those before time 0 or after the end are "yard"."""

    names: list[str]
    arrivals: Table
    sizes: Table


def rows(settings: Settings) -> int:
    """Return the most legal actions in any instance with these settings."""
    return most_rows(settings.berths * settings.cranes, settings.blocks)


def layout_of(settings: Settings) -> dict[str, Any]:
    """Return an instance's fields for the layout and the equipment: cranes along a quay, and rows of blocks behind."""
    cranes = [f"QC{number}" for number in range(1, settings.berths * settings.cranes + 1)]
    coordinates = {name: [(index + 0.5) * settings.crane_spacing, 0.0] for index, name in enumerate(cranes)}
    per_row = -(-settings.blocks // settings.block_rows)
    pitch, blocks = len(cranes) * settings.crane_spacing / per_row, [f"Y{n}" for n in range(1, settings.blocks + 1)]
    for index, name in enumerate(blocks):
        row, column = divmod(index, per_row)
        coordinates[name] = [round((column + 0.5) * pitch, 1), (row + 0.3) * settings.row_spacing]
    return {
        "berths": [
            {"id": f"B{index + 1}", "cranes": cranes[index * settings.cranes : (index + 1) * settings.cranes]}
            for index in range(settings.berths)
        ],
        "blocks": [
            {"id": name, "capacity": settings.block_capacity, "cranes": settings.yard_cranes} for name in blocks
        ],
        **{name: getattr(settings, name) for name in ("vehicles", "setup_time", "quay_time", "yard_time")},
        "speed": _SPEED,
        "coordinates": coordinates,
    }


def draw(settings: Settings, rng: np.random.Generator) -> dict[str, Any]:
    """Return an instance's fields. The equipment has no effect on the traffic that a seed gives."""
    ships, layout = _ships(settings, rng), layout_of(settings)
    flows = [*_transhipment(settings, ships, rng), *_gate_flows(settings, ships, rng)]
    flows = [flows[index] for index in rng.permutation(len(flows))]  # a ship's stowage mixes its containers
    stock = [flow for flow in flows if flow["from"] == YARD and settings.stock]
    flows = [*_placed(stock, layout, rng), *(flow for flow in flows if flow["from"] != YARD)]
    calls = [
        {"id": name, "arrival": arrival}
        for name, arrival in zip(ships.names, ships.arrivals.tolist(), strict=True)
        if name != YARD
    ]
    fields = {name: getattr(settings, name) for name in (*CONDITIONS, "truck_weight")}
    return layout | fields | {"calls": calls, "flows": flows or [{"from": calls[0]["id"], "to": YARD}]}


def _ships(settings: Settings, rng: np.random.Generator) -> _Ships:
    """Give each service a weekly slot and a size, from which each of its calls departs a little."""
    margin, end = int(_LONGEST_DWELL * settings.dwell_hours * _HOUR), settings.days * _DAY
    weeks = np.arange(-(margin // _WEEK) - 1, (end + margin) // _WEEK + 1)[:, None]
    slots = (np.arange(settings.services) + rng.random(settings.services)) * _WEEK / settings.services
    delays = rng.uniform(-1, 1, (len(weeks), settings.services)) * settings.delay_hours * _HOUR
    arrivals = (weeks * _WEEK + slots + delays).astype(np.int64).ravel()
    sizes = (rng.uniform(*settings.moves, settings.services) * rng.uniform(0.85, 1.15, delays.shape)).ravel()
    if not ((arrivals >= 0) & (arrivals < end)).any():  # an instance needs a call
        arrivals[np.abs(arrivals).argmin()] = 0
    order = np.argsort(arrivals, kind="stable")
    order = order[(arrivals[order] >= -margin) & (arrivals[order] < end + margin)]
    names = [
        f"S{index % settings.services + 1}-{weeks[index // settings.services, 0] + 1}" if 0 <= time < end else YARD
        for index, time in zip(order.tolist(), arrivals[order].tolist(), strict=True)
    ]
    return _Ships(names, arrivals[order], settings.traffic * sizes[order])


def _transhipment(settings: Settings, ships: _Ships, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Divide each ship's transhipment among the later ships, by their size and the dwell time that each gives."""
    merged: dict[tuple[str, str], int] = {}
    for origin, arrival, size in zip(*ships, strict=True):
        if arrival >= settings.days * _DAY:
            break
        dwell = (ships.arrivals - arrival) / (settings.dwell_hours * _HOUR)
        onward = np.flatnonzero((dwell >= _SHORTEST_DWELL) & (dwell <= _LONGEST_DWELL))
        density = dwell[onward] ** (_SHIP_DWELL_SHAPE - 1) * np.exp(-_SHIP_DWELL_SHAPE * dwell[onward])
        weights = (ships.sizes[onward] + 1e-9) * density
        total = round(size * (1 - settings.gate_share))
        counts = rng.multinomial(total, weights / weights.sum()) if len(onward) else onward
        for index, count in zip(onward[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True):
            if ships.arrivals[index] >= 0:
                merged[origin, ships.names[index]] = merged.get((origin, ships.names[index]), 0) + count
    return ({"from": origin, "to": to, "count": count} for (origin, to), count in merged.items())


def _gate_flows(settings: Settings, ships: _Ships, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Give each import a truck that comes after its ship, and each export one that comes before."""
    counts, end = np.round(ships.sizes * settings.gate_share).astype(np.int64), settings.days * _DAY
    calls, mean = np.arange(len(counts)).repeat(counts), settings.dwell_hours * _HOUR
    arrivals, names = ships.arrivals[calls], np.array(ships.names, object)[calls]
    for direction in (1, -1):
        spread = rng.gamma(_TRUCK_DWELL_SHAPE, (1 - _SHORTEST_DWELL) / _TRUCK_DWELL_SHAPE, len(calls))
        times = _in_working_hours(arrivals + direction * mean * np.minimum(_SHORTEST_DWELL + spread, _LONGEST_DWELL))
        if direction < 0:
            times = np.minimum(times, arrivals - int(_SHORTEST_DWELL * mean))
        enters, leaves = (arrivals, times)[::direction]
        present = (enters < end) & (leaves >= 0)
        for name, time in zip(names[present], times[present].tolist(), strict=True):
            truck, field = (GATE if 0 <= time < end else YARD), "collected" if direction > 0 else "delivered"
            origin, destination = (name, truck)[::direction]
            yield {"from": origin, "to": destination} | ({field: time} if truck == GATE else {})


def _in_working_hours(times: Table) -> Table:
    """Move times that are spread evenly over each day so that they follow `_TRUCKS_BY_HOUR`."""
    days, seconds = np.divmod(times, _DAY)
    shares = np.concatenate(([0], np.cumsum(_TRUCKS_BY_HOUR) / _TRUCKS_BY_HOUR.sum()))
    return (days * _DAY + np.interp(seconds / _DAY, shares, np.arange(25) * _HOUR)).astype(np.int64)


def _placed(stock: list[dict[str, Any]], layout: dict[str, Any], rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Spread the stock over the blocks, more of it near the middle of the quay. What does not fit is left out."""
    names, capacity = [block["id"] for block in layout["blocks"]], layout["blocks"][0]["capacity"]
    points = np.array([layout["coordinates"][name] for name in names])
    distances = np.abs(points[:, 0] - points[:, 0].mean()) + points[:, 1]
    owners = np.arange(len(stock)).repeat([flow.get("count", 1) for flow in stock])
    places = np.arange(len(names)).repeat(min(capacity, len(owners)))
    nearest = np.argsort(distances[places] * rng.lognormal(0, 0.5, len(places)))[: len(owners)]
    merged: dict[tuple[str, int | None, int], int] = {}
    for owner, block in zip(owners.tolist(), rng.permutation(places[nearest]).tolist(), strict=False):
        key = stock[owner]["to"], stock[owner].get("collected"), block
        merged[key] = merged.get(key, 0) + 1
    for (destination, collected, block), count in merged.items():
        yield {"from": YARD, "to": destination, "count": count, "block": names[block], "collected": collected}

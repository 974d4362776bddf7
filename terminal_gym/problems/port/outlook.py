"""What an instance's plan says about the weeks ahead: the ships' stays, the yard's filling and the worth of each block.

The features and the reward use these figures. They rest on expected arrivals and planned times alone.
"""

import numpy as np

from terminal_gym.model.problem import Table
from terminal_gym.problems.port.estimates import CRANE_ALLOWANCE
from terminal_gym.problems.port.instance import AT_GATE, IN_YARD, PortInstance
from terminal_gym.problems.port.state import PortState

# A vehicle's round takes this many mean trips and this many quay cycles.
_TRIPS_PER_MOVE, _CYCLES_PER_MOVE = 2.0, 0.5
# The yard counts as holding this percentile of its planned stock over time.
_BUSY_YARD = 75
_LEAST_OVERLAP_COST = 0.15
_LATER_CALLS = 8


def write_outlook(instance: PortInstance, state: PortState) -> None:
    """Write the outlook into a state that already holds the instance."""
    sim, calls = state.sim, state.calls[: len(instance.calls)]
    trips = state.berth_trips[: len(instance.berths), : len(instance.blocks)]
    remoteness = np.sort(trips, axis=1)[:, : max(1, len(instance.blocks) // 2)].mean(1)
    state.berths["remoteness"][: len(trips)] = remoteness
    moves = calls["end_in"] - calls["first_in"] + calls["end_out"] - calls["first_out"]
    crane_time = CRANE_ALLOWANCE * instance.quay_time * len(instance.berths) / len(instance.quay_cranes)
    uses = _berth_uses(calls["expected"], instance.setup_time + moves * crane_time, remoteness)

    stock, sim["mean_dwell"], span = _planned_stock(instance, calls["expected"])
    sim["moves_per_dwell"] = max(1.0, moves.sum() * min(1.0, sim["mean_dwell"] / span))
    blocks = state.places[len(instance.quay_cranes) : len(instance.places)]
    blocks["quay_trip"] = uses @ trips / uses.sum()
    needed = _nearest_places(blocks["quay_trip"], blocks["capacity"], stock)
    trips_each = moves.sum() / len(instance.containers.origin)
    blocks["price"] = trips_each * np.maximum(0, blocks["quay_trip"][needed > 0].max() - blocks["quay_trip"])
    sim["mean_trip"], sim["mean_price"] = (np.average(blocks[name], weights=needed) for name in ("quay_trip", "price"))

    round_time = _TRIPS_PER_MOVE * sim["mean_trip"] + _CYCLES_PER_MOVE * instance.quay_time
    sim["fleet_move_time"] = round_time / len(instance.vehicle_ids)
    alone = max(crane_time, sim["fleet_move_time"])
    sim["overlap_cost"] = np.clip(2 - alone / sim["fleet_move_time"], _LEAST_OVERLAP_COST, 1)
    calls["planned_stay"] = stays = instance.setup_time + moves * alone
    calls["planned_cost"] = stays + sim["overlap_cost"] * _overlaps(calls["expected"], stays)


def _berth_uses(arrivals: Table, stays: Table, remoteness: Table) -> Table:
    """Count each berth's calls, if every ship takes the least remote berth that is free, or else the first to be."""
    order = np.argsort(remoteness, kind="stable")
    free_at, uses = np.zeros(len(order)), np.zeros(len(order))
    for call in np.argsort(arrivals, kind="stable"):
        starts = np.maximum(free_at, arrivals[call])
        rank = starts.argmin()
        free_at[rank] = starts[rank] + stays[call]
        uses[order[rank]] += 1
    return uses


def _planned_stock(instance: PortInstance, arrivals: Table) -> tuple[float, float, float]:
    """Return the stock of a busy day, the mean stay of the containers that come and go, and the plan's length."""
    containers = instance.containers

    def times(ends: Table, trucks: Table, in_yard: float) -> Table:
        return np.select([ends == AT_GATE, ends == IN_YARD], [trucks, in_yard], arrivals[np.maximum(ends, 0)])

    span = max(1.0, arrivals.max(), containers.delivered.max(), containers.collected.max())
    enters = times(containers.origin, containers.delivered, 0.0)
    leaves = np.maximum(enters, times(containers.destination, containers.collected, 2 * span))
    moments = np.linspace(0, span, 101)
    stock = np.searchsorted(np.sort(enters), moments, "right") - np.searchsorted(np.sort(leaves), moments, "right")
    passing = (containers.origin != IN_YARD) & (containers.destination != IN_YARD)
    mean_dwell = (leaves - enters)[passing].mean() if passing.any() else span
    return max(1.0, np.percentile(stock, _BUSY_YARD)), max(1.0, mean_dwell), span


def _nearest_places(trips: Table, capacities: Table, stock: float) -> Table:
    """Return how much of the stock each block holds, if the nearest blocks are filled first."""
    order, held = np.argsort(trips, kind="stable"), np.zeros(len(trips))
    before = np.cumsum(capacities[order], dtype=float) - capacities[order]
    held[order] = np.clip(stock - before, 0, capacities[order])
    return held


def _overlaps(arrivals: Table, stays: Table) -> Table:
    """Return how long each call would be in port together with the next few, if none had to wait."""
    order, total = np.argsort(arrivals, kind="stable"), np.zeros(len(stays))
    starts, ends = arrivals[order], arrivals[order] + stays[order]
    for ahead in range(1, min(_LATER_CALLS + 1, len(stays))):
        total[order[:-ahead]] += np.maximum(0, np.minimum(ends[:-ahead], ends[ahead:]) - starts[ahead:])
    return total

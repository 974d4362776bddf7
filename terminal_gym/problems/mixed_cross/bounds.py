"""Lower bounds on the cost and on the trailers, from each ship alone at the berth that suits it best."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance, Ship

# For each berth, running totals of the least metres that a container causes at its nearest, next nearest… block.
Ladders = list[list[int]]

_TOLERANCE = 1e-6


def lower_bound(instance: MixedCrossInstance) -> float:
    ladders = _ladders(instance)
    return sum(
        min(
            instance.equipment_cost(ship, cranes, sum(_least_blocks(instance, ship, cranes)))
            + instance.metre_cost * _least_metres(instance, ladders, ship, cranes)
            for cranes in instance.crane_choices(ship)
        )
        for ship in instance.ships
    )


def least_trailers(instance: MixedCrossInstance) -> tuple[int, dict[str, float]]:
    """The trailers of any plan, and each ship's part. Fewer cranes never need more, so each ship has its fewest."""
    ladders, shares, blocks = _ladders(instance), {}, []
    for ship in instance.ships:
        cranes = instance.crane_choices(ship)[0]
        shares[ship.id] = _least_metres(instance, ladders, ship, cranes) / instance.reach(ship, cranes)
        blocks.append(_least_blocks(instance, ship, cranes))
    # Each block in use is on a loop, and each loop has a trailer.
    inbound, outbound = map(sum, zip(*blocks, strict=True))
    counts = (inbound + outbound) if instance.mode == "separate" else max(inbound, outbound)
    driving = math.ceil(sum(shares.values()) - _TOLERANCE)
    if driving >= counts:
        return driving, shares
    sides = (0, 1) if instance.mode == "separate" else (int(outbound > inbound),)
    return counts, {ship: sum(own[side] for side in sides) for ship, own in zip(shares, blocks, strict=True)}


def _least_blocks(instance: MixedCrossInstance, ship: Ship, cranes: int) -> tuple[int, int]:
    capacity = instance.capacity(ship, cranes)
    return -(-ship.inbound // capacity), -(-ship.outbound // capacity)


def _ladders(instance: MixedCrossInstance) -> tuple[Ladders, Ladders]:
    """An inbound container also answers for the empty leg after it, and an outbound one for none unless alone."""
    distance, separate = instance.distance, instance.mode == "separate"
    onward = {block: min(distance(block, to) for to in instance.outbound_blocks) for block in instance.inbound_blocks}

    def inbound(berth: str, block: str) -> int:
        back = distance(block, berth)
        return distance(berth, block) + (back if separate else min(back, onward[block]))

    def outbound(berth: str, block: str) -> int:
        return distance(block, berth) + (distance(berth, block) if separate else 0)

    first, second = (
        [[0, *accumulate(sorted(metres(berth, block) for block in blocks))] for berth in instance.berths]
        for metres, blocks in ((inbound, instance.inbound_blocks), (outbound, instance.outbound_blocks))
    )
    return first, second


def _least_metres(instance: MixedCrossInstance, ladders: tuple[Ladders, Ladders], ship: Ship, cranes: int) -> int:
    capacity = instance.capacity(ship, cranes)

    def nearest_first(ladder: list[int], containers: int) -> int:
        full, rest = divmod(containers, capacity)
        return capacity * ladder[full] + (rest * (ladder[full + 1] - ladder[full]) if rest else 0)

    return min(
        nearest_first(inbound, ship.inbound) + nearest_first(outbound, ship.outbound)
        for inbound, outbound in zip(*ladders, strict=True)
    )

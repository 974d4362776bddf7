"""A lower bound on the cost of a mixed-cross plan."""

from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance, cumulative_metres, least_blocks, least_metres


def lower_bound(instance: MixedCrossInstance) -> float:
    """Return the sum of each ship's least possible cost, at the berth that suits that ship best."""
    cumulative = cumulative_metres(instance)
    return sum(
        min(
            instance.equipment_cost(ship, cranes, sum(least_blocks(instance, ship, cranes)))
            + instance.metre_cost * least_metres(instance, cumulative, ship, cranes)
            for cranes in instance.crane_choices(ship)
        )
        for ship in instance.ships
    )

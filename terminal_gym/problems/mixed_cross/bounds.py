"""A lower bound on the cost, from each ship alone at the berth that suits it best."""

from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance, distance_ladders, least_blocks, least_metres


def lower_bound(instance: MixedCrossInstance) -> float:
    ladders = distance_ladders(instance)
    return sum(
        min(
            instance.equipment_cost(ship, cranes, sum(least_blocks(instance, ship, cranes)))
            + instance.metre_cost * least_metres(instance, ladders, ship, cranes)
            for cranes in instance.crane_choices(ship)
        )
        for ship in instance.ships
    )

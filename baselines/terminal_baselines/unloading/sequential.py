"""The sequential method of the thesis's Table 5.1, which plans the quay cranes before the other fleets."""

from terminal_baselines.quay_crane import ga as quay_ga
from terminal_baselines.unloading import plans
from terminal_baselines.unloading.rules import rank_by_work_left
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.instance import UnloadingInstance


def solve(instance: UnloadingInstance, budget: Budget, seed: int) -> Result:
    """Plan the quay cranes with their genetic algorithm as if a truck were always waiting, then the other fleets.

    Trucks and yard cranes are assigned as in `rule:s-load`.

    Args:
        instance: The instance to solve.
        budget: The time limit of the genetic algorithm.
        seed: The seed of the genetic algorithm.

    Returns:
        The schedule of all fleets.
    """
    plan = plans.new_plan(instance)
    quay_result = quay_ga.solve(plans.without_trucks(instance), budget.part(1, subproblem=True), seed)
    plans.copy_quay_schedule(instance, plan, quay_result)
    rank_by_work_left(instance, plan)
    return plans.result_of(instance, plan)

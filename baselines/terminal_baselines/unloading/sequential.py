"""The sequential method of the thesis's Table 5.1: the quay cranes first, as if trucks were always there."""

from terminal_baselines.quay_crane import ga as quay_ga
from terminal_baselines.unloading import plans
from terminal_baselines.unloading.rules import look_ahead
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.instance import UnloadingInstance


def solve(instance: UnloadingInstance, budget: Budget, seed: int) -> Result:
    plan = plans.new_plan(instance)
    plans.follow(instance, plan, quay_ga.solve(plans.quay_alone(instance), budget, seed))
    look_ahead(instance, plan)
    return plans.result_of(instance, plan)

"""Runs `search` on behalf of a solver of the stochastic environments."""

from typing import Any

import terminal_gym as tg
from terminal_gym.engine.budget import Budget
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import problem_of
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result


def searched(instance: Instance, budget: Budget, time_limit: float | None, seed: int, **options: Any) -> Result:
    """Return the result of `search`. It uses all its time if `budget` says so."""
    return tg.solve(instance, "search", time_limit, seed, use_all_time=budget.use_all_time, **options)


def first_plan(realisation: StochasticInstance, budget: Budget, time_limit: float | None, seed: int) -> Result:
    """Return the plan that `search` makes from the planned times."""
    return searched(problem_of(realisation).spec.nominal(realisation.planned), budget, time_limit, seed)

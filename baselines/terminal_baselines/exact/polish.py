"""Ends `search` on a small instance with an exact model, which often proves the optimum and saves the time left."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from terminal_baselines.exact.common import OutOfTimeError
from terminal_baselines.heuristics.rounds import Improve, best_of
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

_ANNEALING_SHARE = 0.3  # of the time limit
_WORK = 0.5  # without a time limit

# From an instance, a start, a budget, a seed and a limit on its work: a schedule, and a bound on all.
Exact = Callable[[Any, Result, Budget, int, float | None], tuple[Result | None, float | None]]


def polished(anneal: Improve, exact: Exact, is_small: Callable[[Any], bool]) -> Improve:
    def improve(instance: Any, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
        if not is_small(instance):
            return anneal(instance, starts, budget, seed, effort)
        best = anneal(instance, starts, budget.part(_ANNEALING_SHARE), seed, effort)
        if best.objective > find_problem(instance.problem).lower_bound(instance) and not budget.spent:
            with suppress(OutOfTimeError, InputError):  # the latter for times too large for the model
                found, bound = exact(instance, best, budget, seed, None if budget.timed else effort * _WORK)
                return best_of([best, found or best]).model_copy(update={"bound": bound})
        return best

    return improve

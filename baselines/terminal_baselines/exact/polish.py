"""Finishes `search` on a small instance with an exact model, which often proves the optimum and so ends early."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from terminal_baselines.exact.common import OutOfTimeError
from terminal_baselines.heuristics.rounds import Improve, best_of
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

_ANNEALING_FRACTION = 0.3  # of the time limit
_WORK = 0.5  # the exact solver's limit on deterministic time at effort 1, if there is no time limit

# A function of (instance, starting schedule, budget, seed, work limit). It returns a schedule and a lower bound on
# the objective of all schedules. Either may be None.
Exact = Callable[[Any, Result, Budget, int, float | None], tuple[Result | None, float | None]]


def polished(anneal: Improve, exact: Exact, is_small: Callable[[Any], bool]) -> Improve:
    """Extend `anneal` so that, on an instance for which `is_small` holds, `exact` continues from its best schedule."""

    def improve(instance: Any, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
        if not is_small(instance):
            return anneal(instance, starts, budget, seed, effort)
        best = anneal(instance, starts, budget.part(_ANNEALING_FRACTION), seed, effort)
        if best.objective > find_problem(instance.problem).lower_bound(instance) and not budget.spent:
            with suppress(OutOfTimeError, InputError):  # InputError: the times are too large for the model
                found, bound = exact(instance, best, budget, seed, None if budget.timed else effort * _WORK)
                return best_of([best, found or best]).model_copy(update={"bound": bound})
        return best

    return improve

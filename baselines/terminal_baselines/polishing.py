"""Ends `search` on a small instance with an exact model, which often proves the optimum and so saves the time left."""

from collections.abc import Callable
from contextlib import suppress

from terminal_baselines.exact import OutOfTimeError
from terminal_baselines.rounds import best_of
from terminal_gym.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.result import Result

# Of the time limit, for the annealing that comes first.
ANNEALING_SHARE = 0.3
_WORK = 0.5  # without a time limit

# From a start and a limit on its work: a schedule, and a bound on all.
Exact = Callable[[Result, float | None], tuple[Result | None, float | None]]


def polished(best: Result, bound: float, exact: Exact, budget: Budget, effort: float) -> Result:
    if best.objective > bound and not budget.spent:
        with suppress(OutOfTimeError, InputError):  # the latter for times too large for the model
            found, proven = exact(best, None if budget.timed else effort * _WORK)
            return best_of([best, found or best]).model_copy(update={"bound": proven})
    return best

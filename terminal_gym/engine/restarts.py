"""Gives a solver that ends early the rest of its time, by running it again with other seeds."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from terminal_gym.checker import known_bound, same
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import NoScheduleError
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# A run needs time for its first schedule, so none begins in this last fraction of the limit.
_TOO_LATE = 0.02
# An odd stride that is far from any small number, so that the restarts of neighbouring seeds share no run.
_SEED_STRIDE = 0x9E3779B1
# Seeds stay below this, as the generators of many libraries require.
_SEEDS = 2**32


def with_restarts(function: Callable[..., Result], budget: Budget) -> Callable[..., Result]:
    """Wrap a solver so that it returns the best of as many runs as `budget` allows, or the first proven optimum.

    A solver that takes no `seed` would repeat itself, and runs once. One that takes neither `budget` nor `time_limit`
    cannot be stopped, so it is started again only while its longest run still fits.
    """

    @wraps(function)
    def solver(instance: Instance, **arguments: Any) -> Result:
        if "seed" not in arguments:
            return function(instance, **arguments)
        problem, stoppable = find_problem(instance.problem), arguments.keys() & {"budget", "time_limit"}
        best: Result | None = None
        bound, longest = problem.lower_bound(instance), 0.0
        while True:
            started = budget.elapsed
            try:
                found = function(instance, **arguments)
                if not isinstance(found, Result):
                    return found  # for the caller to refuse
                bound = max(bound, bound if found.bound is None else found.bound)
                best = found if best is None else min(problem.on_equal_terms(instance, [best, found]), key=_objective)
                budget.record(best.objective)
            except NoScheduleError as error:
                failure = error
            longest = max(longest, budget.elapsed - started)
            proven = best is not None and same(best.objective, bound) and problem.settled(instance, best)
            if proven or budget.remaining <= (_TOO_LATE * budget.time_limit if stoppable else longest):
                break
            arguments["seed"] = (arguments["seed"] + _SEED_STRIDE) % _SEEDS
            if "time_limit" in arguments:
                arguments["time_limit"] = budget.remaining
        if best is None:
            raise failure
        return best.model_copy(update={"bound": known_bound(bound)})

    return solver


def _objective(result: Result) -> float:
    return result.objective


def progress_to(objective: float, budget: Budget) -> list[list[float]]:
    """Return the seconds and objective of each improvement that `budget` recorded, ending with the final `objective`.

    Only the final schedule is checked, so a recorded value below it is left out.
    """
    points: list[list[float]] = []
    for seconds, value in sorted([*budget.progress, (budget.elapsed, objective)]):
        if same(value, objective):
            return [*points, [round(seconds, 6), objective]]
        if value > objective and (not points or value < points[-1][1]):
            points.append([round(seconds, 6), value])
    return points

"""The part of `search` that all problems share: it reads the option `start`, and improves it in ever longer rounds."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from terminal_baselines.heuristics.annealing import Effort
from terminal_gym.api.solve import solve
from terminal_gym.checker import check, known_bound, read_result, same, without_claims
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError, located, quote
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# The fraction of the time limit that a solver named as `start` gets. That solver always finishes one schedule.
_START_TIME_FRACTION = 0.5
_FIRST_ROUND_SECONDS, _ROUND_GROWTH = 1.0, 8

# A function of (instance, starting schedules, budget, seed, effort). It must return a schedule that is no worse than
# the starting ones, even if the budget is already spent.
Improve = Callable[[Any, list[Result], Budget, int, float], Result]


def _checked_start(start: Any) -> Result | str | None:
    if start is None or isinstance(start, Result | str):
        return start
    if isinstance(start, Path):
        return str(start)
    raise InputError(f"must be a solver's name, a run folder, a result file or a Result, not {quote(start)}")


Start = Annotated[Result | str | None, BeforeValidator(_checked_start)]


def search_by(improve: Improve) -> Callable[..., Result]:
    """Make a problem's solver `search` from the function that improves its schedules."""

    def search(
        instance: Instance, budget: Budget, seed: int, samples: int, start: Start = None, effort: Effort = 1.0
    ) -> Result:
        """Improve a schedule by simulated annealing, and stop early at the lower bound.

        Args:
            instance: The instance to schedule.
            budget: The time limit. A limit over 8 seconds is spent in rounds of 1, 8, 64… seconds.
            seed: The seed of all random choices.
            samples: The number of rollouts of an agent that is named as `start`.
            start: A schedule to improve: a `Result`, a result file, a solver's name or a run folder. A solver gets at
                most half of the time limit.
            effort: Multiplies the fixed amount of work that the search does without a time limit.

        Returns:
            The best schedule found, with the best lower bound known.

        Raises:
            InputError: `start` is unknown, or is not a valid schedule of the instance.
            NoScheduleError: No round found a schedule.
        """
        problem, known = find_problem(instance.problem), _given_start(instance, start, budget, seed, samples)
        bound = problem.lower_bound(instance)
        for round_number, part in enumerate(_rounds(budget)):
            try:
                best = improve(instance, known, part, (seed + (round_number << 32)) % 2**64, effort)
            except NoScheduleError:
                if part is budget or budget.spent:
                    raise
                continue  # a longer round may find one
            known, bound = [best], max(bound, bound if best.bound is None else best.bound)
            if budget.spent or same(best.objective, bound):
                break
        return best.model_copy(update={"bound": known_bound(bound)})

    return search


def _rounds(budget: Budget) -> Iterator[Budget]:
    """Yield budgets of growing length, and finally all the time that remains.

    A single slow cooling would have no good schedule until its end, which is too late for Ctrl-C or for a bound that is
    easy to reach.
    """
    seconds = _FIRST_ROUND_SECONDS
    while budget.timed and budget.remaining > seconds * _ROUND_GROWTH:
        yield budget.part(seconds / budget.remaining)
        seconds *= _ROUND_GROWTH
    yield budget


def _given_start(instance: Instance, start: Start, budget: Budget, seed: int, samples: int) -> list[Result]:
    """Return the option `start` as a list of one checked schedule, or an empty list if it is None."""
    if start is None:
        return []
    with located("start"):
        if isinstance(start, str) and not Path(start).is_file():
            limit = budget.remaining * _START_TIME_FRACTION if budget.timed else None
            start = solve(instance, start, limit, seed, samples)
        try:
            # The search must not repeat the other solver's claims, which an edit may have made untrue.
            result = without_claims(read_result(instance, start))
            check(instance, result)
        except InvalidScheduleError as error:
            raise InputError(f"not a valid schedule of {instance.name}: {error}") from None
    return [result]


def best_of(results: Iterable[Result]) -> Result:
    return min(results, key=lambda result: result.objective)

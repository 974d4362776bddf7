"""What `search` does on every problem: take the user's start, and improve it in ever longer rounds."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from terminal_baselines.heuristics.annealing import Effort
from terminal_gym.api.solve import solve
from terminal_gym.checker import check, known_bound, same
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError, located, quote
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# An agent gets no more of the time limit than this, though it always finishes one schedule.
_START_SHARE = 0.5
_FIRST_ROUND_SECONDS, _ROUND_GROWTH = 1.0, 8

# From an instance, schedules of it, a budget, a seed and an effort: a schedule that is no worse, even with no time.
Improve = Callable[[Any, list[Result], Budget, int, float], Result]


def _named(start: Any) -> Result | str | None:
    if start is None or isinstance(start, Result | str):
        return start
    if isinstance(start, Path):
        return str(start)
    raise InputError(f"must be a solver's name, a run's folder, a result's file or a Result, not {quote(start)}")


Start = Annotated[Result | str | None, BeforeValidator(_named)]


def search_by(improve: Improve) -> Callable[..., Result]:
    def search(
        instance: Instance, budget: Budget, seed: int, samples: int, start: Start = None, effort: Effort = 1.0
    ) -> Result:
        problem, known = find_problem(instance.problem), _given_start(instance, start, budget, seed, samples)
        bound = problem.lower_bound(instance)
        for turn, part in enumerate(_rounds(budget)):
            try:
                best = improve(instance, known, part, (seed + (turn << 32)) % 2**64, effort)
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
    """One slow cooling would have nothing to show until its end, to Ctrl-C or to a bound that is easily met."""
    seconds = _FIRST_ROUND_SECONDS
    while budget.timed and budget.remaining > seconds * _ROUND_GROWTH:
        yield budget.part(seconds / budget.remaining)
        seconds *= _ROUND_GROWTH
    yield budget


def _given_start(instance: Instance, start: Start, budget: Budget, seed: int, samples: int) -> list[Result]:
    """The user's own start, if there is one."""
    if start is None:
        return []
    with located("start"):
        if isinstance(start, str) and not Path(start).is_file():
            limit = budget.remaining * _START_SHARE if budget.timed else None
            start = solve(instance, start, limit, seed, samples)
        result = start if isinstance(start, Result) else Result.read(start)
        try:
            check(instance, result)
        except InvalidScheduleError as error:
            raise InputError(f"not a valid schedule of {instance.name}: {error}") from None
    # What its solver claimed about it is not this search's to repeat.
    return [result.model_copy(update=dict.fromkeys(("bound", "note", "metrics")))]


def best_of(results: Iterable[Result]) -> Result:
    return min(results, key=lambda result: result.objective)

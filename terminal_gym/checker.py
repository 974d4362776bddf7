"""Runs a problem's checker, and enforces the rules that hold for all problems."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from terminal_gym.base.files import PathLike
from terminal_gym.errors import InputError, InvalidScheduleError, quote
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.model.breakdowns import check_breakdowns
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

ResultLike = Result | PathLike | Mapping[str, Any]

_METRIC_DECIMALS = (2, 4, 6)  # the places that metrics are rounded to


def as_result(source: ResultLike) -> Result:
    """Return the result that is given as a `Result`, a dict or the path of a JSON file."""
    if isinstance(source, Result):
        return source
    return Result.from_dict(source) if isinstance(source, Mapping) else Result.read(source)


def check(instance: InstanceLike, result: ResultLike) -> None:
    """Check a schedule against every rule of its problem. Return nothing if it is valid.

    The schedule may come from any program, and may contain more waiting than necessary. It is checked in the modes that
    the result records, with a warning for each mode that the instance sets to another value.

    The result's `objective`, and any of the problem's `metrics` that it gives, must equal the values computed from its
    operations. Its `bound` must not be greater than the objective. A claim of `"optimal"` is refused if the bound is
    smaller, and is otherwise not verified.

    Args:
        instance: An `Instance`, the path of an instance file, or its JSON as a dict. For a stochastic episode, pass the
            instance with the times that actually occurred.
        result: A `Result`, the path of a result file, or its JSON as a dict.

    Raises:
        InvalidScheduleError: The schedule breaks a rule. The error names the rule, the jobs and the times.
        InputError: The instance or the result cannot be read, or they belong to different problems.

    Example:
        >>> import terminal_gym as tg
        >>> instance = tg.example("quay-10-tasks")
        >>> result = tg.solve(instance, "rule")
        >>> tg.check(instance, result)
        >>> try:
        ...     tg.check(instance, result.model_copy(update={"operations": result.operations[1:]}))
        ... except tg.InvalidScheduleError as error:
        ...     print(error.rule)
        coverage
    """
    instance, result = read(instance).as_realised(), as_result(result)
    problem, as_solved = _check_schedule(instance, result)
    if result.metrics and _order_is_known(result):
        _check_metrics(result.metrics, problem.metrics(as_solved, result))
    for name, asked in overridden_modes(instance, result).items():
        warnings.warn(
            f"{name}: the instance has {quote(asked)}, but the result was solved and checked with "
            f"{quote(getattr(as_solved, name))}",
            stacklevel=2,
        )


def without_claims(result: Result) -> Result:
    """Return the schedule and its objective, without the bound, note and metrics that came with them."""
    return result.model_copy(update=dict.fromkeys(("bound", "note", "metrics")))


def overridden_modes(instance: Instance, result: Result) -> dict[str, Any]:
    """Return the instance's value of each mode that the instance sets and the result records differently."""
    problem = find_problem(instance.problem)
    as_solved = problem.in_mode(instance, result.model_extra or {})
    asked = {name: getattr(instance, name) for name in problem.modes}
    return {name: value for name, value in asked.items() if value not in (None, getattr(as_solved, name))}


def _check_schedule(instance: Instance, result: Result) -> tuple[Problem, Instance]:
    """Check all but the metrics, and return the problem and the instance in the result's modes."""
    if result.problem != instance.problem:
        raise InputError(f"the result is for {result.problem}, but the instance is for {instance.problem}")
    problem = find_problem(instance.problem)
    as_solved = problem.in_mode(instance, result.model_extra or {})
    objective = problem.check(as_solved, result)
    check_breakdowns(result)
    if not same(objective, result.objective):
        raise InvalidScheduleError(
            "objective", f"the result says {result.objective}, but its schedule gives {objective}"
        )
    if result.bound is not None and not same(result.objective, result.bound) and not same(objective, result.bound):
        if result.bound > objective:
            raise InvalidScheduleError("bound", f"the lower bound {result.bound} is above the objective {objective}")
        if result.status == "optimal":
            raise InvalidScheduleError(
                "status", f'the result says "optimal", but its bound {result.bound} is below the objective {objective}'
            )
    return problem, as_solved


def _order_is_known(result: Result) -> bool:
    """Return False if a machine does two operations in one instant. Metrics such as its travel are then ambiguous."""
    instants = [(one.stage, one.resource, one.start) for one in result.operations if one.start == one.end]
    return len(set(instants)) == len(instants)


def _check_metrics(given: Mapping[str, Any], computed: Mapping[str, Any]) -> None:
    for name in filter(given.__contains__, computed):
        said, true = _as_stored(given[name]), _as_stored(computed[name])
        if not _agrees(said, true):
            raise InvalidScheduleError(
                "metrics", f"the result says {name} is {quote(said)}, but its schedule gives {quote(true)}"
            )


def _as_stored(value: Any) -> Any:
    """Return a value as a result's file would give it back."""
    return to_jsonable_python(
        value, inf_nan_mode="null", fallback=lambda other: other.tolist() if hasattr(other, "tolist") else str(other)
    )


def _agrees(said: Any, true: Any) -> bool:
    """Return whether a metric has its true value. Where that is rounded, the metric may have more decimals."""
    if isinstance(said, dict) and isinstance(true, dict):
        return said.keys() == true.keys() and all(_agrees(said[name], true[name]) for name in true)
    if isinstance(said, list) and isinstance(true, list):
        return len(said) == len(true) and all(map(_agrees, said, true))
    if isinstance(said, float) and isinstance(true, float):
        both_nan = math.isnan(said) and math.isnan(true)
        return both_nan or same(said, true) or any(round(said, places) == true for places in _METRIC_DECIMALS)
    if said is None and isinstance(true, float):  # JSON has no NaN and no infinity
        return not math.isfinite(true)
    return bool(said == true) and isinstance(said, bool) == isinstance(true, bool)


def checked_result(instance: Instance, result: Result, **fields: Any) -> Result:
    """Check `result`, and return it with `fields`, its modes, its status, its metrics and the best known bound.

    Every result that `solve` or an environment returns passes through this function.
    """
    instance = instance.as_realised()
    problem = find_problem(instance.problem)
    bound = max(problem.lower_bound(instance), -math.inf if result.bound is None else result.bound)
    status = "optimal" if same(result.objective, bound) and problem.settled(instance, result) else "feasible"
    modes = {name: getattr(instance, name) for name in problem.modes if getattr(instance, name) is not None}
    result = result.model_copy(update={"bound": known_bound(bound), "status": status, **modes, **fields})
    _, as_solved = _check_schedule(instance, result)
    # A solver that changes another's result brings stale metrics along, so the computed ones replace them.
    metrics = problem.metrics(as_solved, result)
    own = {name: value for name, value in (result.metrics or {}).items() if name not in metrics}
    return result.model_copy(update={"metrics": metrics | own})


def known_bound(bound: float) -> float | None:
    """Return a lower bound as a result stores it: None in place of minus infinity, which means that none is known."""
    return None if bound == -math.inf else bound


def same(first: float, second: float) -> bool:
    """Return whether two objectives are equal.

    Whole numbers must match exactly. Costs get a tolerance, because a sum of floats depends on the order of its terms.
    """
    if float(first).is_integer() and float(second).is_integer():
        return first == second
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-6)

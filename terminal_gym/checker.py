"""Runs a problem's checker, and enforces the rules that hold for all problems."""

import math
from collections.abc import Mapping
from typing import Any

from terminal_gym.base.files import PathLike
from terminal_gym.errors import InputError, InvalidScheduleError
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.model.breakdowns import check_breakdowns
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

ResultLike = Result | PathLike | Mapping[str, Any]


def as_result(source: ResultLike) -> Result:
    """Return the result that is given as a `Result`, a dict or the path of a JSON file."""
    if isinstance(source, Result):
        return source
    return Result.from_dict(source) if isinstance(source, Mapping) else Result.read(source)


def check(instance: InstanceLike, result: ResultLike) -> None:
    """Check a schedule against every rule of its problem. Return nothing if it is valid.

    The schedule may come from any program, and may contain more waiting than necessary. It is checked in the modes that
    the result records. The result's `objective` must equal the value computed from its operations, and its `bound` must
    not be greater. A claim of `"optimal"` is not verified.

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
    if result.problem != instance.problem:
        raise InputError(f"the result is for {result.problem}, but the instance is for {instance.problem}")
    problem = find_problem(instance.problem)
    objective = problem.check(problem.in_mode(instance, result.model_extra or {}), result)
    check_breakdowns(result)
    if not same(objective, result.objective):
        raise InvalidScheduleError(
            "objective", f"the result says {result.objective}, but its schedule gives {objective}"
        )
    if result.bound is not None and result.bound > objective and not same(objective, result.bound):
        raise InvalidScheduleError("bound", f"the lower bound {result.bound} is above the objective {objective}")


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
    check(instance, result)
    return result.model_copy(update={"metrics": problem.metrics(instance, result) | (result.metrics or {})})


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

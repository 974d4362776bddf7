"""Runs a problem's checker, and holds the rules that all checkers share."""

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
    if isinstance(source, Result):
        return source
    return Result.from_dict(source) if isinstance(source, Mapping) else Result.read(source)


def check(instance: InstanceLike, result: ResultLike) -> None:
    """Raise InvalidScheduleError, naming the rule, the jobs and the times, unless the result is valid."""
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
    """`result`, checked, with its best bound, status and metrics. Every result goes to users this way."""
    instance = instance.as_realised()
    problem = find_problem(instance.problem)
    bound = max(problem.lower_bound(instance), -math.inf if result.bound is None else result.bound)
    status = "optimal" if same(result.objective, bound) and problem.settled(instance, result) else "feasible"
    modes = {name: getattr(instance, name) for name in problem.modes if getattr(instance, name) is not None}
    result = result.model_copy(update={"bound": known_bound(bound), "status": status, **modes, **fields})
    check(instance, result)
    return result.model_copy(update={"metrics": problem.metrics(instance, result) | (result.metrics or {})})


def known_bound(bound: float) -> float | None:
    """As a result holds it. A problem need not know any."""
    return None if bound == -math.inf else bound


def same(first: float, second: float) -> bool:
    """Times are exact; costs are sums of floats, whose last digits depend on the order."""
    if float(first).is_integer() and float(second).is_integer():
        return first == second
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-6)

"""Runs a problem's checker, and enforces the rules that hold for all problems."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from terminal_gym.base.files import PathLike, parse_json, read_bytes, text_of
from terminal_gym.base.schema import read_in_batches
from terminal_gym.base.warned import held_warnings, warn
from terminal_gym.errors import InputError, InvalidScheduleError, located, quote
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.formats.work_lists.layout import ADVICE
from terminal_gym.formats.work_lists.reading import WorkList, read_work_list, work_list_sheets
from terminal_gym.model.breakdowns import check_breakdowns
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

ResultLike = Result | PathLike | Mapping[str, Any]

_METRIC_DECIMALS = (2, 4, 6)  # the places that metrics are rounded to


def read_result(instance: InstanceLike, result: ResultLike) -> Result:
    """Read a result from a JSON file, or from a work list that a planner may have edited.

    A work list is checked as it is read, because its objective and metrics are computed from its rows. If its summary
    gives another objective, there is a warning, and the summary's bound, status and note are dropped. JSON is returned
    as it stands; pass it to `check`.

    Args:
        instance: An `Instance`, the path of an instance file, or its JSON as a dict.
        result: The path of a result file or a work list, a result's JSON as a dict, or a `Result`, which is returned
            unchanged.

    Returns:
        The result.

    Raises:
        InvalidScheduleError: A work list breaks a rule. The error's `detail` begins with the sheets and rows.
        InputError: The instance or the result cannot be read.

    Example:
        >>> import tempfile
        >>> from pathlib import Path
        >>> import terminal_gym as tg
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     vessel, plan = Path(folder, "vessel.csv"), Path(folder, "plan.csv")
        ...     _ = vessel.write_text("id,bay,duration\\nA,1,40\\n")
        ...     _ = plan.write_text("machine,order,job,stage,start,end\\nQC1,1,A,quay,5,45\\n")
        ...     tg.read_result(tg.read(vessel, "quay_crane", cranes=1), plan).objective
        45
    """
    if isinstance(result, Result):
        return result
    if isinstance(result, Mapping):
        return Result.from_dict(result)
    instance = read(instance).as_realised()
    with located(result):
        with held_warnings(result):  # issued before the check, since they may explain why it fails
            if (long := read_in_batches(Result, result)) is not None:
                return long
            data = read_bytes(result)
            if (sheets := work_list_sheets(data, Path(result).suffix)) is None:
                return Result.from_dict(parse_json(text_of(data)))
            work_list = read_work_list(sheets, instance)
        with held_warnings(result):
            return _checked_work_list(instance, work_list)


def _checked_work_list(instance: Instance, work_list: WorkList) -> Result:
    """Return a work list's result, with the objective and the metrics of its own rows."""
    problem, summary = find_problem(instance.problem), work_list.summary
    said, bound = (value if _is_finite(value := summary.get(name)) else None for name in ("objective", "bound"))
    try:
        as_solved = problem.in_mode(instance, work_list.result.model_extra or {})
        result = problem.rescore(as_solved, work_list.result.model_copy(update={"objective": said or 0}))
        objective = problem.check(as_solved, result)
        check_breakdowns(result)
    except InvalidScheduleError as error:
        raise InvalidScheduleError(error.rule, work_list.located(error.detail)) from None
    except InputError as error:
        raise InputError(f"{work_list.located(str(error))}; {ADVICE}") from None
    fields: dict[str, Any] = dict(result)
    fields |= {"objective": round(objective, 6), "solver": summary.get("solver", "text") or "work list"}
    if said is not None and same(said, objective):
        fields |= {"objective": said, "note": summary.get("note", "text")}
        if bound is not None and (bound < said or same(bound, said)):
            proven = same(bound, said) and summary.get("status") == "optimal"
            fields |= {"bound": bound, "status": "optimal" if proven else "feasible"}
    elif said is not None:
        claim = ', and the claim "optimal" is dropped' * (summary.get("status") == "optimal")
        warn(f"the summary has the objective {said}, but the rows give {fields['objective']}; the rows count{claim}")
        fields["solver"] += ", edited" * ("solver" in summary.cells)
    metrics = problem.metrics(as_solved, Result.from_dict(fields))
    stale = metrics.keys() - {*Result.model_fields, *problem.modes} if summary.stored("fields") is None else ()
    return Result.from_dict({name: value for name, value in fields.items() if name not in stale} | {"metrics": metrics})


def _is_finite(value: object) -> bool:
    return type(value) is not bool and isinstance(value, int | float) and abs(value) < 1e300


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
        result: A `Result`, the path of a result file or of a work list, or a result's JSON as a dict. `read_result`
            says how a work list is read.

    Raises:
        InvalidScheduleError: The schedule breaks a rule. The error names the rule, the jobs and the times, and a work
            list's sheets and rows.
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
    instance = read(instance).as_realised()
    result = read_result(instance, result)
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

"""Checks the table of scenarios in a robust result, by retiming the result's plan in each scenario."""

import math
from fractions import Fraction
from typing import Annotated

from pydantic import ConfigDict, StrictBool

from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.base.schema import Id, Model, whole
from terminal_gym.errors import InputError, InvalidScheduleError, quote
from terminal_gym.model.result import Number, Result
from terminal_gym.problems.unloading.bounds import lower_bound
from terminal_gym.problems.unloading.instance import NOMINAL, UnloadingInstance
from terminal_gym.problems.unloading.retime import retimed_makespan

_PENALTY = 50
_LAST_DIGIT = 1e-4  # results give ratios to four decimals


class _Row(Model):
    model_config = ConfigDict(extra="ignore")

    id: Id
    makespan: Annotated[int, whole(1, MAX_HORIZON)]
    best: Annotated[int, whole(1, MAX_HORIZON)]
    proven: StrictBool
    regret: Number


class _Report(Model):
    model_config = ConfigDict(extra="ignore")

    scenarios: tuple[_Row, ...]
    p_robust: StrictBool
    least_p: Number


def check_scenarios(instance: UnloadingInstance, result: Result, nominal_makespan: int) -> int:
    """Check the scenario table of a result whose nominal operations are valid, and return the objective."""
    report = _read_report(instance, result)
    rows = {row.id: row for row in report.scenarios}
    for (name, case), given in zip(instance.cases.items(), instance.given_bests, strict=True):
        makespan = nominal_makespan if name == NOMINAL else retimed_makespan(case, result.operations)
        _check_row(rows[name], case, makespan, given)

    allowed = 1 + Fraction(str(instance.tolerance))
    excess = sum(max(0, row.makespan - math.floor(allowed * row.best)) for row in rows.values())
    worst = max(rows.values(), key=lambda row: Fraction(row.makespan, row.best))
    reason = f"scenario {quote(worst.id)} takes {worst.makespan} against a best of {worst.best}"
    if report.p_robust != (excess == 0):
        raise InvalidScheduleError(
            "p_robust", f"the result says {quote(report.p_robust)} for p = {instance.tolerance}, but {reason}"
        )
    least_p = max(Fraction(0), Fraction(worst.makespan, worst.best) - 1)
    if not _agrees(report.least_p, least_p):
        raise InvalidScheduleError(
            "least_p", f"the result says {report.least_p}, but {reason}, which needs {float(least_p):.4f}"
        )
    return max(row.makespan for row in rows.values()) if instance.minimax else nominal_makespan + _PENALTY * excess


def _read_report(instance: UnloadingInstance, result: Result) -> _Report:
    try:
        report = _Report.from_dict(result.model_extra or {})
    except InputError as error:
        raise InvalidScheduleError("scenarios", str(error)) from None
    seen = set()
    for row in report.scenarios:
        if row.id not in instance.cases:
            raise InvalidScheduleError("scenarios", f"unknown scenario {quote(row.id)}")
        if row.id in seen:
            raise InvalidScheduleError("scenarios", f"scenario {quote(row.id)} is listed twice")
        seen.add(row.id)
    for missing in (name for name in instance.cases if name not in seen):
        raise InvalidScheduleError("scenarios", f"scenario {quote(missing)} is missing")
    return report


def _check_row(row: _Row, case: UnloadingInstance, makespan: int, given_best: int | None) -> None:
    says = f"in scenario {quote(row.id)} the result says"
    if row.makespan != makespan:
        raise InvalidScheduleError("scenario_makespan", f"{says} {row.makespan}, but its plan takes {makespan}")
    if given_best is not None and row.best != given_best:
        raise InvalidScheduleError("scenario_best", f"{says} {row.best}, but the instance gives {given_best}")
    # A best in the instance is the user's own reference value, so it is checked only if the result calls it proven.
    if given_best is None or row.proven:
        if row.best > makespan:
            raise InvalidScheduleError("scenario_best", f"{says} {row.best}, but its own plan takes only {makespan}")
        if row.best < (bound := lower_bound(case)):
            raise InvalidScheduleError("scenario_best", f"{says} {row.best}, below the lower bound {bound}")
    if not _agrees(row.regret, Fraction(makespan, row.best)):
        raise InvalidScheduleError(
            "regret", f"{says} {row.regret}, but {makespan} over {row.best} is {makespan / row.best:.4f}"
        )


def _agrees(reported: float, ratio: Fraction) -> bool:
    return math.isclose(reported, ratio, rel_tol=1e-12, abs_tol=_LAST_DIGIT)

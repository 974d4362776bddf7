"""Computes a robust plan's table of scenarios again, after a planner has edited the plan."""

from typing import Annotated, Any

from pydantic import ConfigDict

from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.base.schema import Id, Model, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.checker import check
from terminal_gym.problems.unloading.instance import NOMINAL, UnloadingInstance
from terminal_gym.problems.unloading.retime import retimed_makespan
from terminal_gym.problems.unloading.robust import report


class _Best(Model):
    model_config = ConfigDict(extra="ignore")

    id: Id
    best: Annotated[int, whole(1, MAX_HORIZON)]
    proven: Any = False


class _Bests(Model):
    model_config = ConfigDict(extra="ignore")

    scenarios: tuple[_Best, ...]


def rescore(instance: UnloadingInstance, result: Result) -> Result:
    """Return the result with its own makespans and regrets. Each scenario keeps its best, unless the plan beats it."""
    if not instance.scenarios:
        return result
    nominal = check(instance.cases[NOMINAL], result)  # only a valid schedule can be retimed
    found = {row.id: row for row in _Bests.from_dict(result.model_extra or {}).scenarios}
    for missing in (name for name in instance.cases if name not in found):
        raise InputError(f"scenarios: the best makespan of {quote(missing)} is missing")
    rows = [found[name] for name in instance.cases]
    makespans = [
        nominal if name == NOMINAL else retimed_makespan(case, result.operations)
        for name, case in instance.cases.items()
    ]
    proven = [row.proven is True and row.best <= makespan for row, makespan in zip(rows, makespans, strict=True)]
    rebuilt = report(instance, result.operations, makespans, [row.best for row in rows], proven)
    return result.model_copy(update=rebuilt.model_extra or {})

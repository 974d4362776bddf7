"""The models that one instance needs: with scenarios, one for each and then one for all."""

from collections.abc import Callable
from typing import NamedTuple

from terminal_baselines.exact.common import improve
from terminal_baselines.unloading import rules
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading import robust
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM


class Goal(NamedTuple):
    """What to beat. With scenarios, `start` holds each one's best."""

    instance: UnloadingInstance
    start: Result
    strictly: bool = False  # no scenario may pass its limit

    @property
    def bests(self) -> list[int]:
        return [row["best"] for row in (self.start.model_extra or {})["scenarios"]]

    def horizons(self) -> list[int]:
        """For each case, a makespan that no plan worth having passes."""
        instance, objective = self.instance, int(self.start.objective)
        if not instance.scenarios or instance.minimax:
            return [objective] * len(instance.cases)
        limits = [robust.limit(best, instance.tolerance) for best in self.bests]
        room = (objective - int(PROBLEM.lower_bound(instance))) // robust.PENALTY
        return limits if self.strictly else [min(objective, limits[0] + room), *(most + room for most in limits[1:])]


Search = Callable[[Goal, Budget, bool], tuple[Result | None, int | None]]


def solve_exactly(instance: UnloadingInstance, budget: Budget, search: Search) -> Result:
    """`search` is told whether its model is the main one, and not that of one scenario."""
    start = rules.solve(instance)
    if instance.scenarios:
        start = _with_true_bests(instance, start, budget, search)
    found = improve(start, lambda: search(Goal(instance, start), budget, True))
    if not instance.scenarios:
        return found
    if not instance.minimax and not (found.model_extra or {})["p_robust"]:
        # A small excess can cost less than the nominal time that it saves, but a p-robust plan comes first.
        worst = found.model_copy(update={"objective": 2**52})
        strict = improve(worst, lambda: search(Goal(instance, start, strictly=True), budget, False))
        if (strict.model_extra or {})["p_robust"]:
            found = strict.model_copy(update={"bound": found.bound})
    judged = robust.on_equal_terms(instance, [found, start])[0]
    return judged.model_copy(update={"note": "; ".join(dict.fromkeys(filter(None, (judged.note, found.note)))) or None})


def _with_true_bests(instance: UnloadingInstance, start: Result, budget: Budget, search: Search) -> Result:
    rows = (start.model_extra or {})["scenarios"]
    bests, proven = [row["best"] for row in rows], [False] * len(rows)
    for index, case in enumerate(instance.cases.values()):
        if instance.given_bests[index] is None and not budget.spent:
            goal, share = Goal(case, rules.solve(case)), budget.part(1 / (2 * len(rows) - index))
            own = improve(goal.start, lambda: search(goal, share, False))  # noqa: B023
            bests[index], proven[index] = min(bests[index], int(own.objective)), own.bound == own.objective
    return robust.report(instance, start.operations, [row["makespan"] for row in rows], bests, proven)

"""Runs the sequence of exact models that an instance needs: one for each scenario, and then one for all together."""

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
    """An instance and the schedule to beat. With scenarios, `start` also holds each scenario's best makespan."""

    instance: UnloadingInstance
    start: Result
    strict: bool = False  # whether every scenario's limit is a hard constraint, in place of the penalty

    @property
    def bests(self) -> list[int]:
        """The best makespan of each case."""
        return [row["best"] for row in (self.start.model_extra or {})["scenarios"]]

    def horizons(self) -> list[int]:
        """Return, for each case, an upper bound on the makespan of any plan that meets the goal."""
        instance, objective = self.instance, int(self.start.objective)
        if not instance.scenarios or instance.minimax:
            return [objective] * len(instance.cases)
        limits = [robust.limit(best, instance.tolerance) for best in self.bests]
        slack = (objective - int(PROBLEM.lower_bound(instance))) // robust.PENALTY
        return limits if self.strict else [min(objective, limits[0] + slack), *(most + slack for most in limits[1:])]


Search = Callable[[Goal, Budget, bool], tuple[Result | None, int | None]]


def solve_exactly(instance: UnloadingInstance, budget: Budget, search: Search) -> Result:
    """Solve an instance with the exact solver `search`, preferring a p-robust plan under that criterion.

    The last argument of `search` says whether the model is the main one. The others are those of single scenarios, and
    the strict model that is tried if the main model's plan is not p-robust.
    """
    start = rules.solve(instance)
    if instance.scenarios:
        start = _with_solved_bests(instance, start, budget, search)
    found = improve(start, budget, lambda: search(Goal(instance, start), budget, True))
    if not instance.scenarios:
        return found
    if not instance.minimax and not (found.model_extra or {})["p_robust"]:
        # A small excess can cost less than the nominal time that it saves, but a p-robust plan comes first.
        worst = found.model_copy(update={"objective": 2**52})
        strict_result = improve(worst, budget, lambda: search(Goal(instance, start, strict=True), budget, False))
        if (strict_result.model_extra or {})["p_robust"]:
            found = strict_result.model_copy(update={"bound": found.bound})
    rescored = robust.on_equal_terms(instance, [found, start])[0]
    return rescored.model_copy(
        update={"note": "; ".join(dict.fromkeys(filter(None, (rescored.note, found.note)))) or None}
    )


def _with_solved_bests(instance: UnloadingInstance, start: Result, budget: Budget, search: Search) -> Result:
    """Solve each case that has no given best makespan, and return `start` scored against the bests found."""
    rows = (start.model_extra or {})["scenarios"]
    bests, proven = [row["best"] for row in rows], [False] * len(rows)
    for index, case in enumerate(instance.cases.values()):
        if instance.given_bests[index] is None and not budget.spent:
            goal, part = Goal(case, rules.solve(case)), budget.part(1 / (2 * len(rows) - index), subproblem=True)
            solved = improve(goal.start, part, lambda: search(goal, part, False))  # noqa: B023
            bests[index], proven[index] = min(bests[index], int(solved.objective)), solved.bound == solved.objective
    return robust.report(instance, start.operations, [row["makespan"] for row in rows], bests, proven)

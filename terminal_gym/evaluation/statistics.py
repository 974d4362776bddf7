"""Sums up results by set and solver. The instance is the unit: its seeds are averaged first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from terminal_gym.checker import checked_result, same
from terminal_gym.evaluation.cases import Case
from terminal_gym.evaluation.trials import Trial
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

ALL, HINDSIGHT = "all", "hindsight"
_RESAMPLES = 10_000


@dataclass(frozen=True)
class Row:
    """One solver on one set. Gaps are means over instances, in per cent. None is a figure that nothing supports."""

    set: str
    solver: str
    instances: int
    failed: int
    objective: float | None
    gap_to_reference: float | None
    interval_low: float | None
    interval_high: float | None
    wins: int
    ties: int
    losses: int
    gap_to_best: float | None
    gap_to_bound: float | None
    seconds: float | None
    objective_p95: float | None
    seconds_a_decision: float | None


@dataclass(frozen=True)
class Standing:
    """The results on one instance."""

    results: Mapping[str, Sequence[Result]]  # by solver, for those that never failed on it
    best: float | None
    bound: float | None

    def objective(self, solver: str) -> float:
        return fmean(result.objective for result in self.results[solver])


def comparable(instance: Instance, results: Sequence[Result]) -> list[Result]:
    """The results of several solvers on one instance, with objectives that can stand side by side."""
    problem = find_problem(instance.problem)
    return [
        new if new is old else checked_result(problem.in_mode(instance, new.model_extra or {}), new)
        for new, old in zip(problem.on_equal_terms(instance, results), results, strict=True)
    ]


def on_equal_terms(outcomes: Mapping[Trial, Result | str]) -> dict[Trial, Result | str]:
    by_case: dict[Case, dict[Trial, Result]] = defaultdict(dict)
    for trial, outcome in outcomes.items():
        if isinstance(outcome, Result):
            by_case[trial.case][trial] = outcome
    judged = dict(outcomes)
    for case, own in by_case.items():
        judged |= zip(own, comparable(case.instance, list(own.values())), strict=True)
    return judged


def standings(outcomes: Mapping[Trial, Result | str], known: Mapping[str, float] | None) -> dict[Case, Standing]:
    """Without `known`, an instance's best is the best of these results, and a day's that of hindsight."""
    results: dict[Case, dict[str, list[Result]]] = {trial.case: defaultdict(list) for trial in outcomes}
    failed = {(trial.case, trial.config.label) for trial, outcome in outcomes.items() if isinstance(outcome, str)}
    for trial, outcome in outcomes.items():
        if isinstance(outcome, Result) and (trial.case, trial.config.label) not in failed:
            results[trial.case][trial.config.label].append(outcome)
    table = {}
    for case, own in results.items():
        listed = [result for runs in own.values() for result in runs]
        found = min((result.objective for result in listed), default=None)
        if case.stochastic:
            yardsticks = (runs for label, runs in own.items() if label.partition("[")[0] == HINDSIGHT)
            found = min((result.objective for runs in yardsticks for result in runs), default=None)
        bound = max((result.bound for result in listed if result.bound is not None), default=None)
        table[case] = Standing(dict(own), found if known is None else known.get(case.instance.name), bound)
    return table


def summarise(table: Mapping[Case, Standing], solvers: Sequence[str], reference: str) -> list[Row]:
    """A row for each set and solver, and where there are several sets, for all of them together."""
    sets: dict[str, list[Standing]] = defaultdict(list)
    for case, standing in table.items():
        sets[case.group].append(standing)
    groups = [*sets.items(), *[(ALL, list(table.values()))] * (len(sets) > 1)]
    return [_row(name, members, solver, reference) for name, members in groups for solver in solvers]


def _row(name: str, members: Sequence[Standing], solver: str, reference: str) -> Row:
    solved = [one for one in members if solver in one.results]
    pairs = [(one.objective(solver), one.objective(reference)) for one in solved if reference in one.results]
    gaps = [gap(own, other) for own, other in pairs]
    low, high = bootstrap(gaps)
    results = [result for one in solved for result in one.results[solver]]
    decisions = sum((result.model_extra or {}).get("decisions", 0) for result in results)
    return Row(
        set=name,
        solver=solver,
        instances=len(solved),
        failed=len(members) - len(solved),
        objective=_mean(one.objective(solver) for one in solved),
        gap_to_reference=_mean(gaps),
        interval_low=low,
        interval_high=high,
        wins=sum(one < 0 for one in gaps),
        ties=gaps.count(0),
        losses=sum(one > 0 for one in gaps),
        gap_to_best=_mean(gap(one.objective(solver), one.best) for one in solved if one.best is not None),
        gap_to_bound=_mean(gap(one.objective(solver), one.bound) for one in solved if one.bound is not None),
        seconds=_mean(result.seconds or 0 for result in results),
        objective_p95=float(np.percentile([result.objective for result in results], 95)) if results else None,
        seconds_a_decision=sum(result.seconds or 0 for result in results) / decisions if decisions else None,
    )


def gap(objective: float, base: float) -> float:
    """In per cent of `base`, or of 1 where that is 0."""
    return 0.0 if same(objective, base) else 100 * (objective - base) / (abs(base) or 1)


def bootstrap(values: Sequence[float]) -> tuple[float, float] | tuple[None, None]:
    """The 95% percentile interval of the mean. The same values always give the same one."""
    if len(values) < 2:
        return None, None
    draws, sample = np.random.default_rng(0), np.sort(values)
    means = [draws.choice(sample, (_RESAMPLES // 100, len(sample))).mean(1) for _ in range(100)]
    low, high = np.percentile(means, (2.5, 97.5))
    return float(low), float(high)


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None

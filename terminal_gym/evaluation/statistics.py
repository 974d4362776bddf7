"""Summarises results by set and solver. Each instance is one observation, so its seeds are averaged first."""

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
    """The statistics of one solver on one set of instances: a row of `Evaluation.rows` and of `summary.csv`.

    A solver's objectives for different seeds are first averaged on each instance. A gap is the mean, over the
    instances, of 100 × (objective − other value) / other value, so a negative gap means that the solver did better.
    Where the other value is 0, the divisor is 1. A figure is None if there are no data for it.

    Attributes:
        set: The name of the set, such as "QuayCrane-v0 medium" or a folder's name. It is "all" for all sets together.
        solver: The solver, as it was written, with any options in brackets.
        instances: The number of instances that the solver solved with every seed.
        failed: The number of other instances. They count in none of the figures below.
        objective: The mean objective.
        gap_to_reference: The gap to the reference solver in per cent, on the instances that both solved.
        interval_low: The lower end of a 95% bootstrap interval for that gap. It needs at least two instances.
        interval_high: The upper end of that interval.
        wins: The number of instances on which the solver is better than the reference.
        ties: The number on which the two are equal.
        losses: The number on which the solver is worse.
        gap_to_best: The gap in per cent to the `best_known` values, if they were given. Otherwise, the gap to the best
            objective in this evaluation or, in a stochastic environment, to the solver "hindsight".
        gap_to_bound: The gap in per cent to the highest lower bound that any solver proved, where that is above 0.
        seconds: The mean time of one run, without compilation and checking.
        objective_p95: The 95th percentile of the objectives of all runs, without averaging over seeds.
        seconds_a_decision: In a stochastic environment, the solver's total time divided by the number of actions that
            it chose or plans that it made. The time includes the simulation.
        cores: With `use_all_time`, the number of cores that the solver could use. If its runs differ, the greatest.
    """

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
    cores: int | None = None


@dataclass(frozen=True)
class CaseResults:
    """All solvers' results on one instance, with the objective and the lower bound that gaps are measured against."""

    results: Mapping[str, Sequence[Result]]  # by solver, for the solvers that succeeded with every seed
    best: float | None
    bound: float | None

    def objective(self, solver: str) -> float:
        """Return the solver's mean objective over its seeds."""
        return fmean(result.objective for result in self.results[solver])


def comparable(instance: Instance, results: Sequence[Result]) -> list[Result]:
    """Restate several solvers' results on one instance so that their objectives can be compared.

    Most problems need no change. In robust unloading, all results must use the same best makespan for each scenario.
    """
    problem = find_problem(instance.problem)
    return [
        new if new is old else checked_result(problem.in_mode(instance, new.model_extra or {}), new)
        for new, old in zip(problem.on_equal_terms(instance, results), results, strict=True)
    ]


def on_equal_terms(outcomes: Mapping[Trial, Result | str]) -> dict[Trial, Result | str]:
    """Apply `comparable` to the results on each instance. Error messages pass through unchanged."""
    by_case: dict[Case, dict[Trial, Result]] = defaultdict(dict)
    for trial, outcome in outcomes.items():
        if isinstance(outcome, Result):
            by_case[trial.case][trial] = outcome
    restated = dict(outcomes)
    for case, results in by_case.items():
        restated |= zip(results, comparable(case.instance, list(results.values())), strict=True)
    return restated


def group_by_case(outcomes: Mapping[Trial, Result | str], known: Mapping[str, float] | None) -> dict[Case, CaseResults]:
    """Group the results by instance, and find each instance's best objective and highest lower bound.

    The best objective comes from `known`, the best-known values. Without `known`, it is the best among these results
    or, for a stochastic instance, among those of the solver "hindsight".
    """
    results: dict[Case, dict[str, list[Result]]] = {trial.case: defaultdict(list) for trial in outcomes}
    failed = {(trial.case, trial.config.label) for trial, outcome in outcomes.items() if isinstance(outcome, str)}
    for trial, outcome in outcomes.items():
        if isinstance(outcome, Result) and (trial.case, trial.config.label) not in failed:
            results[trial.case][trial.config.label].append(outcome)
    table = {}
    for case, by_solver in results.items():
        listed = [result for runs in by_solver.values() for result in runs]
        found = min((result.objective for result in listed), default=None)
        if case.has_hindsight:
            hindsight_runs = (runs for label, runs in by_solver.items() if label.partition("[")[0] == HINDSIGHT)
            found = min((result.objective for runs in hindsight_runs for result in runs), default=None)
        bound = max((result.bound for result in listed if result.bound is not None), default=None)
        table[case] = CaseResults(dict(by_solver), found if known is None else known.get(case.instance.name), bound)
    return table


def summarise(table: Mapping[Case, CaseResults], solvers: Sequence[str], reference: str) -> list[Row]:
    """Return a row for each set and solver. With several sets, add a row for each solver over all of them."""
    sets: dict[str, list[CaseResults]] = defaultdict(list)
    for case, case_results in table.items():
        sets[case.group].append(case_results)
    groups = [*sets.items(), *[(ALL, list(table.values()))] * (len(sets) > 1)]
    return [_row(name, members, solver, reference) for name, members in groups for solver in solvers]


def _row(name: str, members: Sequence[CaseResults], solver: str, reference: str) -> Row:
    solved = [one for one in members if solver in one.results]
    pairs = [(one.objective(solver), one.objective(reference)) for one in solved if reference in one.results]
    gaps = [gap(objective, base) for objective, base in pairs]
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
        gap_to_bound=_mean(gap(one.objective(solver), one.bound) for one in solved if one.bound),
        seconds=_mean(result.seconds or 0 for result in results),
        objective_p95=float(np.percentile([result.objective for result in results], 95)) if results else None,
        seconds_a_decision=sum(result.seconds or 0 for result in results) / decisions if decisions else None,
        cores=max((getattr(result, "cores", 0) for result in results), default=0) or None,
    )


def gap(objective: float, base: float) -> float:
    """Return how far `objective` lies above `base`, in per cent of `base`, or of 1 if `base` is 0."""
    return 0.0 if same(objective, base) else 100 * (objective - base) / (abs(base) or 1)


def bootstrap(values: Sequence[float]) -> tuple[float, float] | tuple[None, None]:
    """Return the 95% percentile bootstrap interval of the mean. The same values always give the same interval."""
    if len(values) < 2:
        return None, None
    rng, sample = np.random.default_rng(0), np.sort(values)
    means = [rng.choice(sample, (_RESAMPLES // 100, len(sample))).mean(1) for _ in range(100)]
    low, high = np.percentile(means, (2.5, 97.5))
    return float(low), float(high)


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None

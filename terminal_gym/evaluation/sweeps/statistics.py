"""Summarises a sweep's runs. Each seed is one observation."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any, NamedTuple

from scipy.special import stdtrit

from terminal_gym.evaluation.sweeps.grid import Point
from terminal_gym.evaluation.sweeps.runs import Figures, Run

OBJECTIVE = "objective"


class Estimate(NamedTuple):
    """A mean over seeds, with its 95% interval by Student's *t*.

    Attributes:
        mean: The mean.
        margin: The interval runs from `mean - margin` to `mean + margin`. With one seed, it is None.
    """

    mean: float
    margin: float | None


@dataclass(frozen=True)
class SweepRow:
    """The statistics of one solver at one combination of the varied values.

    Attributes:
        values: The varied settings' values, by name.
        solver: The solver, as it was written.
        seeds: The number of runs that succeeded.
        failed: The number of other runs. They count in none of the figures.
        figures: An `Estimate` of "objective" and of each numeric metric, by name. It is empty if every run failed.
        change: How the objective differs from that at the previous value of the first varied setting, in per cent of
            the mean there. The differences are taken seed by seed. It is None for the first value.
    """

    values: Mapping[str, Any]
    solver: str
    seeds: int
    failed: int
    figures: Mapping[str, Estimate]
    change: Estimate | None


def summarise(outcomes: Mapping[Run, Figures | str], vary: Mapping[str, Sequence[Any]]) -> list[SweepRow]:
    """Return a row for each solver and point, in the order of the runs. The first setting must change fastest."""
    groups: dict[str, dict[Point, dict[int, Figures | str]]] = defaultdict(lambda: defaultdict(dict))
    for run, outcome in outcomes.items():
        groups[run.config.label][run.point][run.seed] = outcome
    rows, steps = [], len(next(iter(vary.values())))
    for solver, points in groups.items():
        previous: dict[int, Figures] = {}
        for position, (point, by_seed) in enumerate(points.items()):
            solved = {seed: one for seed, one in by_seed.items() if isinstance(one, Figures)}
            samples = defaultdict(list)
            for one in solved.values():
                for name, value in figures_of(one).items():
                    samples[name].append(value)
            figures = {name: estimate(values) for name, values in samples.items()}
            change = _change(previous, solved) if position % steps else None
            rows.append(SweepRow(point.values, solver, len(solved), len(by_seed) - len(solved), figures, change))
            previous = solved
    return rows


def figures_of(run: Figures) -> dict[str, float]:
    """Return a run's objective and metrics by name."""
    return {OBJECTIVE: run.objective} | {name: value for name, value in run.metrics.items() if name != OBJECTIVE}


def estimate(values: Sequence[float]) -> Estimate:
    """Return the mean of at least one value, with its margin."""
    count = len(values)
    margin = float(stdtrit(count - 1, 0.975)) * stdev(values) / math.sqrt(count) if count > 1 else None
    return Estimate(fmean(values), margin)


def _change(before: Mapping[int, Figures], after: Mapping[int, Figures]) -> Estimate | None:
    pairs = [(before[seed].objective, one.objective) for seed, one in after.items() if seed in before]
    if not pairs:
        return None
    base = abs(fmean(old for old, _ in pairs)) or 1
    return estimate([100 * (new - old) / base for old, new in pairs])

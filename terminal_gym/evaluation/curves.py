"""Averages the solvers' progress over instances, for the curves of quality against time."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from terminal_gym.evaluation.cases import Case
from terminal_gym.evaluation.statistics import ALL, CaseResults, Row, gap
from terminal_gym.model.result import Result

MIN_SECONDS = 1e-5  # a logarithmic axis has no 0
_POINTS = 200


class Curve(NamedTuple):
    """A solver's mean gap to the best objective, in per cent, after each of these numbers of seconds."""

    seconds: list[float]
    gaps: list[float]


def curves_of(rows: Sequence[Row], by_case: Mapping[Case, CaseResults]) -> dict[Row, Curve]:
    """Return the curve of each row whose runs recorded their progress.

    A curve begins when every run has a schedule, so that each point is a mean over the same runs. It goes on to the
    end of the longest run of any solver.
    """
    results = [result for one in by_case.values() for runs in one.results.values() for result in runs]
    end = max([MIN_SECONDS, *(result.seconds or 0 for result in results)])
    curves = {}
    for row in rows:
        runs = [
            _gaps_over_time(result, one.best)
            for case, one in by_case.items()
            if row.set in (ALL, case.group) and one.best is not None
            for result in one.results.get(row.solver, ())
        ]
        if runs and all(runs):
            firsts = [run[0][0] for run in runs]
            # A solver that never improves gets a level line from its marker.
            start = max(MIN_SECONDS, fmean(firsts) if max(map(len, runs)) == 1 else max(firsts))
            seconds = np.geomspace(start, max(start, end), _POINTS).clip(start)
            gaps = [values[times.searchsorted(seconds, "right") - 1] for times, values in map(np.transpose, runs)]
            curves[row] = Curve(seconds.tolist(), np.mean(gaps, axis=0).tolist())
    return curves


def _gaps_over_time(result: Result, best: float) -> list[tuple[float, float]]:
    # A robust objective may have risen since it was recorded, if another solver did better in one of its scenarios.
    progress = getattr(result, "progress", ())
    return [(seconds, gap(max(objective, result.objective), best)) for seconds, objective in progress]

"""The experiments of the yard-storage paper's section 5, and the public block-relocation instances.

Usage: [BLOCK_RELOCATION=FOLDER] python benchmarks/yard_storage.py [greedy] [searches] [relocation]
"""

import os
import sys
from itertools import groupby, product
from pathlib import Path
from statistics import fmean

from common import Rows, generated, objective, proven, run, seconds, solved

import terminal_gym as tg
from terminal_gym.evaluation.best_known import read_best_known
from terminal_gym.problems.yard_storage.presets import PAPER_FLEETS
from terminal_gym.problems.yard_storage.problem import ENV_ID

PAPER = [f"100x{carriers}" for carriers in PAPER_FLEETS]
SEARCHES = ("ga", "tabu", "tabu-sa")
EXHAUSTIVE_SECONDS = 10


def mean(results: list[tg.Result], metric: str) -> float:
    return fmean((result.metrics or {})[metric] for result in results)


def greedy() -> Rows:
    """The mean metrics of `rule` on 100 yards of each preset."""
    rows = [["preset", "yards with lateness", "distance", "rehandles", "peak occupancy", "carrier utilisation"]]
    for preset in ("medium", *PAPER, "large"):
        results = solved(generated(ENV_ID, preset, 100), "rule")
        late = sum(mean([result], "tardiness") > 0 for result in results)
        counts = f"{mean(results, 'distance'):,.0f}", f"{mean(results, 'rehandles'):.1f}"
        fractions = (f"{mean(results, metric):.0%}" for metric in ("peak_occupancy", "carrier_utilisation"))
        rows.append([preset, str(late), *counts, *fractions])
    return rows


def searches() -> Rows:
    """Mean kilometres and mean seconds of lateness, on three yards of each size as in the paper."""
    rows = [["preset, start", *SEARCHES]]
    for start, preset in product(("random", "greedy"), PAPER):
        results = (solved(generated(ENV_ID, preset, 3), solver, start=start) for solver in SEARCHES)
        cells = (
            f"{mean(solver_results, 'distance') / 1000:.1f}; {mean(solver_results, 'tardiness'):,.0f}"
            for solver_results in results
        )
        rows.append([f"{preset}, {start}", *cells])
    return rows


def relocation() -> Rows:
    """Each solver's rehandles above the proven optima. A size gives the initial height and the number of stacks."""
    if "BLOCK_RELOCATION" not in os.environ:
        sys.exit("set BLOCK_RELOCATION to the folder of the .dat files and best_known.csv")
    folder = Path(os.environ["BLOCK_RELOCATION"])
    optima, solvers = (
        read_best_known(folder / "best_known.csv"),
        ("random", "rule", *SEARCHES, "ppo", "dqn", "search", "exhaustive"),
    )
    rows = [["size", "optimum", *solvers, "proven", "seconds", "below the optimum"]]
    for size, files in groupby(sorted(folder.glob("*.dat")), key=lambda file: file.stem.rpartition("-")[0]):
        instances = [*map(tg.read, files)]
        optimum = fmean(optima[instance.name] for instance in instances)
        results = [solved(instances, solver, time_limit=EXHAUSTIVE_SECONDS) for solver in solvers]
        gaps = (f"{objective(solver_results) / optimum - 1:.1%}" for solver_results in results)
        below = sum(
            result.objective < optima[result.instance] for solver_results in results for result in solver_results
        )
        rows.append([size, f"{optimum:.2f}", *gaps, proven(results[-1]), seconds(results[-1]), str(below)])
    return rows


if __name__ == "__main__":
    run(greedy, searches, relocation)

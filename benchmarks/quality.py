"""Compares the shipped agents and `search` with the baselines, on instances that training and tuning never saw.

Usage: [VESSELS=FOLDER] python benchmarks/quality.py [vessels] [vehicles] [others] [foreign] [yard] [mixed]

Results are kept under runs/quality, so a second run does only what is missing.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from common import Rows, run

import terminal_gym as tg
from terminal_gym.evaluation.best_known import read_best_known
from terminal_gym.evaluation.statistics import Row

RESULTS, RECORDS = Path("runs/quality"), Path(__file__).parent / "records"
FIRST_SEED, FIRST_PORT_SEED = 100_000, 200_000
SEARCH, SAMPLED = "search[time_limit=1]", "ppo[samples=16]"
SOLVERS = ("rule", "ga", "ppo", SAMPLED, "dqn", SEARCH)
VEHICLES = ("QuayTruckYard-v0", "AgvLoading-v0", "StraddleDualCycle-v0")
OTHERS = (
    "QuayCrane-v0",
    "QuayCraneWindows-v0",
    "QuayTruck-v0",
    "RobustUnloading-v0",
    "YardStorage-v0",
    "MixedCross-v0",
)
_TIMES = ("duration", "quay_time", "truck_time", "yard_time")


def evaluated(part: str, sources: Any, solvers: Sequence[str] = SOLVERS, **options: Any) -> Any:
    """Run `tg.evaluate` into this part's folder, and exit if it is interrupted or a solver fails."""
    options.setdefault("seed", FIRST_SEED)
    evaluation = tg.evaluate(sources, solvers, out=RESULTS / part, progress=True, **options)
    if evaluation.interrupted or evaluation.failures:
        sys.exit(str(evaluation))
    return evaluation


def paired(row: Row) -> str:
    """Format the gap to the reference solver with its 95% interval."""
    return f"{row.gap_to_reference:+.1f} ({row.interval_low:+.1f} to {row.interval_high:+.1f})"


def vessels() -> Rows:
    """The public quay-crane vessels: per cent above the best-known makespan."""
    if "VESSELS" not in os.environ:
        sys.exit("set VESSELS to the folder of the sets and best_known.csv")
    folder, solvers = (
        Path(os.environ["VESSELS"]),
        ("rule", "ga", "ppo", "ppo[samples=256]", "dqn", "search[time_limit=2]"),
    )
    evaluation = evaluated("vessels", folder, solvers, best_known=folder / "best_known.csv")
    known = read_best_known(folder / "best_known.csv")
    for result in evaluation.results:
        record = RECORDS / f"{result.instance}.result.json"
        if result.objective < (tg.Result.read(record).objective if record.exists() else known[result.instance]):
            result.write(record)
    rows = [["solver", *dict.fromkeys(row.set for row in evaluation.rows), "at or below", "seconds"]]
    for solver in solvers:
        selected = [row for row in evaluation.rows if row.solver == solver]
        met = sum(one.objective <= known[one.instance] for one in evaluation.results if one.solver == solver)
        rows.append([solver, *(f"{row.gap_to_best:.2f}" for row in selected), str(met), f"{selected[-1].seconds:.3f}"])
    return rows


def vehicles() -> Rows:
    """64 instances of each preset: per cent above the other solver, with the 95% interval."""
    pairs = (("ppo", "rule"), ("ppo", "ga"), ("ppo", SEARCH), ("dqn", "ppo"), (SAMPLED, "rule"), (SEARCH, "rule"))
    tables = {
        other: evaluated("vehicles", VEHICLES, preset="medium,large", instances=64, reference=other).rows
        for other in dict.fromkeys(other for _, other in reversed(pairs))
    }
    rows = [["set", *(f"{selected} to {other}" for selected, other in pairs)]]
    for name in list(dict.fromkeys(row.set for row in tables["ga"]))[:-1]:
        found = (
            next(row for row in tables[other] if (row.set, row.solver) == (name, selected)) for selected, other in pairs
        )
        rows.append([name, *map(paired, found)])
    return rows


def others() -> Rows:
    """20 instances of `medium`: the mean objective, and the mean time in milliseconds."""
    rows = [["environment", *SOLVERS]]
    for env_id in OTHERS:
        selected = evaluated("others", env_id).rows
        rows.append([env_id, *(f"{row.objective:,.0f}; {1000 * row.seconds:,.0f}" for row in selected)])
    return rows


def foreign() -> Rows:
    """20 instances of `medium` with times from other distributions: per cent above `rule`."""
    solvers = ("rule", "ga", "ppo", SAMPLED, "dqn", "search[time_limit=0.25]")
    rows = [["set", *solvers[1:]]]
    for env_id in ("QuayCrane-v0", *VEHICLES):
        for kind in ("log-normal", "two kinds"):
            instances = [_with_other_times(env_id, kind, FIRST_SEED + offset) for offset in range(20)]
            selected = evaluated("foreign", instances, solvers, reference="rule").rows[1:]
            rows.append([f"{env_id}, {kind}", *(f"{row.gap_to_reference:+.1f}" for row in selected)])
    return rows


def _with_other_times(env_id: str, kind: str, seed: int) -> tg.Instance:
    """Generate an instance and resample its handling times, keeping the mean of each kind of time.

    "log-normal" gives the times a long tail. "two kinds" makes each time a half of the mean or three times the mean.
    """
    fields, rng = tg.generate(env_id, "medium", seed).to_dict(), np.random.default_rng(seed)
    jobs = fields.get("containers") or fields["tasks"]
    for name in (name for name in _TIMES if name in jobs[0]):
        mean = fmean(job[name] for job in jobs)
        for job in jobs:
            factor = rng.lognormal(-0.18, 0.6) if kind == "log-normal" else rng.choice((0.5, 3), p=(0.8, 0.2))
            job[name] = max(1, round(mean * factor))
    return tg.read(fields)


def yard() -> Rows:
    """50 yard-storage instances of `medium`: lateness and distance driven."""
    solvers = ("rule", "ga", "tabu", "tabu-sa", "ppo", SAMPLED, "dqn", SEARCH)
    results = evaluated("yard", "YardStorage-v0", solvers, instances=50).results
    metres = np.array([result.metrics["distance"] for result in results]).reshape(-1, len(solvers))
    late = np.array([result.metrics["tardiness"] > 0 for result in results]).reshape(metres.shape)
    rows = [["solver", "yards with lateness", "metres", "yards in which it drives least"]]
    for column, solver in enumerate(solvers):
        least = np.sum(metres[:, column] == metres.min(1))
        rows.append([solver, str(late[:, column].sum()), f"{metres[:, column].mean():,.0f}", str(least)])
    return rows


def mixed() -> Rows:
    """Mixed cross-operation: per cent above the MILP's bound after 20 s, as the mean and the worst of ten instances."""
    solvers = ("rule", "ga", "ppo", "dqn", SEARCH, "milp[time_limit=20]")
    rows = [["preset", "proven", *solvers[:-1], "search above ga"]]
    for preset, settings in (("small", {}), ("4x4x8", {}), ("small", {"fleet_percent": [30, 40]})):
        options = {"preset": preset, "instances": 10, "settings": settings, "seed": FIRST_PORT_SEED}
        results = evaluated("mixed", "MixedCross-v0", solvers, **options).results
        exact = results[len(solvers) - 1 :: len(solvers)]
        costs = np.array([result.objective for result in results]).reshape(-1, len(solvers))
        gaps = 100 * (costs / np.array([[result.bound] for result in exact]) - 1)
        cells = (f"{column.mean():.2f}; {column.max():.2f}" for column in gaps.T[:-1])
        proven, worse = sum(result.status == "optimal" for result in exact), np.sum(costs[:, 4] > costs[:, 1] + 1e-6)
        rows.append([preset + ", few trailers" * bool(settings), str(proven), *cells, str(worse)])
    return rows


if __name__ == "__main__":
    run(vessels, vehicles, others, foreign, yard, mixed)

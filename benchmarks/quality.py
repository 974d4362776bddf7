"""Compares the shipped agents and `search` with the baselines, on instances that training and tuning never saw.

Usage: [VESSELS=FOLDER] python benchmarks/quality.py [PART]…

Results are kept under runs/quality, so a second run does only what is missing.
"""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from common import Rows, Runs, gaps, run, with_interval, with_other_times

import terminal_gym as tg
from terminal_gym.api.solve import is_listed
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.engine.rules import rule_actions
from terminal_gym.evaluation.best_known import read_best_known
from terminal_gym.registry import find_problem

RESULTS, RECORDS = Path("runs/quality"), Path(__file__).parent / "records"
IMAGES = Path(__file__).parent.parent / "docs" / "images"
FIRST_SEED, FIRST_PORT_SEED = 100_000, 200_000
IMPROVING = ("ga", "ppo", "search")
VEHICLES = ("QuayTruckYard-v0", "AgvLoading-v0", "StraddleDualCycle-v0")
SETS = (
    *product(("QuayCrane-v0", "QuayCraneWindows-v0", "QuayTruck-v0"), ["medium"]),
    *product(VEHICLES, ("medium", "large")),
    *product(("RobustUnloading-v0", "YardStorage-v0", "MixedCross-v0"), ["medium"]),
)


def evaluated(part: str, sources: Any, solvers: Sequence[Any], **options: Any) -> Any:
    """Run `tg.evaluate` into this part's folder, and exit if it is interrupted or a solver fails."""
    options.setdefault("seed", FIRST_SEED)
    evaluation = tg.evaluate(sources, solvers, out=RESULTS / part, progress=True, **options)
    if evaluation.interrupted or evaluation.failures:
        sys.exit(str(evaluation))
    return evaluation


def for_seconds(solver: str, seconds: float) -> str:
    """Name a solver that uses all of this time."""
    return f"{solver}[time_limit={seconds},use_all_time=true]"


def heuristic(instance: tg.Instance) -> tg.Result:
    """Make one pass of the hand-written heuristic whose choices the newest agents see among their features."""
    newest = find_problem(instance.problem).versions[-1]
    return best_rollout(instance, lambda batch, _: rule_actions(batch), version=newest)


def vessels() -> Rows:
    """The public quay-crane vessels: per cent above the best-known makespan."""
    if "VESSELS" not in os.environ:
        sys.exit("set VESSELS to the folder of the sets and best_known.csv")
    folder = Path(os.environ["VESSELS"])
    timed = (*(for_seconds(solver, 0.1) for solver in IMPROVING), for_seconds("search", 1))
    solvers = ("rule", heuristic, "dqn", "ppo", "ga", *timed)
    evaluation = evaluated("vessels", folder, solvers, best_known=folder / "best_known.csv")
    known = read_best_known(folder / "best_known.csv")
    for result in evaluation.results:
        record = RECORDS / f"{result.instance}.result.json"
        if result.objective < (tg.Result.read(record).objective if record.exists() else known[result.instance]):
            result.write(record)
    rows = [["solver", *dict.fromkeys(row.set for row in evaluation.rows), "at or below", "seconds"]]
    for solver in dict.fromkeys(row.solver for row in evaluation.rows):
        selected = [row for row in evaluation.rows if row.solver == solver]
        met = sum(one.objective <= known[one.instance] for one in evaluation.results if one.solver == solver)
        rows.append([solver, *(f"{row.gap_to_best:.2f}" for row in selected), str(met), f"{selected[-1].seconds:.3f}"])
    return rows


def _compared(part: str, solvers: Sequence[Any], **options: Any) -> Iterator[tuple[str, dict[str, Runs]]]:
    """Yield the name of each of `SETS`, and each solver's results on its instances."""
    for env_id, preset in SETS:
        results = evaluated(f"{part}/{env_id}-{preset}", env_id, solvers, preset=preset, **options).results
        yield f"`{env_id.partition('-')[0]}` `{preset}`", _by_solver(results)


def _by_solver(results: Runs) -> dict[str, Runs]:
    names = dict.fromkeys(result.solver for result in results)
    return {name: [result for result in results if result.solver == name] for name in names}


def _milliseconds(runs: Runs) -> str:
    return f"{1000 * fmean(result.seconds or 0 for result in runs):,.1f} ms"


def one_pass() -> Rows:
    """100 instances of each set: per cent above `rule`, with the 95% interval, and the mean times."""
    rows = [["set", "ppo", "dqn", "heuristic", "dqn to ppo", "time of ppo", "time of rule"]]
    for name, runs in _compared("one_pass", ("rule", "ppo", "dqn", heuristic), instances=100):
        cells = (with_interval(gaps(runs[solver], runs["rule"])) for solver in ("ppo", "dqn", "heuristic"))
        times = (_milliseconds(runs[solver]) for solver in ("ppo", "rule"))
        rows.append([name, *cells, with_interval(gaps(runs["dqn"], runs["ppo"])), *times])
    return rows


def _at_equal_time(seconds: float, solvers: Sequence[str], pairs: Sequence[tuple[str, str]]) -> Rows:
    """Tabulate each solver's per cent above `rule`, and then the gap within each pair of solvers."""
    rows = [["set", *solvers, *(" to ".join(pair) for pair in pairs), "longest mean time"]]
    for name, runs in _compared(f"equal_time/{seconds}", ("rule", *solvers), equal_time=seconds):
        cells = (f"{fmean(gaps(runs[solver], runs['rule'])):+.1f}" for solver in solvers)
        paired = (with_interval(gaps(runs[one], runs[other])) for one, other in pairs)
        slowest = max(runs.values(), key=lambda own: sum(result.seconds or 0 for result in own))
        rows.append([name, *cells, *paired, _milliseconds(slowest)])
    return rows


def tenth() -> Rows:
    """20 instances of each set, at an equal time of 0.1 s: per cent above `rule`, and `ppo` against the others."""
    return _at_equal_time(0.1, IMPROVING, [("ppo", "rule"), ("ppo", "ga"), ("ppo", "search")])


def second() -> Rows:
    """20 instances of each set, at an equal time of 1 s: per cent above `rule`, and the agents against `search`."""
    return _at_equal_time(1, (*IMPROVING, "hybrid"), [("ppo", "search"), ("hybrid", "search")])


def chart() -> Rows:
    """Draws the three vehicle problems at an equal time of 1 s, in docs/images/equal-time.png."""
    for env_id in VEHICLES:  # the results are those of `second`
        shutil.copytree(RESULTS / f"equal_time/1/{env_id}-large/results", RESULTS / "chart/results", dirs_exist_ok=True)
    evaluation = evaluated("chart", VEHICLES, ("rule", *IMPROVING, "hybrid"), preset="large", equal_time=1)
    shutil.copy(RESULTS / "chart/chart.png", IMAGES / "equal-time.png")
    return [["set", "solver", "gap"], *([row.set, row.solver, f"{row.gap_to_best:.1f}"] for row in evaluation.rows)]


def endings() -> Rows:
    """The seconds after which each solver ends, when told to use all of 1 s. A star marks a proven optimum."""
    solvers = ("ga", "search", "tabu", "tabu-sa", "ppo", "dqn", "hybrid", "random", "sequential", "milp", "cp")
    rows = [["set", *solvers]]
    for env_id, preset in SETS:
        instance = tg.generate(env_id, preset, FIRST_SEED)
        results = (
            tg.solve(instance, solver, 1, use_all_time=True) if is_listed(instance.problem, solver) else None
            for solver in solvers
        )
        cells = (f"{one.seconds:.2f}{'*' * (one.status == 'optimal')}" if one else "" for one in results)
        rows.append([f"{env_id} {preset}", *cells])
    return rows


def foreign() -> Rows:
    """40 instances of `medium` with times from other distributions: per cent above `rule`, in one pass or in 0.1 s."""
    solvers = ("rule", "ppo", "dqn", *(for_seconds(solver, 0.1) for solver in IMPROVING))
    rows = [["set", *solvers[1:]]]
    for env_id, kind in product(("QuayCrane-v0", *VEHICLES), ("log-normal", "two kinds")):
        instances = [with_other_times(env_id, kind, FIRST_SEED + offset) for offset in range(40)]
        rule, ppo, *others = _by_solver(evaluated("foreign", instances, solvers).results).values()
        cells = (f"{fmean(gaps(runs, rule)):+.1f}" for runs in others)
        rows.append([f"`{env_id.partition('-')[0]}`, {kind}", with_interval(gaps(ppo, rule)), *cells])
    return rows


def yard() -> Rows:
    """20 yard-storage instances of `medium`, at an equal time of 0.5 s: lateness and distance driven."""
    solvers = ("rule", "ga", "tabu", "tabu-sa", "ppo", "dqn", "search")
    results = evaluated("yard", "YardStorage-v0", solvers, equal_time=0.5).results
    metres = np.array([result.metrics["distance"] for result in results]).reshape(-1, len(solvers))
    late = np.array([result.metrics["tardiness"] > 0 for result in results]).reshape(metres.shape)
    rows = [["solver", "yards with lateness", "metres", "yards in which it drives least"]]
    for column, solver in enumerate(solvers):
        least = np.sum(metres[:, column] == metres.min(1))
        rows.append([solver, str(late[:, column].sum()), f"{metres[:, column].mean():,.0f}", str(least)])
    return rows


def mixed() -> Rows:
    """Mixed cross-operation: per cent above the MILP's bound after 20 s, as the mean and the worst of ten instances."""
    solvers = ("rule", *(for_seconds(solver, 1) for solver in IMPROVING), "milp[time_limit=20]")
    rows = [["preset", "proven", *solvers[:-1], "search above ga"]]
    for preset, settings in (("small", {}), ("4x4x8", {}), ("small", {"fleet_percent": [30, 40]})):
        options = {"preset": preset, "instances": 10, "settings": settings, "seed": FIRST_PORT_SEED}
        results = evaluated("mixed", "MixedCross-v0", solvers, **options).results
        exact = results[len(solvers) - 1 :: len(solvers)]
        costs = np.array([result.objective for result in results]).reshape(-1, len(solvers))
        gaps = 100 * (costs / np.array([[result.bound] for result in exact]) - 1)
        cells = (f"{column.mean():.2f}; {column.max():.2f}" for column in gaps.T[:-1])
        proven, worse = sum(result.status == "optimal" for result in exact), np.sum(costs[:, 3] > costs[:, 1] + 1e-6)
        rows.append([preset + ", few trailers" * bool(settings), str(proven), *cells, str(worse)])
    return rows


if __name__ == "__main__":
    run(vessels, one_pass, tenth, second, chart, endings, foreign, yard, mixed)

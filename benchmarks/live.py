"""Compares every solver on the same realisations of the stochastic environments.

Results are kept in runs/live, so a second run computes only what is missing. LIVE_IDS names the environments to run,
so that processes can share the work; the chart is drawn only by a run of all three. Give each process a core of its
own, because the searches of `replan` are limited by the clock.

Usage: [LIVE_IDS=LiveUnloading-v0,…] TERMINAL_GYM_THREADS=1 python benchmarks/live.py [headline] [lookahead] [chart]
"""

import os
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import live_baselines as baselines
import matplotlib
from common import Rows, gaps, generated, run, seconds, solved, with_interval
from live_baselines import FOLDER
from matplotlib.figure import Figure

import terminal_gym as tg
from terminal_baselines.live.plan_rule import has_quay_plan
from terminal_baselines.live.rules import RULES
from terminal_gym.api.generate import generate_many
from terminal_gym.evaluation.report import Evaluation
from terminal_gym.registry import find_environment
from terminal_gym.reports.charts import STYLE, colour

ALL_IDS = ("LiveUnloading-v0", "LiveAgvLoading-v0", "LiveStraddle-v0")
ENV_IDS = os.environ.get("LIVE_IDS", ",".join(ALL_IDS)).split(",")
BREAKDOWNS = {"time_between_breakdowns": 3600, "repair_time": 300}
CHART = Path(__file__).parent.parent / "docs" / "images" / "live.png"
_REALISATIONS, _LOOKAHEAD_REALISATIONS, _CHART_REALISATIONS = 100, 40, 20
_CHART_NOISES = (0, 0.3, 0.6)
# As many futures as keep PPO's decisions under 20 ms on one core.
_FUTURES = {"LiveUnloading-v0": 64, "LiveAgvLoading-v0": 24, "LiveStraddle-v0": 64}
_TIMED_PLANS = 10
_HINDSIGHT, _ROBUST = "hindsight[effort=0.3]", "p-robust[effort=0.3]"
_SOLVERS = ("ppo", "dqn", "rule", baselines.replan, baselines.plan_rule, baselines.search, _HINDSIGHT)
_FIXED = {"search": "fixed search plan", "ga": "fixed ga plan", _ROBUST: "fixed p-robust plan", _HINDSIGHT: "hindsight"}
_NAMES = _FIXED | {"plan_rule": "plan+rule"}


def evaluated(env_id: str, configs: Sequence[Any], count: int, **conditions: float) -> Evaluation:
    """Evaluate the solvers on `count` realisations. Exit if a solver fails or is interrupted."""
    baselines.make_plans(tg.generate(env_id).problem, count)  # or making them would count as solving time
    (first,) = generate_many(env_id, None, [0], conditions)
    for solver in ("ppo", "dqn", "rule", baselines.plan_rule):
        tg.solve(first, solver)  # so that loading does not count either
    for solver in ("ppo", "rule"):
        tg.solve(first, solver, lookahead=1)
    out = FOLDER / "-".join([env_id, *map(str, conditions.values())])
    evaluation = tg.evaluate(env_id, configs, instances=count, settings=conditions, reference="rule", out=out)
    if evaluation.failures or evaluation.interrupted:
        raise SystemExit(str(evaluation))
    return evaluation


def headline() -> Rows:
    """Compare the solvers on `medium`, with noise 0.3 and breakdowns.

    The time a decision leaves out the first plan, which has its own column. The last column is PPO's gap to each solver
    in per cent, with its 95% interval.
    """
    timing = "seconds for its plan", "ms a decision"
    rows = [["environment", "method", "mean", "95th percentile", "to hindsight %", *timing, "ppo to it"]]
    for env_id in ENV_IDS:
        problem = find_environment(env_id)[0].name
        planners = ["ga", *[_ROBUST] * ("Unloading" in env_id)]
        configs = [*_SOLVERS, *planners, *(f"rule:{name}" for name in RULES[problem])]
        evaluation = evaluated(env_id, configs, _REALISATIONS, noise=0.3, **BREAKDOWNS)
        # The stored plans may have been made on a busy machine, so a few are made again.
        searching = seconds(solved(generated(env_id, "medium", _TIMED_PLANS), "search"))
        stored = dict.fromkeys(["search", "replan", *["plan_rule"] * has_quay_plan(problem)], searching)
        for row in evaluation.rows:
            figures = f"{row.objective:,.0f}", f"{row.objective_p95:,.0f}", f"{row.gap_to_best:.1f}"
            planning = stored.get(row.solver, f"{row.seconds:.2f}" if row.solver in _FIXED else "")
            deciding = "" if row.solver in _FIXED else f"{1000 * (row.seconds_a_decision or 0):.2f}"
            paired = _gap_of("ppo", row.solver, evaluation)
            rows.append([env_id, _NAMES.get(row.solver, row.solver), *figures, planning, deciding, paired])
    return rows


def lookahead() -> Rows:
    """Compare PPO's look-ahead with the other reacting solvers, on `medium` with noise 0.3.

    The last column is its gap to each solver in per cent, with the 95% interval.
    """
    others = ("ppo", "rule", "rule[lookahead=64]", baselines.plan_rule, baselines.replan)
    rows = [["environment", "breakdowns", "method", "mean", "ms a decision", "PPO's look-ahead to it"]]
    for env_id, breakdowns in product(ENV_IDS, (BREAKDOWNS, {})):
        solvers = (looking := f"ppo[lookahead={_FUTURES[env_id]}]", *others)
        evaluation = evaluated(env_id, solvers, _LOOKAHEAD_REALISATIONS, noise=0.3, **breakdowns)
        for row in evaluation.rows:
            figures = f"{row.objective:,.0f}", f"{1000 * (row.seconds_a_decision or 0):.2f}"
            method, paired = _NAMES.get(row.solver, row.solver), _gap_of(looking, row.solver, evaluation)
            rows.append([env_id, "yes" if breakdowns else "no", method, *figures, paired])
    return rows


def _gap_of(solver: str, opponent: str, evaluation: Evaluation) -> str:
    """Format by how many per cent one solver lies above another, on the same realisations."""
    runs = ([result for result in evaluation.results if result.solver == name] for name in (solver, opponent))
    return "" if solver == opponent else with_interval(gaps(*runs))


def chart() -> Rows:
    """Tabulate each solver's mean makespan as the noise grows, and draw it in docs/images/live.png."""
    rows = [["environment", "breakdowns", "method", *map(str, _CHART_NOISES)]]
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(11, 7), layout="constrained")
        panels = figure.subplots(2, 3, sharex=True, sharey="col")
        for (line, breakdowns), (column, env_id) in product(enumerate(({}, BREAKDOWNS)), enumerate(ENV_IDS)):
            axes = panels[line, column]
            by_noise = [
                evaluated(env_id, _SOLVERS, _CHART_REALISATIONS, noise=noise, **breakdowns).rows
                for noise in _CHART_NOISES
            ]
            for index, own in enumerate(zip(*by_noise, strict=True)):
                name, means = own[0].solver, [row.objective for row in own]
                style = ":" if name == _HINDSIGHT else "--" if name in _FIXED else "-"
                shade = "0.2" if name == _HINDSIGHT else colour((5, 0, 2, 3, 1, 6)[index])
                label = _NAMES.get(name, name)
                axes.plot(_CHART_NOISES, means, style, color=shade, marker="osD^xv*"[index], label=label)
                rows.append([env_id, "yes" if breakdowns else "no", label, *(f"{mean:,.0f}" for mean in means)])
            axes.set_title(f"{env_id}, {'with' if breakdowns else 'no'} breakdowns", loc="left")
            axes.set(yscale="log", xticks=_CHART_NOISES)
            for set_formatter in (axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
                set_formatter("{x:,.0f}")
            axes.grid(color="0.92", which="both")
            axes.spines[["top", "right"]].set_visible(False)
        figure.supxlabel("noise")
        figure.supylabel("mean makespan, on a log scale")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=8, frameon=False)
        if tuple(ENV_IDS) == ALL_IDS:
            figure.savefig(CHART, dpi=130)
    return rows


if __name__ == "__main__":
    if not set(ENV_IDS) <= set(ALL_IDS):
        raise SystemExit(f"LIVE_IDS: choose from {', '.join(ALL_IDS)}")
    run(headline, lookahead, chart)

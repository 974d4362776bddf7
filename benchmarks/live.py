"""Compares every solver on the same realisations of the stochastic environments.

Results are kept in runs/live, so a second run computes only what is missing.

Usage: TERMINAL_GYM_THREADS=1 python benchmarks/live.py [headline] [overtaking] [chart]
"""

from itertools import product
from pathlib import Path
from typing import Any

import live_baselines as baselines
import matplotlib
from common import Rows, run
from live_baselines import FOLDER, REALISATIONS
from matplotlib.figure import Figure

import terminal_gym as tg
from terminal_baselines.live.rules import RULES
from terminal_gym.api.generate import generate_many
from terminal_gym.evaluation.report import Evaluation
from terminal_gym.evaluation.statistics import bootstrap, gap
from terminal_gym.registry import find_environment
from terminal_gym.reports.charts import STYLE, colour

ENV_IDS = ("LiveUnloading-v0", "LiveAgvLoading-v0", "LiveStraddle-v0")
BREAKDOWNS = {"time_between_breakdowns": 3600, "repair_time": 300}
CHART = Path(__file__).parent.parent / "docs" / "images" / "live.png"
_CHART_NOISES, _CHART_REALISATIONS = (0, 0.2, 0.4, 0.6), 20
_HINDSIGHT = "hindsight[effort=0.3]"
_NAMES = {
    "search": "fixed search plan",
    "ga": "fixed ga plan",
    "p_robust": "fixed p-robust plan",
    _HINDSIGHT: "hindsight",
}


def solvers(env_id: str) -> list[Any]:
    robust = [baselines.p_robust] * ("Unloading" in env_id)
    return ["ppo", "dqn", "rule", baselines.replan, baselines.search, baselines.ga, _HINDSIGHT, *robust]


def evaluated(env_id: str, configs: list[Any], count: int, **conditions: float) -> Evaluation:
    """Evaluate the solvers on `count` realisations. Exit if a solver fails or is interrupted."""
    baselines.search(tg.generate(env_id, seed=0))  # makes all the plans, which would otherwise count as solving time
    out = FOLDER / "-".join([env_id, *map(str, conditions.values())])
    evaluation = tg.evaluate(env_id, configs, instances=count, settings=conditions, reference="search", out=out)
    if evaluation.failures or evaluation.interrupted:
        raise SystemExit(str(evaluation))
    return evaluation


def headline() -> Rows:
    """Compare the solvers on `medium`, with noise 0.3 and breakdowns.

    The last column is PPO's gap to each solver in per cent, with its 95% interval.
    """
    rows = [["environment", "method", "mean", "95th percentile", "to hindsight %", "ms a decision", "ppo to it"]]
    for env_id in ENV_IDS:
        configs = [*solvers(env_id), *(f"rule:{name}" for name in RULES[find_environment(env_id)[0].name])]
        evaluation = evaluated(env_id, configs, REALISATIONS, noise=0.3, **BREAKDOWNS)
        by_ppo = {result.instance: result.objective for result in evaluation.results if result.solver == "ppo"}
        for row in evaluation.rows:
            gaps = [gap(by_ppo[one.instance], one.objective) for one in evaluation.results if one.solver == row.solver]
            timed = row.seconds_a_decision if row.solver not in _NAMES else None  # the plans were made beforehand
            figures = f"{row.objective:,.0f}", f"{row.objective_p95:,.0f}", f"{row.gap_to_best:.1f}"
            paired = "" if row.solver == "ppo" else _with_interval(gaps)
            rows.append([env_id, row.solver, *figures, f"{1000 * timed:.2f}" if timed else "", paired])
    return rows


def _with_interval(gaps: list[float]) -> str:
    low, high = bootstrap(gaps)
    return f"{sum(gaps) / len(gaps):+.1f} ({low:+.1f} to {high:+.1f})"


def overtaking() -> Rows:
    """Raise the noise until PPO clearly beats the fixed `search` plan. Gaps are in per cent, on 100 realisations."""
    rows = [["environment", "breakdowns", "noise", "ppo to the plan"]]
    for env_id, breakdowns in product(ENV_IDS, ({}, BREAKDOWNS)):
        for tenths in range(11):
            realisations = generate_many(env_id, None, range(100), {"noise": tenths / 10, **breakdowns})
            gaps = [
                gap(tg.solve(realisation, "ppo").objective, tg.solve(realisation, baselines.search).objective)
                for realisation in realisations
            ]
            rows.append([env_id, "yes" if breakdowns else "no", f"{tenths / 10}", _with_interval(gaps)])
            if (bootstrap(gaps)[1] or 0) < 0:
                break
    return rows


def chart() -> Rows:
    """Tabulate each solver's mean makespan as the noise grows, and draw it in docs/images/live.png."""
    rows = [["environment", "breakdowns", "method", *map(str, _CHART_NOISES)]]
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(11, 7), layout="constrained")
        panels = figure.subplots(2, 3, sharex=True, sharey="col")
        for (line, breakdowns), (column, env_id) in product(enumerate(({}, BREAKDOWNS)), enumerate(ENV_IDS)):
            axes = panels[line, column]
            by_noise = [
                evaluated(env_id, solvers(env_id), _CHART_REALISATIONS, noise=noise, **breakdowns).rows
                for noise in _CHART_NOISES
            ]
            for index, own in enumerate(zip(*by_noise, strict=True)):
                name, means = own[0].solver, [row.objective for row in own]
                style = ":" if name == _HINDSIGHT else "--" if name in _NAMES else "-"
                shade = "0.2" if name == _HINDSIGHT else colour((5, 0, 2, 3, 6, 1, 7, 8)[index])
                axes.plot(
                    _CHART_NOISES, means, style, color=shade, marker="osD^vP*X"[index], label=_NAMES.get(name, name)
                )
                rows.append([env_id, "yes" if breakdowns else "no", name, *(f"{mean:,.0f}" for mean in means)])
            axes.set_title(f"{env_id}, {'with' if breakdowns else 'no'} breakdowns", loc="left")
            axes.set(yscale="log", xticks=_CHART_NOISES)
            for set_formatter in (axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
                set_formatter("{x:,.0f}")
            axes.grid(color="0.92", which="both")
            axes.spines[["top", "right"]].set_visible(False)
        figure.supxlabel("noise")
        figure.supylabel("mean makespan, on a log scale")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=8, frameon=False)
        figure.savefig(CHART, dpi=130)
    return rows


if __name__ == "__main__":
    run(headline, overtaking, chart)

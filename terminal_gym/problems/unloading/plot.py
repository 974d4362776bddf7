"""The Gantt chart of an unloading schedule, and a robust plan's regret in each scenario."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import with_breakdowns
from terminal_gym.problems.unloading.bounds import lower_bound
from terminal_gym.problems.unloading.instance import NOMINAL, UnloadingInstance
from terminal_gym.problems.unloading.metrics import timeline
from terminal_gym.reports.charts import colour, short
from terminal_gym.reports.gantt import draw_gantt

_MOST_NAMED = 30


def draw(figure: Figure, instance: UnloadingInstance, result: Result) -> None:
    """Draw the Gantt chart, beside a chart of the regrets if the result has scenarios."""
    rows = (result.model_extra or {}).get("scenarios") if instance.scenarios else None
    if rows:
        axes, panel = figure.subplots(1, 2, width_ratios=(5, 1))
        _draw_regrets(panel, rows, instance.tolerance)
    else:
        axes = figure.subplots()
    # The time axis reaches at least the lower bound, so that a partial schedule appears at about its final scale.
    end = max([lower_bound(instance.cases[NOMINAL]), *(operation.end for operation in result.operations)])
    draw_gantt(axes, with_breakdowns(timeline(instance, result.operations), result), end)


def _draw_regrets(axes: Axes, rows: Sequence[Mapping[str, Any]], p: float) -> None:
    regrets = [row["makespan"] / row["best"] for row in rows]
    shades = [colour(6) if regret > 1 + p + 1e-12 else colour(5) for regret in regrets]
    axes.hlines(range(len(rows)), 1, regrets, colors=shades, linewidth=1)
    axes.scatter(regrets, range(len(rows)), c=shades, s=18, zorder=3)
    axes.axvline(1, color="0.8", linewidth=0.8)
    axes.axvline(1 + p, color="0.3", linewidth=0.8, linestyle="--", label=f"1 + p = {1 + p:g}")
    named = range(0, len(rows), math.ceil(len(rows) / _MOST_NAMED))
    axes.set_yticks(named, [short(str(rows[index]["id"])) for index in named], fontsize=8)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="regret")
    axes.margins(x=0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)

"""Draws a run's learning curve."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from terminal_agents.runs import Run
from terminal_gym.base.files import write_atomically
from terminal_gym.reports.charts import colour


def draw_curve(run: Run, path: Path) -> None:
    """Write a PNG chart of the validation score against training time, with lines for `rule` and `ga`."""
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    minutes, gaps = [point.seconds / 60 for point in run.curve], [point.over_rule - 1 for point in run.curve]
    axes.plot(minutes, gaps, marker=".", color=colour(5), label=run.algo)
    axes.plot(minutes[gaps.index(min(gaps))], min(gaps), "o", color=colour(5), fillstyle="none", ms=10, label="best")
    axes.axhline(0, color="0.3", linewidth=1, label="rule")
    if run.ga_over_rule is not None:
        axes.axhline(run.ga_over_rule - 1, color=colour(1), linestyle="--", label=f"ga, on {run.ga_instances} of them")
    # Early scores are many times worse than late ones, so a linear axis would flatten the rest of the curve.
    axes.set_yscale("symlog", linthresh=0.1, linscale=2)
    low, high = axes.get_ylim()
    axes.set_yticks(
        [tick for tick in (-0.5, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.3, 1, 10, 100) if low <= tick <= high]
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:+,.0%}" if gap else "0"))
    axes.set(xlim=(0, None), xlabel="minutes of training", ylabel="objective above rule's")
    axes.set_title(f"{run.environment}, on held-out instances", loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    write_atomically(path, picture.getvalue())

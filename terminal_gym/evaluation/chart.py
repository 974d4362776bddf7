"""The chart of quality against time."""

import io
from collections.abc import Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from terminal_gym.evaluation.statistics import Row
from terminal_gym.reports.charts import STYLE, colour

_MOST_PANELS, _ACROSS = 9, 3
_MARKERS = "osD^vP*X<>"
_LINEAR_GAPS = 10  # per cent; a random solver's would flatten all the others
_LEAST_SECONDS = 1e-5


def draw(rows: Sequence[Row], best: str) -> bytes:
    """A PNG with one panel a set, or where those are many, for all together."""
    sets, solvers = (list(dict.fromkeys(names)) for names in zip(*((row.set, row.solver) for row in rows), strict=True))
    sets = sets if len(sets) <= _MOST_PANELS else sets[-1:]
    across = min(len(sets), 2 if len(sets) == 4 else _ACROSS)
    down = -(-len(sets) // across)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(2.6 + 3.6 * across, 0.6 + 3.2 * down), layout="constrained")
        marks: dict[str, Line2D] = {}
        for position, name in enumerate(sets, start=1):
            axes = figure.add_subplot(down, across, position)
            marks |= _panel(axes, [row for row in rows if row.set == name], solvers)
            axes.set_title(name, loc="left")
        figure.supxlabel("seconds an instance", fontsize=10)
        figure.supylabel(f"above the {best}", fontsize=10)
        if marks:
            labels = [name if len(name) < 36 else f"…{name[-34:]}" for name in marks]
            figure.legend(list(marks.values()), labels, loc="outside right upper", frameon=False)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=150)
    return picture.getvalue()


def _panel(axes: Axes, rows: Sequence[Row], solvers: list[str]) -> dict[str, Line2D]:
    marks, gaps = {}, [0.0]
    for row in rows:
        if row.seconds is not None and row.gap_to_best is not None:
            index, seconds = solvers.index(row.solver), max(row.seconds, _LEAST_SECONDS)
            style = {"marker": _MARKERS[index % len(_MARKERS)], "color": colour(index), "markeredgecolor": "0.2"}
            (marks[row.solver],) = axes.plot(seconds, row.gap_to_best, linestyle="", markersize=8, **style)  # type: ignore[arg-type]
            gaps.append(row.gap_to_best)
    axes.axhline(0, color="0.6", linewidth=0.8, zorder=1)
    if marks:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.set_xlim(low / 3, high * 3)
    if max(gaps) > 3 * _LINEAR_GAPS:
        axes.set_yscale("symlog", linthresh=_LINEAR_GAPS, linscale=2)
        axes.set_yticks([0, 2, 5, *(10**power for power in range(1, 12) if 10**power < 3 * max(gaps))])
        axes.set_ylim(min(gaps) - 0.5, 3 * max(gaps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:,.10g}%"))
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    return marks

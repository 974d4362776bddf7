"""Draws an evaluation's chart of quality against time."""

import io
from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from terminal_gym.evaluation.curves import MIN_SECONDS, Curve
from terminal_gym.evaluation.statistics import Row
from terminal_gym.reports.charts import STYLE, colour
from terminal_gym.reports.fonts import fit_fonts

_MAX_PANELS, _PANEL_COLUMNS = 9, 3
_MARKERS = "osD^vP*X<>"
_LINEAR_GAPS = 10  # per cent; the axis can be logarithmic above this, or a random solver would flatten the rest


def draw(rows: Sequence[Row], curves: Mapping[Row, Curve], best_label: str) -> bytes:
    """Return a PNG with one panel for each set. With too many sets, it shows only the panel for all sets together.

    `best_label` says what the gaps are measured against, such as "best found".
    """
    sets, solvers = (list(dict.fromkeys(names)) for names in zip(*((row.set, row.solver) for row in rows), strict=True))
    sets = sets if len(sets) <= _MAX_PANELS else sets[-1:]
    grid_columns = min(len(sets), 2 if len(sets) == 4 else _PANEL_COLUMNS)
    grid_rows = -(-len(sets) // grid_columns)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(2.6 + 3.6 * grid_columns, 0.6 + 3.2 * grid_rows), layout="constrained")
        markers: dict[str, Line2D] = {}
        for position, name in enumerate(sets, start=1):
            axes = figure.add_subplot(grid_rows, grid_columns, position)
            markers |= _panel(axes, [row for row in rows if row.set == name], curves, solvers)
            axes.set_title(name, loc="left")
        figure.supxlabel("seconds an instance", fontsize=10)
        figure.supylabel(f"above the {best_label}", fontsize=10)
        if markers:
            labels = [name if len(name) < 36 else f"…{name[-34:]}" for name in markers]
            figure.legend(list(markers.values()), labels, loc="outside right upper", frameon=False)
        fit_fonts(figure)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=150)
    return picture.getvalue()


def _panel(axes: Axes, rows: Sequence[Row], curves: Mapping[Row, Curve], solvers: list[str]) -> dict[str, Line2D]:
    """Draw one set's solvers, and return each solver's marker for the legend."""
    markers, gaps = {}, [0.0]
    for row in rows:
        if row.seconds is not None and row.gap_to_best is not None:
            index, seconds = solvers.index(row.solver), max(row.seconds, MIN_SECONDS)
            style = {"marker": _MARKERS[index % len(_MARKERS)], "color": colour(index), "markeredgecolor": "0.2"}
            (markers[row.solver],) = axes.plot(seconds, row.gap_to_best, linestyle="", markersize=8, **style)  # type: ignore[arg-type]
            gaps.append(row.gap_to_best)
            if row in curves:
                axes.step(*curves[row], where="post", color=colour(index), linewidth=1.5, zorder=1.9)
                gaps.append(curves[row].gaps[0])
    axes.axhline(0, color="0.6", linewidth=0.8, zorder=1)
    if markers:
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
    return markers

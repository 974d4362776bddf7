"""Draws a sweep: a panel for each figure, against the first varied setting."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from terminal_gym.evaluation.sweeps.grid import as_word, label_of
from terminal_gym.evaluation.sweeps.statistics import SweepRow
from terminal_gym.reports.charts import STYLE, Chart, colour, short
from terminal_gym.reports.fonts import fit_fonts

_COLUMNS, _MAX_LINES, _MAX_TICKS, _LONGEST_LABEL = 4, 20, 10, 48
_MARKERS, _DASHES = "osD^v", ("-", "--", ":", "-.")
_LINEAR_RANGE = 8  # beyond this ratio of means, an overloaded terminal would flatten the other lines


def draw(rows: Sequence[SweepRow], vary: Mapping[str, Sequence[Any]], names: Sequence[str], title: str) -> Figure:
    """Draw the figures called `names`. The first setting of `vary` must change fastest in `rows`."""
    (setting, values), *_ = vary.items()
    places = values if all(type(value) in (int, float) for value in values) else range(len(values))
    lines = [rows[first : first + len(values)] for first in range(0, len(rows), len(values))]
    if len(lines) > _MAX_LINES:
        lines, title = lines[:_MAX_LINES], f"{title} (the first {_MAX_LINES} of {len(lines)} lines)"
    styles = _styles([line[0] for line in lines], setting)
    columns = min(len(names), _COLUMNS)
    grid_rows, legend_columns = math.ceil(len(names) / columns), max(columns, 2)
    with matplotlib.rc_context(STYLE):
        height = 0.9 + 2.3 * grid_rows + 0.2 * math.ceil(len(lines) / legend_columns)
        figure = Chart(figsize=(max(3 * columns, 7), max(height, 4)), dpi=100, layout="constrained")
        for position, name in enumerate(names, start=1):
            axes = figure.add_subplot(grid_rows, columns, position)
            _panel(axes, name, places, lines, styles)
            axes.set_xlabel(setting)
            step = math.ceil(len(values) / _MAX_TICKS)
            axes.set_xticks(places[::step], [short(as_word(value)) for value in values[::step]])
        if lines:
            handles = [Line2D([], [], **style) for style in styles]
            labels = [style["label"] for style in styles]
            figure.legend(
                handles, labels, loc="outside lower center", ncols=legend_columns, frameon=False, handlelength=3
            )
        figure.suptitle(title, x=0.01, ha="left", fontsize=11)
        fit_fonts(figure)
    return figure


def as_png(figure: Figure) -> bytes:
    """Return the figure as a PNG file."""
    picture = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def _styles(firsts: Sequence[SweepRow], setting: str) -> list[dict[str, Any]]:
    """Give each solver its dashes and marker, and each value of the other settings its colour, if there are several."""
    others = [label_of({name: value for name, value in row.values.items() if name != setting}) for row in firsts]
    solvers, groups = list(dict.fromkeys(row.solver for row in firsts)), list(dict.fromkeys(others))
    styles = []
    for row, other in zip(firsts, others, strict=True):
        solver, label = solvers.index(row.solver), ", ".join(filter(None, (row.solver, other)))
        styles.append(
            {
                "label": label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}",
                "color": colour(groups.index(other) if len(groups) > 1 else solver),
                "linestyle": _DASHES[solver % len(_DASHES)],
                "marker": _MARKERS[solver % len(_MARKERS)],
                "markersize": 4,
            }
        )
    return styles


def _panel(
    axes: Axes,
    name: str,
    places: Sequence[float],
    lines: Sequence[Sequence[SweepRow]],
    styles: Sequence[dict[str, Any]],
) -> None:
    every_mean: list[float] = []
    lows: list[float] = []
    for line, style in zip(lines, styles, strict=True):
        known = [(place, row.figures[name]) for place, row in zip(places, line, strict=True) if name in row.figures]
        if known:
            x, means, margins = zip(*sorted((place, one.mean, one.margin or 0) for place, one in known), strict=True)
            axes.errorbar(x, means, margins, capsize=2, elinewidth=0.8, linewidth=1.4, **style)
            every_mean += means
            lows += [mean - margin for mean, margin in zip(means, margins, strict=True)]
    least, most = min(every_mean, default=0), max(every_mean, default=0)
    logarithmic = min(lows, default=0) > 0 and most > _LINEAR_RANGE * least
    if logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 200 * least else (1,)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif least >= 0 > axes.get_ylim()[0]:
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):,.12g}"))
    axes.set_title(name.replace("_", " ") + " (log scale)" * logarithmic, loc="left", fontsize=9, fontweight="bold")
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)

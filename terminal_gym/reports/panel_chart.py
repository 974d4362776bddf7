"""Draws panels with Matplotlib."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from terminal_gym.reports.charts import bar, label_bars, short
from terminal_gym.reports.panels import Bars, Curves, Panels

_MAX_LABELS = 12


def draw_panels(figure: Figure, panels: Panels) -> None:
    """Draw the panels one above another, and make the figure tall enough for them."""
    figure.set_figheight(max(figure.get_figheight(), 0.8 + 1.2 * sum(panels.heights)))
    column = figure.subplots(len(panels.panels), sharex=True, squeeze=False, height_ratios=panels.heights)[:, 0]
    column[-1].set(xlim=(0, panels.end), xlabel=panels.unit)
    for axes, panel in zip(column, panels.panels, strict=True):
        legend = _draw_bars(axes, panel) if isinstance(panel, Bars) else _draw_curves(axes, panel)
        axes.set_title(panel.title, loc="left", fontsize=9, fontweight="bold", pad=4)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=8)
        if len(legend) > 1:
            handles = [Patch(color=fill, label=name) for name, fill in legend.items()]
            tight = {"borderaxespad": 0, "borderpad": 0.2, "handlelength": 1, "frameon": False, "fontsize": 8}
            axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(handles), **tight)


def _draw_bars(axes: Axes, panel: Bars) -> dict[str, str]:
    """Draw the bars, and return the legend's colours by name."""
    boxes = [bar(one.start, one.end, one.line) for one in panel.spans]
    fills = [panel.kinds[one.kind] for one in panel.spans]
    edge = 0.5 if len(boxes) < 150 else 0
    axes.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors="white", linewidths=edge), autolim=False)
    named = range(0, len(panel.lines), math.ceil(len(panel.lines) / _MAX_LABELS))
    axes.set_yticks(named, [short(panel.lines[line]) for line in named])
    axes.set_ylim(len(panel.lines) - 0.5, -0.5)
    axes.grid(axis="x", color="0.92")
    if len(panel.lines) <= _MAX_LABELS:
        label_bars(axes, [(one.start, one.end, one.line, one.label) for one in panel.spans])
    return dict(panel.kinds)


def _draw_curves(axes: Axes, panel: Curves) -> dict[str, str]:
    """Draw the series, and return the legend's colours by name."""
    for one in panel.series:
        axes.step(one.times, one.values, where="post", color=one.colour, linewidth=1)
        if one.filled:
            axes.fill_between(one.times, one.values, step="post", color=one.colour, alpha=0.3, linewidth=0)
    axes.set_ylim(0, 1.05 * max(np.nanmax(one.values, initial=panel.top) for one in panel.series))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(color="0.92")
    return {one.name: one.colour for one in panel.series}

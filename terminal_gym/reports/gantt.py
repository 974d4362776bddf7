"""Draws a Gantt chart with one line for each machine."""

import math

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from terminal_gym.model.timeline import Kind, Timeline
from terminal_gym.reports.charts import bar, colour, label_bars, short

# The name, colour and bar height of each kind of activity. The heights tell the kinds apart in greyscale too.
BARS: dict[Kind, tuple[str, str, float]] = {
    "handling": ("handling", colour(0), 0.76),
    "loaded": ("loaded travel", "#5CC4A0", 0.76),
    "empty": ("empty travel", "#9E9E9E", 0.22),
    "waiting": ("waiting with a container", colour(6), 0.46),
    "broken": ("broken down", "#1D2733", 0.22),
}
_MAX_LABELS = 36


def bar_y(kind: Kind, line: int) -> float:
    """Return the y of a bar's centre. A breakdown lies along its line's lower edge, since it can overlap a job."""
    return line + 0.36 * (kind == "broken")


def draw_gantt(axes: Axes, timeline: Timeline, end: float) -> None:
    """Draw the timeline up to the time `end`, which is marked. Work that continues after `end` widens the chart."""
    lines = [(machine, activities) for stage in timeline.values() for machine, activities in stage.items()]
    placed = [(line_index, activity) for line_index, (_, activities) in enumerate(lines) for activity in activities]
    handles = []
    for kind, (name, fill, height) in BARS.items():
        bars = [
            bar(one.start, one.end, bar_y(kind, line_index), height) for line_index, one in placed if one.kind == kind
        ]
        if bars:
            edge = 0.5 if len(placed) < 2000 else 0
            axes.add_collection(PolyCollection(bars, facecolors=fill, edgecolors="white", linewidths=edge))
            handles.append(Patch(color=fill, label=name))
    line_index = 0
    for stage in list(timeline.values())[:-1]:
        line_index += len(stage)
        axes.axhline(line_index - 0.5, color="0.8", linewidth=0.8)
    axes.axvline(end, color="0.3", linewidth=0.8, linestyle=":")
    named = range(0, len(lines), math.ceil(len(lines) / _MAX_LABELS) or 1)
    axes.set_yticks(named, [short(lines[line_index][0]) for line_index in named], fontsize=8)
    last = max([end, *(one.end for _, one in placed)])
    axes.set(xlim=(0, last * 1.01), ylim=(len(lines) - 0.4, -0.6), xlabel="time")
    axes.spines[["top", "right"]].set_visible(False)
    if handles:
        axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)
    if len(lines) <= _MAX_LABELS:
        label_bars(
            axes,
            [
                (one.start, one.end, line_index, one.job)
                for line_index, one in placed
                if one.kind in ("handling", "loaded")
            ],
        )

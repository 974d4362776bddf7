"""A Gantt chart with one line a machine."""

import math

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from terminal_gym.model.timeline import Kind, Timeline
from terminal_gym.reports.charts import bar, colour, label_bars, short

# Each kind's name, colour and height. The heights tell them apart in grey too.
BARS: dict[Kind, tuple[str, str, float]] = {
    "handling": ("handling", colour(0), 0.76),
    "loaded": ("loaded travel", "#5CC4A0", 0.76),
    "empty": ("empty travel", "#9E9E9E", 0.22),
    "waiting": ("waiting with a container", colour(6), 0.46),
    "broken": ("broken down", "#1D2733", 0.22),
}
_MOST_NAMED = 36


def level_of(kind: Kind, line: int) -> float:
    """A breakdown is drawn along its line's lower edge, since it can overlap the work in hand."""
    return line + 0.36 * (kind == "broken")


def draw_gantt(axes: Axes, timeline: Timeline, end: float) -> None:
    """Draw up to the time `end`, which is marked. Work that goes on after it widens the chart."""
    lines = [(machine, activities) for stage in timeline.values() for machine, activities in stage.items()]
    drawn = [(level, activity) for level, (_, activities) in enumerate(lines) for activity in activities]
    handles = []
    for kind, (name, shade, height) in BARS.items():
        bars = [bar(one.start, one.end, level_of(kind, level), height) for level, one in drawn if one.kind == kind]
        if bars:
            edge = 0.5 if len(drawn) < 2000 else 0
            axes.add_collection(PolyCollection(bars, facecolors=shade, edgecolors="white", linewidths=edge))
            handles.append(Patch(color=shade, label=name))
    level = 0
    for stage in list(timeline.values())[:-1]:
        level += len(stage)
        axes.axhline(level - 0.5, color="0.8", linewidth=0.8)
    axes.axvline(end, color="0.3", linewidth=0.8, linestyle=":")
    named = range(0, len(lines), math.ceil(len(lines) / _MOST_NAMED) or 1)
    axes.set_yticks(named, [short(lines[level][0]) for level in named], fontsize=8)
    last = max([end, *(one.end for _, one in drawn)])
    axes.set(xlim=(0, last * 1.01), ylim=(len(lines) - 0.4, -0.6), xlabel="time")
    axes.spines[["top", "right"]].set_visible(False)
    if handles:
        axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)
    if len(lines) <= _MOST_NAMED:
        label_bars(
            axes, [(one.start, one.end, level, one.job) for level, one in drawn if one.kind in ("handling", "loaded")]
        )

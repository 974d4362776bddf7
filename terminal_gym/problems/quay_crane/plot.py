"""The time–bay diagram: where each crane works, and when."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from terminal_gym.model.operations import by_resource
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane.bay_names import ship_bays
from terminal_gym.problems.quay_crane.bounds import lower_bound
from terminal_gym.problems.quay_crane.instance import Crane, QuayCraneInstance, QuaySide
from terminal_gym.reports.charts import bar, colour, label_bars, short

_MOST_CRANES_NAMED, _MOST_BAYS_NAMED = 16, 30


def draw(figure: Figure, instance: QuayCraneInstance, result: Result) -> None:
    """Draw the time–bay diagram of a schedule, above a strip of the cranes' windows if any window closes."""
    # The time axis reaches at least the lower bound, so that a partial schedule appears at about its final scale.
    end = max(result.objective, lower_bound(instance))
    if instance.has_windows:
        ratios = (12, min(4, 0.5 + 0.5 * len(instance.cranes)))
        axes, strip = figure.subplots(2, 1, sharex=True, height_ratios=ratios)
        _draw_windows(strip, instance.cranes, end)
    else:
        axes = strip = figure.subplots()
    strip.set_xlabel("time")
    draw_time_bay(axes, instance, result.operations, end)
    name_cranes(axes, instance)


def name_cranes(axes: Axes, instance: QuaySide) -> None:
    """Add a legend of the cranes' colours, unless there are too many cranes."""
    if len(instance.cranes) <= _MOST_CRANES_NAMED:
        handles = [Patch(color=colour(index)) for index in range(len(instance.cranes))]
        names = [short(crane.id) for crane in instance.cranes]
        axes.legend(handles[::-1], names[::-1], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw_time_bay(axes: Axes, instance: QuaySide, spans: Sequence[Operation], end: float) -> None:
    """Draw a bar for each task in its crane's colour, and a dashed line for each crane's path."""
    bays = {task.id: task.bay for task in instance.tasks}
    work = by_resource(spans)
    for index, crane in enumerate(instance.cranes):
        crane_spans, shade = work.get(crane.id, []), colour(index)
        bars = [bar(span.start, span.end, bays[span.job]) for span in crane_spans]
        axes.add_collection(PolyCollection(bars, facecolors=shade, edgecolors="white", linewidths=0.6, zorder=3))
        for window in crane.all_windows:
            closes = end if window.withdraw is None else window.withdraw
            inside = [span for span in crane_spans if window.ready <= span.start < closes]
            path = [(time, bays[span.job]) for span in inside for time in (span.start, span.end)]
            if path:
                path.insert(0, (window.ready, window.start_bay))
                if window.withdraw is not None and window.end_bay is not None and window.withdraw <= end:
                    path.append((window.withdraw, window.end_bay))
                axes.plot(*zip(*path, strict=True), color=shade, linewidth=1, linestyle=(0, (3, 1.5)), zorder=2)
    axes.set(xlim=(0, end * 1.01), ylim=(0.3, instance.bays + 0.7), ylabel="bay")
    if names := ship_bays(instance):
        named = sorted(names)[:: math.ceil(instance.bays / _MOST_BAYS_NAMED)]
        axes.set_yticks(named, [short(names[position]) for position in named])
        axes.set_ylabel("ship bay")
    else:
        axes.yaxis.set_major_locator(MaxNLocator(nbins=25, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.grid(axis="y", color="0.93", zorder=0)
    axes.spines[["top", "right"]].set_visible(False)
    if instance.bays <= 40:
        label_bars(axes, [(span.start, span.end, bays[span.job], span.job) for span in spans])


def _draw_windows(axes: Axes, cranes: Sequence[Crane], end: float) -> None:
    for index, crane in enumerate(cranes):
        bars = [
            bar(window.ready, max(end, window.ready) if window.withdraw is None else window.withdraw, index)
            for window in crane.all_windows
        ]
        axes.add_collection(PolyCollection(bars, facecolors=colour(index), alpha=0.55))
    named = cranes if len(cranes) <= _MOST_CRANES_NAMED // 2 else ()
    axes.set_yticks(range(len(named)), [short(crane.id) for crane in named], fontsize=7)
    axes.set(ylim=(-0.6, len(cranes) - 0.4), ylabel="windows")
    axes.spines[["top", "right"]].set_visible(False)

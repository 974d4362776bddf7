"""Draws the stacks over time, above a Gantt chart of the carriers."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.report import timeline
from terminal_gym.problems.yard_storage.trips import Move, read_moves
from terminal_gym.reports.charts import bar, colour, label_bars, short
from terminal_gym.reports.gantt import draw_gantt

# A bar's colour says how the container's stay in that place ends.
_SHADES = {"stays": "0.8", "leaves": colour(5), "leaves late": colour(3), "is rehandled": colour(1)}
_MOST_NAMED = 30  # stacks or bays on the vertical axis
_MOST_LABELLED = 48  # tiers in the chart, above which the bars are too thin for labels


def draw(figure: Figure, instance: YardStorageInstance, result: Result) -> None:
    jobs, rehandles = read_moves(result)
    dues = (container.due or 0 for container in instance.containers)
    end = max((job.to_leave for job in jobs), default=max(1, *dues))
    figure.set_size_inches(10, 7.5)
    gantt_fraction = min(0.5, 0.1 + 0.04 * len(instance.carrier_ids))
    above, below = figure.subplots(2, sharex=True, height_ratios=(1 - gantt_fraction, gantt_fraction))
    draw_gantt(below, timeline(instance, result), end)
    _draw_stacks(above, instance, [*jobs, *rehandles], below.get_xlim()[1])


def _draw_stacks(axes: Axes, instance: YardStorageInstance, moves: Iterable[Move], end: float) -> None:
    """Draw each stack as a horizontal band with the ground at its foot, and each container's stay as a bar."""
    bays = {bay.id: bay for bay in instance.bays}
    # A band is as high as its stack, plus a small gap.
    edges = [*accumulate((bay.stacks * (bay.height + 0.6) for bay in instance.bays), initial=0.0)]
    tops = dict(zip(bays, edges, strict=False))

    def depth(bay: str, stack: int, tier: int) -> float:
        return tops[bay] + stack * (bays[bay].height + 0.6) - tier + 0.2

    resting = {
        name: (0, depth(bay.id, number, tier))
        for bay in instance.bays
        for number, stack in enumerate(bay.contents, start=1)
        for tier, name in enumerate(stack, start=1)
    }
    stays: dict[str, list[tuple[float, float, float, str]]] = defaultdict(list)
    for move in sorted(moves, key=lambda move: (move.start, move.end)):
        if move.job in resting:
            since, y = resting.pop(move.job)
            due = instance.containers[instance.container_index[move.job]].due or 0
            late = instance.minimise == "cost" and move.end > due
            outcome = "is rehandled" if move.stage == "rehandle" else "leaves late" if late else "leaves"
            stays[outcome].append((since, move.start, y, move.job))
        if move.to_location in bays:
            resting[move.job] = (move.end, depth(move.to_location, move.to_stack, move.to_level))
    stays["stays"] = [(since, end, y, name) for name, (since, y) in resting.items()]
    for outcome, shade in _SHADES.items():
        bars = [bar(since, until, y, 0.88) for since, until, y, _ in stays[outcome]]
        axes.add_collection(PolyCollection(bars, facecolors=shade, linewidths=0, alpha=0.75))
    axes.hlines(edges[1:-1], 0, end, color="0.3", linewidth=0.5)
    if len(bays) == 1:
        (bay,) = instance.bays
        names = {f"stack {stack}": (stack - 0.5) * (bay.height + 0.6) for stack in range(1, bay.stacks + 1)}
    else:
        names = {name: (top + foot) / 2 for name, top, foot in zip(bays, edges, edges[1:], strict=False)}
    named = list(names)[:: math.ceil(len(names) / _MOST_NAMED)]
    axes.set_yticks([names[name] for name in named], map(short, named), fontsize=8)
    axes.set_ylim(edges[-1], 0)
    axes.spines[["top", "right"]].set_visible(False)
    handles = [Patch(color=shade, alpha=0.75, label=outcome) for outcome, shade in _SHADES.items() if stays[outcome]]
    if handles:
        axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    if edges[-1] <= _MOST_LABELLED:
        label_bars(axes, (stay for group in stays.values() for stay in group))

"""Parts that the problems' charts share."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00"),
    *("#999999", "#9C7BD8", "#8CC63F"),
)
# Ids are the user's own text: a pair of dollar signs in one is not a formula.
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}
_LONGEST_NAME = 18
_LETTERS_ACROSS = 135  # of the labels' font, in a chart's width


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def bar(start: float, end: float, level: float, height: float = 0.72) -> list[tuple[float, float]]:
    """The corners of a horizontal bar, for a PolyCollection."""
    low, high = level - height / 2, level + height / 2
    return [(start, low), (end, low), (end, high), (start, high)]


def short(name: str) -> str:
    """An id, cut to a length that leaves the chart its room."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def label_bars(axes: Axes, bars: Iterable[tuple[float, float, float, str]]) -> None:
    """Name each (start, end, level, id) bar that is wide enough. The time axis must have its limits."""
    first, last = axes.get_xlim()
    for start, end, level, name in bars:
        if (end - start) / (last - first) * _LETTERS_ACROSS >= len(short(name)):
            axes.text((start + end) / 2, level, short(name), ha="center", va="center_baseline", size=7, zorder=4)

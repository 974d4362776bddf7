"""Colours and drawing functions that the problems' charts share."""

import io
import unicodedata
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00"),
    *("#999999", "#9C7BD8", "#8CC63F"),
)
# Ids are the user's own text: a pair of dollar signs in one is not a formula.
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}
_LONGEST_NAME = 20
_LETTERS_ACROSS = 135  # how many characters of the labels' font fit in a chart's width


class Chart(Figure):
    """A figure that a notebook shows as a picture, which it does for a plain one only once pyplot is in use."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        with matplotlib.rc_context(STYLE):
            self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def bar(start: float, end: float, y: float, height: float = 0.72) -> list[tuple[float, float]]:
    """Return the corners of a horizontal bar that is centred on `y`, for a PolyCollection."""
    low, high = y - height / 2, y + height / 2
    return [(start, low), (end, low), (end, high), (start, high)]


def short(name: str) -> str:
    """Shorten an id, and replace its unprintable characters, so that it fits in a chart."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def label_bars(axes: Axes, bars: Iterable[tuple[float, float, float, str]]) -> None:
    """Label each (start, end, y, id) bar that is wide enough. Set the limits of the time axis first."""
    first, last = axes.get_xlim()
    for start, end, y, name in bars:
        width = sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in short(name))
        if (end - start) / (last - first) * _LETTERS_ACROSS >= width:
            axes.text((start + end) / 2, y, short(name), ha="center", va="center_baseline", size=7, zorder=4)

"""Draws a map of the vehicles' trips in a scene."""

from collections import Counter
from functools import cache
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from terminal_gym.reports.charts import bar, short
from terminal_gym.reports.looks import LOOKS, PLACE_COLOUR
from terminal_gym.reports.scene import Look, Point, Scene

_MAX_LABELS = 60
_MIN_WIDTHS: dict[Look, float] = {"loaded": 1.5, "empty": 0.4}


def draw_places(axes: Axes, scene: Scene) -> None:
    """Draw the scene's places, and fit the axes to the scene."""
    left, top, right, bottom = scene.extent()
    corners = [bar(one.x - one.width / 2, one.x + one.width / 2, one.y, one.height) for one in scene.places]
    axes.add_collection(PolyCollection(corners, facecolors=PLACE_COLOUR, edgecolors="0.75", linewidths=0.5))
    named = [place for place in scene.places if place.label]
    for place in named if len(named) <= _MAX_LABELS else ():
        axes.text(place.x, place.y, short(place.label), ha="center", va="center", size=7, color="0.3")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()


def draw_traffic(axes: Axes, scene: Scene) -> None:
    """Draw the loaded and empty trips between places. The more trips two places have, the wider their line."""

    @cache
    def place_at(x: float, y: float) -> Point:
        nearest = min(scene.places, key=lambda one: max(0, abs(x - one.x) - one.width / 2) + abs(y - one.y))
        return nearest.x, nearest.y

    draw_places(axes, scene)
    steps = [pair for actor in scene.actors for pair in pairwise(actor.keys) if pair[0].y != pair[1].y]
    for look, min_width in _MIN_WIDTHS.items():
        trips = Counter(
            (place_at(one.x, one.y), place_at(other.x, other.y)) for one, other in steps if one.look == look
        )
        widths = [min_width + min_width * count / max(trips.values()) for count in trips.values()]
        name, line_colour = LOOKS[look]
        axes.add_collection(
            LineCollection(list(trips), colors=line_colour, linewidths=widths or 1, alpha=0.7, label=name, zorder=0)
        )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)

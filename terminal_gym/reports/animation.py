"""Animates a schedule as a GIF, with its scene above its Gantt chart."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from terminal_gym.reports.charts import bar, short
from terminal_gym.reports.fonts import fit_fonts
from terminal_gym.reports.gantt import draw_gantt
from terminal_gym.reports.looks import LOOKS, looks_in
from terminal_gym.reports.scene import Scene
from terminal_gym.reports.traffic import draw_places
from terminal_gym.reports.views import Views

_FRAMES, _FRAME_MS, _LAST_FRAME_MS = 100, 100, 1500
_MAX_LABELS = 24


def animation(views: Views, title: str) -> bytes:
    """Return the GIF's bytes. Its frames are evenly spaced over the schedule's time."""
    scene, figure = views.scene, Figure(figsize=(9, 6), dpi=90, layout="constrained")
    scene_axes, gantt_axes = figure.subplots(2, height_ratios=(3, 2))
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    draw_places(scene_axes, scene)
    draw_gantt(gantt_axes, views.timeline, scene.end)
    if gantt_axes.legend_:
        gantt_axes.legend_.remove()
    handles = [Patch(facecolor=fill, edgecolor="0.5", label=name) for name, fill in looks_in(scene).values()]
    scene_axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=8, frameon=False, fontsize=8)
    canvas, moving = FigureCanvasAgg(figure), _MovingArtists(scene_axes, scene)
    fit_fonts(figure, later="".join(short(actor.label) for actor in scene.actors if not actor.size))
    canvas.draw()
    figure.set_layout_engine("none")
    background = canvas.copy_from_bbox(figure.bbox)
    cursor, frames = gantt_axes.axvline(0, color="0.1", linewidth=1.2), []
    for time in np.linspace(0, scene.end, _FRAMES):
        canvas.restore_region(background)
        moving.draw(time)
        cursor.set_xdata([time, time])
        gantt_axes.draw_artist(cursor)
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(pixels.quantize(method=Image.Quantize.FASTOCTREE))
    file, durations = io.BytesIO(), [_FRAME_MS] * (_FRAMES - 1) + [_LAST_FRAME_MS]
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return file.getvalue()


class _MovingArtists:
    """The Matplotlib artists that change from frame to frame."""

    def __init__(self, axes: Axes, scene: Scene) -> None:
        self._axes, self._scene = axes, scene
        self._boxes = PolyCollection([], edgecolors="white", linewidths=0.4)
        axes.add_collection(self._boxes)
        self._markers = axes.scatter([], [], s=90, edgecolors="0.2", linewidths=0.8)
        self._label = axes.annotate("", (0, 0), (0, 7), textcoords="offset points", ha="center", size=7)

    def draw(self, time: float) -> None:
        shown = [(actor, key) for actor in self._scene.actors if (key := actor.at(time)).look != "hidden"]
        boxes = [(actor.size, key) for actor, key in shown if actor.size]
        markers = [(actor.label, key) for actor, key in shown if not actor.size]
        self._boxes.set_verts(
            [bar(key.x - width / 2, key.x + width / 2, key.y, height) for (width, height), key in boxes]
        )
        self._boxes.set_facecolor([LOOKS[key.look][1] for _, key in boxes])
        self._markers.set_offsets(np.reshape([(key.x, key.y) for _, key in markers], (-1, 2)))
        self._markers.set_facecolor([LOOKS[key.look][1] for _, key in markers])
        self._axes.draw_artist(self._boxes)
        self._axes.draw_artist(self._markers)
        for label, key in markers if len(markers) <= _MAX_LABELS else ():
            self._label.xy = key.x, key.y
            self._label.set_text(short(label))
            self._axes.draw_artist(self._label)

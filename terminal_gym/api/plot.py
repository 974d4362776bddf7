"""Draws a problem's chart to a file or to pixels."""

import io
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.checker import ResultLike, as_result, check
from terminal_gym.errors import located, unknown
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.reports.animation import animation
from terminal_gym.reports.charts import STYLE
from terminal_gym.reports.gantt import draw_gantt
from terminal_gym.reports.views import Views

_SUFFIXES = (".png", ".svg", ".pdf", ".html", ".gif")


def plot(instance: InstanceLike, result: ResultLike, path: PathLike | None = None) -> Figure:
    """Check a result and draw it. With `path`, also save the chart (.png, .svg, .pdf), a report (.html) or a .gif."""
    suffix = ".png" if path is None else Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        with located(path):
            raise unknown("chart type", suffix, _SUFFIXES)
    instance, result = read(instance), as_result(result)
    check(instance, result)
    views = Views(instance, result)
    title = f"{instance.name}  ·  {result.solver}: {round(result.objective, 2):,} ({result.status})"
    with matplotlib.rc_context(STYLE):
        figure = _draw(views, title)
        if path is not None:
            write_atomically(path, _content(views, figure, title, suffix))
    return figure


def _content(views: Views, figure: Figure, title: str, suffix: str) -> str | bytes:
    if suffix == ".html":
        from terminal_gym.reports.schedule_page import schedule_page

        return schedule_page(views)
    if suffix == ".gif":
        return animation(views, title)
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix[1:], dpi=150)
    return picture.getvalue()


def frame(instance: Instance, so_far: Result) -> NDArray[np.uint8]:
    """An episode's schedule so far, as RGB pixels of a fixed size."""
    with matplotlib.rc_context(STYLE):
        figure = _draw(Views(instance, so_far), f"{instance.name}  ·  {len(so_far.operations)} operations placed")
        figure.set_size_inches(10, 5.6)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _draw(views: Views, title: str) -> Figure:
    figure = Figure(figsize=(10, 5.6), dpi=100, layout="constrained")
    if views.chart:
        views.chart(figure, views.instance, views.result)
    else:
        draw_gantt(figure.subplots(), views.timeline, max([1, *(one.end for one in views.result.operations)]))
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    return figure

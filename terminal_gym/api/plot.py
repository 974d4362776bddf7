"""Draws a schedule as a chart, a report, an animation or an array of pixels."""

import io
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.base.warned import held_warnings
from terminal_gym.checker import ResultLike, check, read_result
from terminal_gym.errors import InputError, located, unknown
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.reports.animation import animation
from terminal_gym.reports.charts import STYLE, Chart
from terminal_gym.reports.fonts import fit_fonts
from terminal_gym.reports.gantt import draw_gantt
from terminal_gym.reports.views import MAX_DETAILED, Views

_SUFFIXES = (".png", ".svg", ".pdf", ".html", ".gif")


def plot(instance: InstanceLike, result: ResultLike, path: PathLike | None = None) -> Figure:
    """Check a schedule and draw it, as the problem's own chart or else as a Gantt chart.

    Letters that Matplotlib's font lacks are taken from any installed font. If none has them, there is one warning.

    Args:
        instance: An `Instance`, the path of an instance file, or its JSON as a dict.
        result: A `Result`, the path of a result file or of a work list, or a result's JSON as a dict.
        path: A file to write, if any. Its suffix selects the chart (`.png`, `.svg` or `.pdf`), an interactive report
            (`.html`) or an animation (`.gif`).

    Returns:
        The chart as a Matplotlib figure, whichever file was written. No window is opened, and a notebook shows
        the figure as a picture.

    Raises:
        InputError: The instance or the result cannot be read, the suffix is unknown, the file cannot be written, or
            a whole terminal's schedule is too long to animate.
        InvalidScheduleError: The schedule breaks a rule of the problem.

    Example:
        >>> import terminal_gym as tg
        >>> instance = tg.example("quay-10-tasks")
        >>> figure = tg.plot(instance, tg.solve(instance, "rule"))
    """
    suffix = ".png" if path is None else Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        with located(path):
            raise unknown("chart type", suffix, _SUFFIXES)
    instance = read(instance)
    result = read_result(instance, result)
    check(instance, result)
    views = Views(instance, result)
    if suffix == ".gif" and not views.detailed:
        count = f"{len(result.operations):,} operations pass an animation's limit of {MAX_DETAILED:,}"
        raise InputError(f"{path}: {count}; write .html or .png")
    title = f"{instance.name}  ·  {result.solver}: {round(result.objective, 2):,} ({result.status})"
    with matplotlib.rc_context(STYLE), held_warnings():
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
    """Draw an episode's schedule so far as RGB pixels, of shape (560, 1000, 3)."""
    with matplotlib.rc_context(STYLE):
        figure = _draw(Views(instance, so_far), f"{instance.name}  ·  {len(so_far.operations)} operations placed")
        figure.set_size_inches(10, 5.6)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _draw(views: Views, title: str) -> Figure:
    figure = Chart(figsize=(10, 5.6), dpi=100, layout="constrained")
    if views.chart:
        views.chart(figure, views.instance, views.result)
    else:
        draw_gantt(figure.subplots(), views.timeline, max([1, *(one.end for one in views.result.operations)]))
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    fit_fonts(figure)
    return figure

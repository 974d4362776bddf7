"""Draws a problem's chart to a file or to pixels."""

import io
import pkgutil
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from terminal_gym.charts import STYLE
from terminal_gym.checking import ResultLike, as_result, check
from terminal_gym.errors import located, unknown
from terminal_gym.files import PathLike, write_atomically
from terminal_gym.instance import Instance
from terminal_gym.reading import InstanceLike, read
from terminal_gym.registry import find_problem
from terminal_gym.result import Result

_SUFFIXES = (".png", ".svg", ".pdf")


def plot(instance: InstanceLike, result: ResultLike, path: PathLike | None = None) -> Figure:
    """Check a result and draw it. With `path`, also save the chart as PNG, SVG or PDF."""
    suffix = ".png" if path is None else Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        with located(path):
            raise unknown("chart type", suffix, _SUFFIXES)
    instance, result = read(instance), as_result(result)
    check(instance, result)
    with matplotlib.rc_context(STYLE):
        figure = _draw(instance, result, f"{result.solver}: {round(result.objective, 2):,} ({result.status})")
        if path is not None:
            picture = io.BytesIO()
            figure.savefig(picture, format=suffix[1:], dpi=150)
            write_atomically(path, picture.getvalue())
    return figure


def frame(instance: Instance, so_far: Result) -> NDArray[np.uint8]:
    """An episode's schedule so far, as RGB pixels of a fixed size."""
    with matplotlib.rc_context(STYLE):
        figure = _draw(instance, so_far, f"{len(so_far.operations)} operations placed")
        figure.set_size_inches(10, 5.6)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _draw(instance: Instance, result: Result, caption: str) -> Figure:
    figure = Figure(figsize=(10, 5.6), dpi=100, layout="constrained")
    problem = find_problem(instance.problem)
    pkgutil.resolve_name(problem.plot)(figure, problem.in_mode(instance, result.model_extra or {}), result)
    figure.suptitle(f"{instance.name}  ·  {caption}", x=0.01, ha="left", fontsize=11)
    return figure

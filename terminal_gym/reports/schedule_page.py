"""The HTML report on one schedule."""

import base64
import io
from typing import Any

from matplotlib.figure import Figure

from terminal_gym.model.timeline import Activity, Timeline
from terminal_gym.reports.charts import short
from terminal_gym.reports.fonts import fit_fonts
from terminal_gym.reports.gantt import BARS, bar_y
from terminal_gym.reports.looks import PLACE_COLOUR, looks_in
from terminal_gym.reports.pages import LAYOUT, as_figure, as_label, render
from terminal_gym.reports.panel_page import panels_figure
from terminal_gym.reports.scene import Scene
from terminal_gym.reports.side_view import laid_out
from terminal_gym.reports.views import Views

_MAX_BARS = 2500  # with more, all bars of one kind become one SVG path, which a browser draws much faster
_ROW_PIXELS, _MAX_PIXELS = 26, 900


def schedule_page(views: Views) -> str:
    """Return the page: key figures, any panels or side view, a Gantt chart, a playback and the problem's own chart."""
    charts = {"panels": panels_figure(views.panels)} if views.panels else {}
    if views.detailed:
        charts["gantt"] = _gantt(views.timeline)
    return render(
        "schedule.html",
        title=views.instance.name,
        result=views.result,
        figures=_key_figures(views),
        charts=charts,
        ship=views.side_view and laid_out(views.side_view),
        own_view=_own_view(views),
        scene=_scene(views.scene) if views.detailed else None,
    )


def _key_figures(views: Views) -> dict[str, str]:
    result = views.result
    figures: dict[str, Any] = {"objective": result.objective, "status": result.status, "lower bound": result.bound}
    # The metrics are computed again, because a result file may leave them out.
    for name, value in views.problem.metrics(views.instance, result).items():
        figures[name.replace("_", " ")] = f"{value:.0%}" if name.endswith(("utilisation", "_share")) else value
    return {name: as_figure(value) for name, value in figures.items() if isinstance(value, str | int | float)}


def _own_view(views: Views) -> str | None:
    """Return the problem's own chart as a PNG in base64, or None if it has none."""
    if views.own_view is None:
        return None
    figure, picture = Figure(figsize=(11, 5.2), layout="constrained"), io.BytesIO()
    views.own_view(figure, views.instance, views.result)
    fit_fonts(figure)
    figure.savefig(picture, format="png", dpi=170)
    return base64.b64encode(picture.getvalue()).decode()


def _scene(scene: Scene) -> dict[str, Any]:
    """Convert the scene to the JSON that playback.js reads."""
    actors = [
        [
            actor.label,
            actor.size,
            [[round(key.time, 2), round(key.x, 4), round(key.y, 4), key.look] for key in actor.keys],
        ]
        for actor in scene.actors
    ]
    looks = looks_in(scene)
    return {
        "extent": scene.extent(),
        "end": scene.end,
        "places": scene.places,
        "actors": actors,
        "looks": looks,
        "ground": PLACE_COLOUR,
    }


def _gantt(timeline: Timeline) -> dict[str, Any]:
    """Build the Gantt chart as a Plotly figure."""
    lines = [(machine, work) for stage in timeline.values() for machine, work in stage.items()]
    placed = [(line, machine, activity) for line, (machine, work) in enumerate(lines) for activity in work]
    row_pixels = min(_ROW_PIXELS, _MAX_PIXELS / len(lines))
    traces, shapes, few = [], [], len(placed) <= _MAX_BARS
    for kind, (name, fill, height) in BARS.items():
        bars = [
            (bar_y(kind, line), one, _hover(machine, name, one)) for line, machine, one in placed if one.kind == kind
        ]
        if bars:
            traces.append(
                (_bars(bars, fill, height) if few else _hover_line(bars, fill)) | {"hoverinfo": "text", "name": name}
            )
            shapes += [] if few else [_shape(bars, name, fill, height)]
    named = range(0, len(lines), 1 + int(12 // row_pixels))
    machines = {"tickvals": list(named), "ticktext": [as_label(short(lines[line][0])) for line in named]}
    layout = {
        "height": 110 + row_pixels * len(lines),
        "margin": {"t": 50, "b": 45, "l": 40, "r": 10},
        "barmode": "overlay",
        "shapes": shapes,
        "xaxis": {"title": {"text": "time"}, "rangemode": "tozero", "tickformat": ",~f"},
        "yaxis": machines
        | {"range": [len(lines) - 0.5, -0.5], "automargin": True, "zeroline": False, "showgrid": False},
    }
    return {"data": traces, "layout": LAYOUT | layout}


def _hover(machine: str, name: str, activity: Activity) -> str:
    job = f"<br>job {as_label(activity.job)}" if activity.job else ""
    return f"{as_label(machine)}: {name}{job}<br>{activity.start:,} to {activity.end:,}"


def _bars(bars: list[tuple[float, Activity, str]], fill: str, height: float) -> dict[str, Any]:
    """Build a Plotly trace from the (y, activity, hover text) bars of one kind."""
    return {
        "type": "bar",
        "orientation": "h",
        "y": [y for y, _, _ in bars],
        "base": [one.start for _, one, _ in bars],
        "x": [one.end - one.start for _, one, _ in bars],
        "width": height,
        "hovertext": [hover for _, _, hover in bars],
        "text": [as_label(short(one.job)) if one.kind in ("handling", "loaded") else "" for _, one, _ in bars],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "marker": {"color": fill, "line": {"color": "white", "width": 0.5}},
    }


def _shape(bars: list[tuple[float, Activity, str]], name: str, fill: str, height: float) -> dict[str, Any]:
    """Build a single SVG path from all the bars of one kind."""
    path = "".join(
        f"M{one.start},{y - height / 2:.2f}H{one.end}V{y + height / 2:.2f}H{one.start}Z" for y, one, _ in bars
    )
    return {"type": "path", "path": path, "fillcolor": fill, "line": {"width": 0}, "name": name, "showlegend": True}


def _hover_line(bars: list[tuple[float, Activity, str]], fill: str) -> dict[str, Any]:
    """Build an invisible line through the middle of each bar, to carry the hover text that a path cannot have."""
    return {
        "mode": "lines",
        "x": [(one.start + one.end) / 2 for _, one, _ in bars],
        "y": [y for y, _, _ in bars],
        "hovertext": [hover for _, _, hover in bars],
        "line": {"color": fill, "width": 0},
        "showlegend": False,
    }

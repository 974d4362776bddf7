"""The report on one schedule."""

import base64
import io
from typing import Any

from matplotlib.figure import Figure

from terminal_gym.model.timeline import Activity, Timeline
from terminal_gym.reports.charts import short
from terminal_gym.reports.gantt import BARS, level_of
from terminal_gym.reports.looks import PLACE_SHADE, looks_in
from terminal_gym.reports.pages import LAYOUT, as_figure, as_label, render
from terminal_gym.reports.scene import Scene
from terminal_gym.reports.views import Views

_MOST_BARS = 2500  # past this, each kind is one shape, which a browser draws much sooner
_ROW_PIXELS, _MOST_PIXELS = 26, 900


def schedule_page(views: Views) -> str:
    return render(
        "schedule.html",
        title=views.instance.name,
        result=views.result,
        figures=_key_figures(views),
        charts={"gantt": _gantt(views.timeline)},
        own_view=_own_view(views),
        scene=_scene(views.scene),
    )


def _key_figures(views: Views) -> dict[str, str]:
    result = views.result
    figures: dict[str, Any] = {"objective": result.objective, "status": result.status, "lower bound": result.bound}
    # Measured here: those in the file are only claims.
    for name, value in views.problem.metrics(views.instance, result).items():
        figures[name.replace("_", " ")] = f"{value:.0%}" if name.endswith("utilisation") else value
    return {name: as_figure(value) for name, value in figures.items() if isinstance(value, str | int | float)}


def _own_view(views: Views) -> str | None:
    if views.own_view is None:
        return None
    figure, picture = Figure(figsize=(11, 5.2), layout="constrained"), io.BytesIO()
    views.own_view(figure, views.instance, views.result)
    figure.savefig(picture, format="png", dpi=170)
    return base64.b64encode(picture.getvalue()).decode()


def _scene(scene: Scene) -> dict[str, Any]:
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
        "frame": scene.frame(),
        "end": scene.end,
        "places": scene.places,
        "actors": actors,
        "looks": looks,
        "ground": PLACE_SHADE,
    }


def _gantt(timeline: Timeline) -> dict[str, Any]:
    lines = [(machine, own) for stage in timeline.values() for machine, own in stage.items()]
    drawn = [(level, machine, activity) for level, (machine, own) in enumerate(lines) for activity in own]
    row = min(_ROW_PIXELS, _MOST_PIXELS / len(lines))
    traces, shapes, few = [], [], len(drawn) <= _MOST_BARS
    for kind, (name, shade, height) in BARS.items():
        own = [
            (level_of(kind, line), one, _hover(machine, name, one)) for line, machine, one in drawn if one.kind == kind
        ]
        if own:
            traces.append(
                (_bars(own, shade, height) if few else _spots(own, shade)) | {"hoverinfo": "text", "name": name}
            )
            shapes += [] if few else [_shape(own, name, shade, height)]
    named = range(0, len(lines), 1 + int(12 // row))
    machines = {"tickvals": list(named), "ticktext": [as_label(short(lines[level][0])) for level in named]}
    layout = {
        "height": 110 + row * len(lines),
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


def _bars(own: list[tuple[float, Activity, str]], shade: str, height: float) -> dict[str, Any]:
    return {
        "type": "bar",
        "orientation": "h",
        "y": [level for level, _, _ in own],
        "base": [one.start for _, one, _ in own],
        "x": [one.end - one.start for _, one, _ in own],
        "width": height,
        "hovertext": [hover for _, _, hover in own],
        "text": [as_label(short(one.job)) if one.kind in ("handling", "loaded") else "" for _, one, _ in own],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "marker": {"color": shade, "line": {"color": "white", "width": 0.5}},
    }


def _shape(own: list[tuple[float, Activity, str]], name: str, shade: str, height: float) -> dict[str, Any]:
    path = "".join(
        f"M{one.start},{level - height / 2:.2f}H{one.end}V{level + height / 2:.2f}H{one.start}Z"
        for level, one, _ in own
    )
    return {"type": "path", "path": path, "fillcolor": shade, "line": {"width": 0}, "name": name, "showlegend": True}


def _spots(own: list[tuple[float, Activity, str]], shade: str) -> dict[str, Any]:
    """A shape has no hover of its own, so an unseen line passes through the middle of each bar."""
    return {
        "mode": "lines",
        "x": [(one.start + one.end) / 2 for _, one, _ in own],
        "y": [level for level, _, _ in own],
        "hovertext": [hover for _, _, hover in own],
        "line": {"color": shade, "width": 0},
        "showlegend": False,
    }

"""Turns panels into one Plotly figure, in which they zoom together."""

import math
from typing import Any

import numpy as np

from terminal_gym.reports.charts import short
from terminal_gym.reports.pages import LAYOUT, as_label
from terminal_gym.reports.panels import Bars, Curves, Panels

_PANEL_PIXELS, _TITLE_PIXELS, _AXIS_PIXELS = 120, 44, 45
_MAX_LABELS = 24
# The traces of one panel, and the settings of its vertical axis.
_Drawn = tuple[list[dict[str, Any]], dict[str, Any]]


def panels_figure(panels: Panels) -> dict[str, Any]:
    """Return the figure's JSON."""
    pixels = [_PANEL_PIXELS * height for height in panels.heights]
    total = sum(pixels) + _TITLE_PIXELS * len(pixels)
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "height": total + _AXIS_PIXELS + 10,
        "margin": {"t": 10, "b": _AXIS_PIXELS, "l": 50, "r": 10},
        "barmode": "overlay",
        "annotations": [],
    }
    bottom, suffix = 1.0, ""
    for number, (panel, height) in enumerate(zip(panels.panels, pixels, strict=True), start=1):
        top = bottom - _TITLE_PIXELS / total
        bottom, suffix = max(top - height / total, 0), "" if number == 1 else str(number)
        own, axis = _bars(panel) if isinstance(panel, Bars) else _curves(panel)
        shared = {"yaxis": f"y{suffix}", "legend": f"legend{suffix}", "showlegend": len(own) > 1}
        traces += [trace | shared for trace in own]
        layout[f"yaxis{suffix}"] = axis | {"domain": [bottom, top], "fixedrange": True, "automargin": True}
        above = {"y": top, "yanchor": "bottom"}
        layout[f"legend{suffix}"] = above | {"orientation": "h", "x": 1, "xanchor": "right", "traceorder": "normal"}
        title = {"text": f"<b>{as_label(panel.title)}</b>", "showarrow": False, "font": {"size": 14}}
        layout["annotations"].append(above | title | {"x": 0, "xanchor": "left", "xref": "paper", "yref": "paper"})
    layout["xaxis"] = {"title": {"text": panels.unit}, "range": [0, panels.end], "anchor": f"y{suffix}"}
    layout["xaxis"] |= {"showgrid": True, "zeroline": False}
    return {"data": traces, "layout": LAYOUT | layout}


def _bars(panel: Bars) -> _Drawn:
    traces = []
    for kind, fill in panel.kinds.items():
        spans = [one for one in panel.spans if one.kind == kind]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": as_label(kind),
                "y": [one.line for one in spans],
                "base": [round(one.start, 5) for one in spans],
                "x": [round(one.end - one.start, 5) for one in spans],
                "width": 0.72,
                "hoverinfo": "text",
                "hovertext": [f"{as_label(one.label)}<br>{as_label(one.detail)}" for one in spans],
                "text": [as_label(short(one.label)) for one in spans],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "marker": {"color": fill, "line": {"color": "white", "width": 0.5}},
            }
        )
    named = range(0, len(panel.lines), math.ceil(len(panel.lines) / _MAX_LABELS))
    ticks = {"tickvals": list(named), "ticktext": [as_label(short(panel.lines[line])) for line in named]}
    return traces, ticks | {"range": [len(panel.lines) - 0.5, -0.5], "zeroline": False, "showgrid": False}


def _curves(panel: Curves) -> _Drawn:
    traces = [
        {
            "mode": "lines",
            "name": as_label(one.name),
            "x": np.round(one.times, 5).tolist(),
            "y": [None if math.isnan(value) else round(value, 2) for value in one.values.tolist()],
            "line": {"shape": "hv", "color": one.colour, "width": 1.5},
            "fill": "tozeroy" if one.filled else "none",
        }
        for one in panel.series
    ]
    top = max(float(np.nanmax(one.values, initial=panel.top)) for one in panel.series)
    return traces, {"range": [0, 1.05 * top], **({"dtick": 1} if top < 5 else {"nticks": 5})}

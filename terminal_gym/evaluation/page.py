"""The HTML report on an evaluation."""

from collections.abc import Mapping, Sequence
from typing import Any

from terminal_gym.evaluation.cases import Case
from terminal_gym.evaluation.curves import Curve
from terminal_gym.evaluation.statistics import CaseResults, Row, gap
from terminal_gym.reports.charts import colour
from terminal_gym.reports.pages import LAYOUT, as_label, render

_MARGIN = {"t": 50, "b": 50, "l": 60, "r": 10}


def evaluation_page(
    rows: Sequence[Row],
    by_case: Mapping[Case, CaseResults],
    curves: Mapping[Row, Curve],
    table: list[list[str]],
    notes: list[str],
    best_label: str,
) -> str:
    """Return the page: the summary table, its notes, and charts of the gaps against time and by instance.

    `best_label` says what the gaps are measured against, such as "best found".
    """
    overall = [row for row in rows if row.set == rows[-1].set]
    return render(
        "evaluation.html",
        title=f"{', '.join(row.solver for row in overall)} on {len(by_case):,} instances",
        figures={
            f"{row.solver}, above the {best_label}": f"{row.gap_to_best:.2f}%"
            for row in overall
            if row.gap_to_best is not None
        },
        table=table,
        notes=notes,
        charts={
            "speed": _against_time(overall, curves, best_label),
            "instances": _by_instance(overall, by_case, best_label),
        },
    )


def _against_time(rows: Sequence[Row], curves: Mapping[Row, Curve], best_label: str) -> dict[str, Any]:
    traces: list[dict[str, Any]] = []
    for index, row in enumerate(rows):
        named = {"name": as_label(row.solver), "legendgroup": str(index)}
        if row in curves:
            line = {"mode": "lines", "line": {"color": colour(index), "shape": "hv"}, "showlegend": False}
            traces.append(named | line | {"x": curves[row].seconds, "y": curves[row].gaps})
        marker = {"color": colour(index), "size": 14, "symbol": index, "line": {"color": "#333", "width": 1}}
        traces.append(named | {"x": [row.seconds], "y": [row.gap_to_best], "mode": "markers", "marker": marker})
    axes = {
        "xaxis": {"type": "log", "dtick": 1, "title": {"text": "seconds an instance"}},
        "yaxis": _gap_axis(best_label),
    }
    return {"data": traces, "layout": LAYOUT | axes | {"height": 380, "margin": _MARGIN}}


def _by_instance(rows: Sequence[Row], by_case: Mapping[Case, CaseResults], best_label: str) -> dict[str, Any]:
    traces = []
    for index, row in enumerate(rows):
        solved = [(case, one) for case, one in by_case.items() if row.solver in one.results]
        gaps = {
            f"{as_label(case.group)}: {as_label(case.instance.name)}<br>{one.objective(row.solver):,.1f}": gap(
                one.objective(row.solver), one.best
            )
            for case, one in solved
            if one.best is not None
        }
        traces.append(
            {"type": "box", "y": list(gaps.values()), "text": list(gaps), "name": as_label(row.solver)}
            | {"boxpoints": "all", "pointpos": 0, "hoveron": "points", "marker": {"color": colour(index)}}
        )
    axes = {"xaxis": {"type": "category"}, "yaxis": _gap_axis(best_label), "showlegend": False}
    return {"data": traces, "layout": LAYOUT | axes | {"height": 380, "margin": _MARGIN}}


def _gap_axis(best_label: str) -> dict[str, Any]:
    return {"title": {"text": f"above the {best_label}"}, "ticksuffix": "%"}

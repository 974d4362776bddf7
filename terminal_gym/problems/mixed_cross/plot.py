"""Draws a map of the berths, blocks and loops, beside a bar chart of the costs."""

from collections import Counter, defaultdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.metrics import metrics
from terminal_gym.problems.mixed_cross.plan import Plan, legs
from terminal_gym.reports.charts import colour, short

Points = dict[str, tuple[float, float]]

_KINDS = {
    "mixed": ("mixed loop", colour(5)),
    "cross": ("cross loop", colour(6)),
    "one_way": ("one-way loop", colour(2)),
}
_TERMS = {
    "berth_cost": "berths",
    "quay_crane_cost": "quay cranes",
    "yard_crane_cost": "yard cranes",
    "travel_cost": "trailer travel",
    "idle_cost": "idle trailers",
}
_WIDEST_LINE = 4.0
# With more berths or blocks in a row than these, their labels would run into each other.
_MOST_DETAILED_BERTHS, _MOST_IN_FULL_SIZE, _MOST_NAMED = 7, 16, 24


def draw(figure: Figure, instance: MixedCrossInstance, result: Result) -> None:
    chart, bars = figure.subplots(1, 2, width_ratios=(3.6, 1))
    plan, points = Plan.of(result), points_of(instance)
    _draw_loops(chart, plan, points)
    _draw_places(chart, instance, plan, points)
    chart.margins(0.07, 0.16)
    chart.spines[["top", "right"]].set_visible(False)
    if _has_coordinates(instance):
        chart.set(xlabel="metres", ylabel="metres")
    else:
        chart.set(xticks=[], yticks=[], xlabel="not to scale")
    _draw_costs(bars, instance, metrics(instance, result))


def _has_coordinates(instance: MixedCrossInstance) -> bool:
    return len(instance.coordinates or ()) == len(instance.places)


def points_of(instance: MixedCrossInstance) -> Points:
    """Return each place's position: its coordinates if all places have them, or else a point in a schematic layout."""
    if _has_coordinates(instance):
        return dict(instance.coordinates or {})
    rows = (instance.berths, instance.outbound_blocks, instance.inbound_blocks)
    return {
        place: ((index + 0.5) / len(row), depth) for depth, row in enumerate(rows) for index, place in enumerate(row)
    }


def _draw_loops(axes: Axes, plan: Plan, points: Points) -> None:
    trips: Counter[tuple[str, str, bool, str]] = Counter()
    berth_of = plan.berth_of
    for loop in plan.loops:
        for leg in legs(loop, berth_of):
            if leg.origin != leg.destination:
                trips[*leg, loop.kind] += loop.trips
    busiest = max(trips.values(), default=1)
    for (origin, destination, loaded, kind), count in trips.most_common():
        # A bend keeps the way there apart from the way back, and one kind of loop from another.
        bend = 0.04 * (1 + list(_KINDS).index(kind))
        look = {"color": _KINDS[kind][1], "alpha": 0.75, "linewidth": 0.6 + _WIDEST_LINE * count / busiest}
        style = {
            "arrowstyle": "-",
            "connectionstyle": f"arc3,rad={bend}",
            "linestyle": "-" if loaded else (0, (1, 1.5)),
        }
        axes.annotate("", points[destination], points[origin], arrowprops=look | style | {"capstyle": "butt"}, zorder=1)
    used = {loop.kind for loop in plan.loops}
    handles = [Line2D([], [], color=shade, lw=3, label=name) for kind, (name, shade) in _KINDS.items() if kind in used]
    handles += [
        Line2D([], [], color="0.3", lw=2, label="loaded"),
        Line2D([], [], color="0.3", lw=2, linestyle=":", label="empty"),
        Line2D([], [], color=colour(1), lw=0, marker="s", label="inbound"),
        Line2D([], [], color=colour(0), lw=0, marker="s", label="outbound"),
    ]
    axes.legend(
        handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False, fontsize=8, columnspacing=1
    )


def _draw_places(axes: Axes, instance: MixedCrossInstance, plan: Plan, points: Points) -> None:
    notes: dict[str, list[str]] = defaultdict(list)
    for call in plan.operations:
        detailed = len(instance.berths) <= _MOST_DETAILED_BERTHS
        cranes = f"{call.quay_cranes} QC, {len(call.inbound_blocks) + len(call.outbound_blocks)} YC"
        notes[call.resource] = [f"ship {short(call.job)}", cranes] if detailed else [short(call.job)]
    used = {block for call in plan.operations for block in (*call.inbound_blocks, *call.outbound_blocks)} | set(notes)
    for places, shade in (
        (instance.berths, "0.8"),
        (instance.inbound_blocks, colour(1)),
        (instance.outbound_blocks, colour(0)),
    ):
        fills = [shade if place in used else "white" for place in places]
        along, inland = zip(*(points[place] for place in places), strict=True)
        axes.scatter(along, inland, c=fills, edgecolors=shade, marker="s")
        if len(places) > _MOST_NAMED:
            continue
        size = 8 if len(places) <= _MOST_IN_FULL_SIZE else 5.5
        for place, fill in zip(places, fills, strict=True):
            box = {"boxstyle": "round,pad=0.3", "facecolor": fill, "edgecolor": shade}
            label, alignment = "\n".join([short(place), *notes[place]]), "top" if notes[place] else "center"
            axes.text(*points[place], label, ha="center", va=alignment, size=size, bbox=box, zorder=3)


def _draw_costs(axes: Axes, instance: MixedCrossInstance, figures: dict[str, float]) -> None:
    costs = [figures[term] for term in _TERMS]
    axes.barh(range(len(costs)), costs, height=0.4, color="0.55")
    for position, (name, cost) in enumerate(zip(_TERMS.values(), costs, strict=True)):
        axes.text(0, position - 0.27, f"{name}: {cost:,.{0 if max(costs) >= 1000 else 2}f}", va="bottom")
    travel = (
        f"{figures['loaded_km']:,.1f} km loaded\n{figures['empty_km']:,.1f} km empty\n"
        f"{figures['trailers']} of {instance.trailers} trailers"
    )
    axes.text(0, len(costs) - 0.3, travel, va="top", linespacing=1.6)
    axes.set(xlim=(0, max(*costs, 1e-9)), ylim=(len(costs) + 0.8, -0.8))
    axes.set_title("cost by term", loc="left", fontsize=10)
    axes.set_axis_off()

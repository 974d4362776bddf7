"""The metrics of a mixed-cross plan."""

from collections import Counter

from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.checker import cost_terms
from terminal_gym.problems.mixed_cross.instance import KILOMETRE, MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Plan, legs


def metrics(instance: MixedCrossInstance, result: Result) -> dict[str, float]:
    """Return the plan's five costs, its loaded and empty kilometres, its trailers, and its trips by kind of loop."""
    plan = Plan.of(result)
    berth_of, metres = plan.berth_of, {True: 0, False: 0}
    trips: Counter[str] = Counter()
    for loop in plan.loops:
        trips[loop.kind] += loop.trips
        for leg in legs(loop, berth_of):
            metres[leg.loaded] += loop.trips * instance.distance(leg.origin, leg.destination)
    terms = cost_terms(instance, plan.operations, sum(metres.values()) / KILOMETRE)
    return {
        **{name: round(cost, 6) for name, cost in terms.items()},
        "loaded_km": metres[True] / KILOMETRE,
        "empty_km": metres[False] / KILOMETRE,
        "trailers": sum(loop.trailers for loop in plan.loops),
        **{f"{kind}_trips": trips[kind] for kind in ("mixed", "cross", "one_way")},
    }

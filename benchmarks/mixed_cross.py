"""The experiments of the mixed-cross paper's section 6, on its four ships and on generated instances.

Usage: python benchmarks/mixed_cross.py [paper] [solvers] [operation] [scheduling] [fleets]
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import fmean

from common import Rows, generated, objective, proven, run, seconds, solved

import terminal_gym as tg
from terminal_gym.problems.mixed_cross.plan import Plan
from terminal_gym.problems.mixed_cross.presets import PAPER
from terminal_gym.problems.mixed_cross.problem import ENV_ID

EXAMPLE = Path(__file__).parent.parent / "examples" / "mixed-cross-4-ships.json"
SETS = {"example": 1, "small": 10, PAPER: 10, "medium": 5}
EXACT_SECONDS = 20


def instances(name: str) -> list[tg.Instance]:
    return [tg.read(EXAMPLE)] if name == "example" else generated(ENV_ID, name, SETS[name])


@cache
def results(name: str, solver: str, mode: str = "mixed_cross", ample: bool = False) -> list[tg.Result]:
    chosen = [instance.model_copy(update={"trailers": 1000} if ample else {}) for instance in instances(name)]
    return solved(chosen, solver, time_limit=EXACT_SECONDS, mode=mode)


def mean_of(plans: Sequence[tg.Result], *metrics: str) -> float:
    return fmean(sum((plan.metrics or {})[metric] for metric in metrics) for plan in plans)


def gap(plans: Sequence[tg.Result], exact: Sequence[tg.Result]) -> str:
    return f"{objective(plans) / objective(exact) - 1:.2%}"


def savings(before: Sequence[tg.Result], after: Sequence[tg.Result]) -> list[str]:
    """Return the percentages saved in cost, kilometres, empty kilometres and trailers."""
    figures = (("loaded_km", "empty_km"), ("empty_km",), ("trailers",))
    saved = [1 - mean_of(after, *metrics) / mean_of(before, *metrics) for metrics in figures]
    return [f"{part:.1%}" for part in (1 - objective(after) / objective(before), *saved)]


def paper() -> Rows:
    """Tables 2 to 4: the plans for the paper's four ships."""
    rows = [["solver", "mode", "berths", "quay cranes", "yard cranes", "trailers", "km", "cost"]]
    runs = (("ga", "mixed_cross"), ("milp", "mixed_cross"), ("sequential", "mixed_cross"), ("sequential", "separate"))
    for solver, mode in runs:
        (plan,) = plans = results("example", solver, mode)
        calls = sorted(Plan.of(plan).operations, key=lambda call: call.job)
        equipment = [
            (call.resource, call.quay_cranes, len(call.inbound_blocks + call.outbound_blocks)) for call in calls
        ]
        totals = mean_of(plans, "trailers"), mean_of(plans, "loaded_km", "empty_km"), plan.objective
        by_ship = (", ".join(map(str, column)) for column in zip(*equipment, strict=True))
        rows.append([solver, mode, *by_ship, *(f"{total:,.0f}" for total in totals)])
    return rows


def solvers() -> Rows:
    """The mean cost of `milp`, and how far each other solver's lies above it."""
    others = ("tabu", "tabu-sa", "rule", "ga", "rule:nearest", "sequential", "random")
    rows = [["set", "milp", "proven", "seconds", *others]]
    for name in SETS:
        exact = results(name, "milp")
        gaps = [gap(results(name, solver), exact) for solver in others]
        rows.append([name, f"{objective(exact):,.0f}", proven(exact), seconds(exact), *gaps])
    return rows


def operation() -> Rows:
    """Tables 2 and 3: what mixed cross-operation saves over separate operation, both by `milp` with an ample fleet."""
    rows = [["set", "proven", "cost", "km", "empty km", "trailers"]]
    for name in SETS:
        separate, mixed = (results(name, "milp", mode, ample=True) for mode in ("separate", "mixed_cross"))
        rows.append([name, proven(separate + mixed), *savings(separate, mixed)])
    return rows


def scheduling() -> Rows:
    """Table 4: what integrated scheduling saves over `sequential`."""
    rows = [["set", "solver", "cost", "km", "empty km", "trailers"]]
    for name in SETS:
        rows += [
            [name, solver, *savings(results(name, "sequential"), results(name, solver))] for solver in ("milp", "ga")
        ]
    return rows


def fleets() -> Rows:
    """The loss due to the fallback completion, on `small` with more or fewer trailers than an ample optimum uses."""
    rows = [["trailers", "milp finds a plan", "proven", "episodes can begin", "tabu above milp", "at most"]]
    for change in (4, 2, 0, -2, -4):
        exact, pairs = [], []
        for instance, ample in zip(instances("small"), results("small", "milp", ample=True), strict=True):
            with suppress(tg.NoScheduleError, tg.InputError):
                tight = instance.model_copy(update={"trailers": mean_of([ample], "trailers") + change})
                exact.append(tg.solve(tight, "milp", EXACT_SECONDS / 4))
                pairs.append((tg.solve(tight, "tabu"), exact[-1]))
        gaps = [searched.objective / best.objective - 1 for searched, best in pairs]
        spread = [f"{figure:.2%}" for figure in (fmean(gaps), max(gaps))] if gaps else ["-", "-"]
        rows.append([f"{change:+}", str(len(exact)), proven(exact), str(len(pairs)), *spread])
    return rows


if __name__ == "__main__":
    run(paper, solvers, operation, scheduling, fleets)

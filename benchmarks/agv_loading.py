"""The experiments of the AGV paper's section 5, on generated instances of its sizes.

Usage: python benchmarks/agv_loading.py [example] [small] [large] [orders] [efficiency] [fleets] [balance]
"""

from functools import cache
from pathlib import Path
from statistics import correlation
from typing import Any

from common import Rows, above, bound, generated, objective, one_more, proven, run, seconds, solved

import terminal_gym as tg
from terminal_baselines import dea, sweep_fleets
from terminal_baselines.agv_loading.fleets import as_table
from terminal_gym.problems.agv_loading.presets import TABLE_1, TABLE_2, name_of
from terminal_gym.problems.agv_loading.problem import ENV_ID

EXAMPLE = Path(__file__).parent.parent / "examples" / "agv-9-containers.json"
GA_RUNS = 20  # as in the paper
EXACT_SECONDS = 6
BASE_CASE = (250, 10, 3, 6)
# The makespan and the seconds of the paper's own GA, for each size of its Table 2.
PAPER = [
    *((4773, 5.95), (4377, 7.72), (4444, 12.17), (5327, 8.28), (4515, 10.19)),
    *((3573, 15.14), (4089, 14.71), (4136, 7.91), (3423, 19.38), (3938, 14.70)),
    *((4379, 23.47), (4518, 26.35), (4863, 21.51), (6352, 27.33), (6099, 41.06)),
    *((6128, 45.05), (9794, 74.92), (8822, 54.05), (8338, 48.17), (11768, 89.81)),
    *((10196, 66.23), (9716, 60.73), (21402, 134.06), (15508, 107.56), (12284, 109.05)),
    (11553, 131.31),
]


def example() -> Rows:
    """Four solvers on the example of the paper's Appendix 1."""
    results = [tg.solve(EXAMPLE, solver, 10 * EXACT_SECONDS) for solver in ("cp", "milp", "ga", "rule")]
    rows = [[result.solver, str(result.objective), str(result.bound), seconds([result])] for result in results]
    return [["solver", "makespan", "bound", "seconds"], *rows]


def small() -> Rows:
    """Table 1: each solver's gap to `cp`, on one instance of each size."""
    rows = [["size", "cp", "cp proven", "milp", "milp proven", "ga", "rule"]]
    for name in map(name_of, TABLE_1):
        instances = generated(ENV_ID, name, 1)
        cp, milp = (solved(instances, solver, time_limit=EXACT_SECONDS) for solver in ("cp", "milp"))
        gaps = [
            above(solver_results, objective(cp))
            for solver_results in (solved(instances, "ga", GA_RUNS), solved(instances, "rule"))
        ]
        rows.append([name, f"{objective(cp):,.0f}", proven(cp), above(milp, objective(cp)), proven(milp), *gaps])
    return rows


@cache
def on_five_ships(size: tuple[int, int, int, int], solver: str, **options: Any) -> list[tg.Result]:
    # The same number of blocks throughout, so that cases of one size differ only in their machines.
    return solved(generated(ENV_ID, name_of(size), 5, blocks=6), solver, **options)


def large() -> Rows:
    """Table 2: the paper's figures beside our mean makespans, on 5 instances of each size."""
    rows = [["size", "paper", "ga", "ga to paper", "ga, weak", "rule", "bound", "paper s", "ga s"]]
    for size, (makespan, paper_seconds) in zip(TABLE_2, PAPER, strict=True):
        ga, weak, rule = (
            on_five_ships(size, "ga"),
            on_five_ships(size, "ga", reading="weak"),
            on_five_ships(size, "rule"),
        )
        compared = [f"{makespan:,}", f"{objective(ga):,.0f}", above(ga, makespan)]
        others = [f"{figure:,.0f}" for figure in (objective(weak), objective(rule), bound(ga))]
        rows.append([name_of(size), *compared, *others, f"{paper_seconds:.0f}", seconds(ga)])
    return rows


def orders() -> Rows:
    """The GA's mean makespan with each order in which containers can leave the yard, on 5 instances."""
    names = ("turns", "cranes", "listed")
    return [
        ["size", *names],
        *(
            [name_of(size), *(f"{objective(on_five_ships(size, 'ga', order=name)):,.0f}" for name in names)]
            for size in ((40, 4, 3, 4), (90, 6, 3, 5))
        ),
    ]


def efficiency() -> Rows:
    """The DEA efficiency of the paper's base case among the sizes of Table 2."""
    rows = [["solver", "efficiency", "QC weight", "AGV weight", "YC weight", "correlation with containers/min"]]
    machines = [(cranes, agvs, yard_cranes) for _, agvs, cranes, yard_cranes in TABLE_2]
    for solver in ("ga", "rule"):
        rates = [60 * size[0] / objective(on_five_ships(size, solver)) for size in TABLE_2]
        base = dea(machines, rates)[TABLE_2.index(BASE_CASE)]
        rate_correlation = correlation(rates, list(map(base.score_of, machines, rates)))
        rows.append([solver, *(f"{figure:.3f}" for figure in (base.score, *base.input_weights, rate_correlation))])
    return rows


def fleets() -> Rows:
    """The efficiency of 18 fleets on one ship of 250 containers, solved by `rule`."""
    ships = [tg.generate(ENV_ID, name_of(BASE_CASE), cranes=cranes) for cranes in (2, 3)]
    return as_table(sweep_fleets(ships, (4, 6, 10), (4, 6, 8)))


def balance() -> Rows:
    """The change in `rule`'s makespan with one more machine, on 20 instances."""
    return one_more([ENV_ID], "cranes", "agvs", "yard_cranes")


if __name__ == "__main__":
    run(example, small, large, orders, efficiency, fleets, balance)

"""The straddle-carrier paper's experiments, on generated instances of its sizes.

Usage: python benchmarks/straddle_dual_cycle.py [small] [large] [cycles] [slots]
"""

from statistics import mean

from common import Rows, above, generated, objective, proven, run, seconds, solved

import terminal_gym as tg
from terminal_gym.engine.states import loaded_state
from terminal_gym.problems.straddle_dual_cycle.presets import TABLE_1, TABLE_2
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM

ENV_ID = "TerminalGym/StraddleDualCycle-v0"
GA_RUNS = 20  # as in the paper
EXACT_SECONDS = 3
# The makespan and the seconds of the paper's own GA, for each size of its Table 2.
PAPER = [
    *((2629, 21.19), (1988, 40.71), (1898, 20.97), (3374, 72.51), (2988, 51.32)),
    *((2441, 112.11), (3316, 78.18), (3093, 104.56), (2938, 135.23), (3721, 179.82)),
    *((3105, 122.90), (2939, 98.63), (5182, 245.14), (5102, 192.74), (3991, 272.01)),
    *((6553, 414.68), (6491, 255.04), (5503, 301.70), (9383, 966.14), (7280, 970.27)),
    *((7253, 810.10), (9925, 1004.10), (9501, 881.22), (9209, 1574.70), (16003, 2013.73)),
    *((15852, 1964.01), (15074, 2316.28)),
]


def small() -> Rows:
    """Table 1: the gaps of the MILP, the GA and the rule to `cp`."""
    rows = [["size", "cp", "cp proven", "cp s", "milp", "milp proven", "ga", "ga s", "rule"]]
    for preset in TABLE_1:
        instances = generated(ENV_ID, preset, 3)
        cp, milp = (solved(instances, solver, time_limit=EXACT_SECONDS) for solver in ("cp", "milp"))
        ga, best = solved(instances, "ga", GA_RUNS), objective(cp)
        exact = [f"{best:,.0f}", proven(cp), seconds(cp), above(milp, best), proven(milp)]
        rows.append([preset, *exact, above(ga, best), seconds(ga), above(solved(instances, "rule"), best)])
    return rows


def large() -> Rows:
    """Table 2: the paper's figures beside our mean makespans, on 5 instances of each size."""
    rows = [["size", "paper", "ga", "ga to paper", "ga, weak", "rule", "bound", "paper s", "ga s"]]
    for preset, (makespan, paper_seconds) in zip(TABLE_2, PAPER, strict=True):
        instances = generated(ENV_ID, preset, 5)
        ga, weak, rule = solved(instances, "ga"), solved(instances, "ga", reading="weak"), solved(instances, "rule")
        bound = mean(map(PROBLEM.lower_bound, instances))
        compared = [f"{makespan:,}", f"{objective(ga):,.0f}", above(ga, makespan)]
        others = [f"{figure:,.0f}" for figure in (objective(weak), objective(rule), bound)]
        rows.append([preset, *compared, *others, f"{paper_seconds:.0f}", seconds(ga)])
    return rows


def cycles() -> Rows:
    """Dual against single cycles, on the same containers."""
    rows = [["size", "solver", "instances", "single", "dual", "saved", "empty travel saved", "proven"]]
    cases = [("8x2x3", "cp", 20), *((size, "rule", 20) for size in ("60x3x6", "100x2x8", "200x3x10", "300x3x8"))]
    for preset, solver, count in [*cases, ("60x3x6", "ga", 20), ("300x3x8", "ga", 5)]:
        instances, limit = generated(ENV_ID, preset, count), EXACT_SECONDS if solver == "cp" else None
        both = [solved(instances, solver, time_limit=limit, cycle=name) for name in ("single", "dual")]
        single, dual = map(objective, both)
        empty = [sum((result.metrics or {})["empty_travel"] for result in results) for results in both]
        saved = [f"{1 - dual / single:.1%}", f"{1 - empty[1] / empty[0]:.1%}"]
        rows.append([preset, solver, str(count), f"{single:,.0f}", f"{dual:,.0f}", *saved, proven(both[0] + both[1])])
    return rows


def slots() -> Rows:
    """The cost of allowing only the eight quickest slots: the optimum against the best sequence of actions."""
    rows = [["size", "slots", "optimum reached", "above the optimum"]]
    for preset, slots_per_import in (("5x2x2", 5), ("6x2x2", 2), ("6x2x2", 5), ("7x2x2", 2)):
        instances = generated(ENV_ID, preset, 10, import_share=0.75, slots_per_import=slots_per_import)
        optima = [result.objective for result in solved(instances, "cp")]
        reached = [best_reachable(instance, optimum) for instance, optimum in zip(instances, optima, strict=True)]
        hits = sum(found == optimum for found, optimum in zip(reached, optima, strict=True))
        count = PROBLEM.dynamics.sizes(instances[0]).slots
        rows.append([preset, str(count), f"{hits}/{len(optima)}", f"{sum(reached) / sum(optima) - 1:.2%}"])
    return rows


def best_reachable(instance: tg.Instance, optimum: float) -> float:
    """Return the least makespan that the actions can reach, by iterative deepening on the bound from `optimum`."""
    dynamics = PROBLEM.dynamics
    state = loaded_state(dynamics, instance)

    def least_bound(path: list[int], limit: float) -> float:
        rows = dynamics.reset(state)
        for row in path:
            rows = dynamics.step(state, row)
        if rows == 0 or dynamics.bound(state) > limit:
            return dynamics.bound(state)
        least = float("inf")
        for row in range(rows):
            if (least := min(least, least_bound([*path, row], limit))) <= limit:
                break
        return least

    limit = optimum
    while (found := least_bound([], limit)) > limit:
        limit = found
    return found


if __name__ == "__main__":
    run(small, large, cycles, slots)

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
    """Table 2: the gaps of the GA and the rule to the lower bound."""
    rows = [["size", "bound", "ga", "ga above", "ga s", "rule", "rule above"]]
    for preset in TABLE_2:
        instances = generated(ENV_ID, preset, 5)
        ga, rule = solved(instances, "ga", 4), solved(instances, "rule")
        bound = mean(map(PROBLEM.lower_bound, instances))
        ga_cells = [f"{objective(ga):,.0f}", above(ga, bound), seconds(ga)]
        rows.append([preset, f"{bound:,.0f}", *ga_cells, f"{objective(rule):,.0f}", above(rule, bound)])
    return rows


def cycles() -> Rows:
    """Dual against single cycles, on the same containers."""
    rows = [["size", "solver", "single", "dual", "saved", "empty travel saved", "proven"]]
    cases = [("8x2x3", "cp"), *((size, "rule") for size in ("60x3x6", "100x2x8", "200x3x10", "300x3x8"))]
    for preset, solver in [*cases, ("60x3x6", "ga"), ("300x3x8", "ga")]:
        both = [
            solved(generated(ENV_ID, preset, 20), solver, time_limit=EXACT_SECONDS, cycle=name)
            for name in ("single", "dual")
        ]
        single, dual = map(objective, both)
        empty = [sum((result.metrics or {})["empty_travel"] for result in results) for results in both]
        saved = [f"{1 - dual / single:.1%}", f"{1 - empty[1] / empty[0]:.1%}"]
        rows.append([preset, solver, f"{single:,.0f}", f"{dual:,.0f}", *saved, proven(both[0] + both[1])])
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

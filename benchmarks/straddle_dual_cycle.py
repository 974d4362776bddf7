"""The straddle-carrier paper's experiments on drawn instances of its sizes, and the timings at scale.

Usage: python benchmarks/straddle_dual_cycle.py [small] [large] [cycles] [scale] [slots]
"""

import resource
import sys
import time
from collections.abc import Callable, Iterable
from statistics import mean
from typing import Any

import terminal_gym as tg
from terminal_gym.engine.states import loaded_state
from terminal_gym.evaluation import as_markdown
from terminal_gym.problems.straddle_dual_cycle.presets import TABLE_1, TABLE_2
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM

ENV_ID = "TerminalGym/StraddleDualCycle-v0"
GA_RUNS = 20  # as in the paper
EXACT_SECONDS = 3

Rows = list[list[str]]


def drawn(preset: str, count: int, **settings: Any) -> list[tg.Instance]:
    return [tg.generate(ENV_ID, preset, seed, **settings) for seed in range(count)]


def solved(instances: Iterable[tg.Instance], solver: str, runs: int = 1, **options: Any) -> list[tg.Result]:
    return [tg.solve(instance, solver, seed=seed, **options) for instance in instances for seed in range(runs)]


def makespan(results: list[tg.Result]) -> float:
    return mean(result.objective for result in results)


def above(results: list[tg.Result], reference: float) -> str:
    return f"{makespan(results) / reference - 1:.1%}"


def seconds(results: list[tg.Result]) -> str:
    return f"{mean(result.seconds or 0 for result in results):.3f}"


def proven(results: list[tg.Result]) -> str:
    return f"{sum(result.status == 'optimal' for result in results)}/{len(results)}"


def small() -> Rows:
    """Table 1: the GA and the rule above the exact solver."""
    rows = [["size", "cp", "cp proven", "cp s", "milp", "milp proven", "ga", "ga s", "rule"]]
    for preset in TABLE_1:
        instances = drawn(preset, 3)
        cp, milp = (solved(instances, solver, time_limit=EXACT_SECONDS) for solver in ("cp", "milp"))
        ga, best = solved(instances, "ga", GA_RUNS), makespan(cp)
        exact = [f"{best:,.0f}", proven(cp), seconds(cp), above(milp, best), proven(milp)]
        rows.append([preset, *exact, above(ga, best), seconds(ga), above(solved(instances, "rule"), best)])
    return rows


def large() -> Rows:
    """Table 2: the GA and the rule above the lower bound."""
    rows = [["size", "bound", "ga", "ga above", "ga s", "rule", "rule above"]]
    for preset in TABLE_2:
        instances = drawn(preset, 5)
        ga, rule = solved(instances, "ga", 4), solved(instances, "rule")
        bound = mean(map(PROBLEM.lower_bound, instances))
        of_ga = [f"{makespan(ga):,.0f}", above(ga, bound), seconds(ga)]
        rows.append([preset, f"{bound:,.0f}", *of_ga, f"{makespan(rule):,.0f}", above(rule, bound)])
    return rows


def cycles() -> Rows:
    """Dual against single cycles, on the same containers."""
    rows = [["size", "solver", "single", "dual", "saved", "empty travel saved", "proven"]]
    cases = [("8x2x3", "cp"), *((size, "rule") for size in ("60x3x6", "100x2x8", "200x3x10", "300x3x8"))]
    for preset, solver in [*cases, ("60x3x6", "ga"), ("300x3x8", "ga")]:
        both = [solved(drawn(preset, 20), solver, time_limit=EXACT_SECONDS, cycle=name) for name in ("single", "dual")]
        single, dual = map(makespan, both)
        empty = [sum((result.metrics or {})["empty_travel"] for result in results) for results in both]
        saved = [f"{1 - dual / single:.1%}", f"{1 - empty[1] / empty[0]:.1%}"]
        rows.append([preset, solver, f"{single:,.0f}", f"{dual:,.0f}", *saved, proven(both[0] + both[1])])
    return rows


def scale() -> Rows:
    """The whole of `solve`, with the checker and the metrics, once compiled."""
    rows = [["size", "solver", "seconds", "peak MB of the process"]]
    for solver, containers, cranes, carriers in (("ga", 300, 3, 10), ("rule", 3000, 6, 12), ("rule", 10_000, 6, 12)):
        solved(drawn("small", 1), solver)
        instances = drawn("large", 1, containers=containers, cranes=cranes, carriers=carriers)
        started = time.perf_counter()
        solved(instances, solver)
        elapsed = time.perf_counter() - started
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        rows.append([f"{containers}x{cranes}x{carriers}", solver, f"{elapsed:.2f}", f"{peak:,.0f}"])
    return rows


def slots() -> Rows:
    """What offering only the eight quickest slots costs: the optimum against the best sequence of actions."""
    rows = [["size", "slots", "optimum reached", "above the optimum"]]
    for preset, slots_per_import in (("5x2x2", 5), ("6x2x2", 2), ("6x2x2", 5), ("7x2x2", 2)):
        instances = drawn(preset, 10, import_share=0.75, slots_per_import=slots_per_import)
        optima = [result.objective for result in solved(instances, "cp")]
        reached = [best_play(instance, optimum) for instance, optimum in zip(instances, optima, strict=True)]
        hits = sum(found == optimum for found, optimum in zip(reached, optima, strict=True))
        count = PROBLEM.dynamics.sizes(instances[0]).slots
        rows.append([preset, str(count), f"{hits}/{len(optima)}", f"{sum(reached) / sum(optima) - 1:.2%}"])
    return rows


def best_play(instance: tg.Instance, optimum: float) -> float:
    """Depth first over the actions, cutting off what cannot beat a limit that rises from the optimum."""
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


# `scale` is first, so that the peak memory is its own.
PARTS: dict[str, Callable[[], Rows]] = {part.__name__: part for part in (scale, small, large, cycles, slots)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        if name not in PARTS:
            sys.exit(f"unknown part {name}; choose from {', '.join(PARTS)}")
        print(f"{PARTS[name].__doc__}\n\n{as_markdown(PARTS[name](), text_columns=1)}", flush=True)

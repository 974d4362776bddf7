"""The experiments of the AGV paper's section 5, on instances of its sizes, and two timings at scale.

Usage: python benchmarks/agv_loading.py [scale|example|small|large|fleets|balance ...]
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import correlation, fmean
from typing import Any

from vector_speed import peak_megabytes

import terminal_gym as tg
from terminal_baselines import dea, sweep_fleets
from terminal_baselines.agv_loading.fleets import as_table, read_ship
from terminal_gym.evaluation import as_markdown
from terminal_gym.problems.agv_loading import bounds
from terminal_gym.problems.agv_loading.presets import TABLE_1, TABLE_2, name_of
from terminal_gym.problems.agv_loading.problem import ENV_ID

EXAMPLE = Path(__file__).parent.parent / "examples" / "agv-9-containers.json"
GA_RUNS = 20  # as in the paper
EXACT_SECONDS = 6
LARGE_INSTANCES = 5
BALANCE_INSTANCES = 20
BASE_CASE = (250, 10, 3, 6)


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"{title}\n\n{as_markdown([list(header), *map(list, rows)], text_columns=1)}", flush=True)


def objective(results: Iterable[tg.Result]) -> float:
    return fmean(result.objective for result in results)


def seconds(results: Iterable[tg.Result]) -> str:
    return f"{fmean(result.seconds or 0 for result in results):.2f}"


def above(value: float, base: float) -> str:
    return f"{100 * (value / base - 1):.1f}"


def scale() -> None:
    rows = []
    for solver, containers in (("ga", 250), ("rule", 3000), ("rule", 10_000)):
        result = tg.solve(tg.generate(ENV_ID, name_of(TABLE_2[-1]), containers=containers), solver)
        gap = above(result.objective, result.bound or 1)
        rows.append([solver, f"{containers:,}", seconds([result]), f"{peak_megabytes():.0f}", gap])
    header = ["solver", "containers", "seconds", "peak MB", "above bound %"]
    show("15 AGVs, 3 quay cranes and 8 yard cranes:", header, rows)


def small() -> None:
    rows = []
    for name in map(name_of, TABLE_1):
        instance = tg.generate(ENV_ID, name)
        exact = [tg.solve(instance, solver, EXACT_SECONDS) for solver in ("cp", "milp")]
        runs, best = (
            [tg.solve(instance, "ga", seed=seed) for seed in range(GA_RUNS)],
            min(objective([e]) for e in exact),
        )
        cells = [
            cell for one in exact for cell in (f"{one.objective}{'*' * (one.status == 'optimal')}", seconds([one]))
        ]
        gaps = [above(objective(results), best) for results in (runs, [tg.solve(instance, "rule")])]
        rows.append([name, *cells, f"{objective(runs):.0f}", seconds(runs), *gaps])
    header = ["size", "cp", "s", "milp", "s", "ga", "s", "ga gap %", "rule gap %"]
    show(f"Table 1's sizes (* proven optimal within {EXACT_SECONDS} s):", header, rows)


def example() -> None:
    results = [tg.solve(EXAMPLE, solver, 3 * EXACT_SECONDS) for solver in ("cp", "milp", "ga", "rule")]
    rows = [[result.solver, str(result.objective), str(result.bound), seconds([result])] for result in results]
    show("The example of Appendix 1:", ["solver", "makespan", "bound", "seconds"], rows)


def large() -> None:
    solvers: list[tuple[str, dict[str, Any]]] = [("rule", {}), ("ga", {}), ("ga", {"order": "listed"})]
    rows, rates = [], []
    for size in TABLE_2:
        # The same number of blocks throughout, so that cases of one size differ only in their machines.
        instances = [tg.generate(ENV_ID, name_of(size), seed, blocks=6) for seed in range(LARGE_INSTANCES)]
        results = [[tg.solve(instance, name, **options) for instance in instances] for name, options in solvers]
        bound = fmean(result.bound or 0 for result in results[0])
        makespans = list(map(objective, results))
        gaps = [above(makespan, bound) for makespan in makespans]
        rows.append([name_of(size), *(f"{time:.0f}" for time in (bound, *makespans[:2])), *gaps, seconds(results[1])])
        rates.append([60 * size[0] / makespan for makespan in makespans[:2]])
    header = ["size", "bound", "rule", "ga", "rule gap %", "ga gap %", "ga listed gap %", "ga s"]
    show(f"Table 2's sizes, means of {LARGE_INSTANCES} instances:", header, rows)

    machines, rows = [(cranes, agvs, yard_cranes) for _, agvs, cranes, yard_cranes in TABLE_2], []
    for solver, own in zip(("rule", "ga"), zip(*rates, strict=True), strict=True):
        base = dea(machines, own)[TABLE_2.index(BASE_CASE)]
        link = correlation(own, list(map(base.score_of, machines, own)))
        rows.append([solver, *(f"{figure:.3f}" for figure in (base.score, *base.input_weights, link))])
    header = ["solver", "efficiency", "QC weight", "AGV weight", "YC weight", "correlation with containers/min"]
    show(f"The base case {name_of(BASE_CASE)} among those sizes:", header, rows)


def fleets() -> None:
    ships = [tg.generate(ENV_ID, name_of(BASE_CASE), cranes=cranes) for cranes in (2, 3)]
    print(f"One ship of 250 containers under `rule`:\n\n{as_table(sweep_fleets(ships, (4, 6, 10), (4, 6, 8)))}")


def balance() -> None:
    rows = []
    for preset in ("medium", "large"):
        ships = [read_ship(tg.generate(ENV_ID, preset, seed)) for seed in range(BALANCE_INSTANCES)]
        makespan = objective(tg.solve(ship, "rule") for ship in ships)
        levels = [fmean(map(bound, ships)) for bound in (bounds.quay_bound, bounds.agv_bound, bounds.yard_bound)]
        counts = {"cranes": ships[0].cranes, "agvs": ships[0].agv_ids, "yard_cranes": ships[0].yard_crane_ids}
        changes = []
        for field, machines in counts.items():
            more = (tg.generate(ENV_ID, preset, seed, **{field: len(machines) + 1}) for seed in range(len(ships)))
            changes.append(above(objective(tg.solve(ship, "rule") for ship in more), makespan))
        rows.append([preset, *(f"{time:.0f}" for time in (makespan, *levels)), *changes])
    header = ["preset", "rule", "QC bound", "AGV bound", "YC bound", "+1 QC %", "+1 AGV %", "+1 YC %"]
    show(f"The presets' balance, means of {BALANCE_INSTANCES} instances:", header, rows)


if __name__ == "__main__":
    # `scale` goes first, because the process's peak memory never falls.
    experiments = {experiment.__name__: experiment for experiment in (scale, example, small, large, fleets, balance)}
    if not set(sys.argv[1:]) <= set(experiments):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or experiments:
        experiments[chosen]()

"""The experiments of the thesis's chapters 5 and 6, on sampled instances of its sizes.

Usage: python benchmarks/unloading.py [small] [large] [trucks] [robust] [readings] [criteria] [balance]
"""

from statistics import fmean

from common import Rows, above, bound, generated, objective, one_more, proven, run, seconds, solved

import terminal_gym as tg
from terminal_gym.evaluation.statistics import comparable
from terminal_gym.problems.unloading.presets import TABLE_5_1, TABLE_6_1

TRUCKS, YARD, ROBUST = (f"TerminalGym/{name}-v0" for name in ("QuayTruck", "QuayTruckYard", "RobustUnloading"))
EXACT_SECONDS = 10
# The thesis's figures, each for one instance. Table 5.1: the gap of the sequential method to the optimum, in per cent.
THESIS_SEQUENTIAL = dict(zip(TABLE_5_1, (6.2, 41.8, 0.0, 10.8, 13.9, 10.7, 9.6), strict=True))
# Table 6.2: the GA's makespan and the lower bound. Table 5.2 has no bound, and its lifts take other times than ours.
THESIS_LARGE = {
    "10x15x2x4x5": (1175, 1159),
    "30x30x2x5x5": (2247, 2149),
    "60x70x2x15x10": (4962, 4775),
    "50x60x3x10x10": (2846, 2807),
    "70x90x4x15x10": (3454, 3195),
}
# Table 6.3: the nominal makespan of the GA's p-robust plan.
THESIS_ROBUST = {
    "4x5x2x2x3": 609,
    "5x5x3x3x3": 519,
    "6x6x2x4x3": 633,
    "10x15x2x4x5": 1175,
    "30x30x2x10x5": 2108,
    "60x70x3x15x10": 3425,
}


def small() -> Rows:
    """Tables 5.1 and 6.1: each solver's gap to `cp`, on 5 instances of each size. The thesis's GA has no gap."""
    solvers = ("ga", "sequential", "rule:s-load", "rule")
    rows = [["size", "cp", "cp proven", "milp proven", *solvers, "thesis sequential"]]
    for env_id, size in [*((TRUCKS, size) for size in TABLE_5_1), *((YARD, size) for size in TABLE_6_1[:3])]:
        instances = generated(env_id, size, 5)
        cp, milp = (solved(instances, solver, time_limit=EXACT_SECONDS) for solver in ("cp", "milp"))
        gaps = [above(solved(instances, solver), objective(cp)) for solver in solvers]
        thesis = f"{THESIS_SEQUENTIAL[size]}%" if size in THESIS_SEQUENTIAL else "-"
        rows.append([size, f"{objective(cp):,.0f}", proven(cp), proven(milp), *gaps, thesis])
    return rows


def large() -> Rows:
    """Tables 5.2 and 6.2: each solver's gap to the lower bound, on 10 instances of each size."""
    solvers = ("ga", "ga[reading=weak]", "sequential", "rule:s-load", "rule")
    rows = [["size", "thesis bound", "bound", "thesis GA", *solvers, "ga seconds"]]
    sizes = {
        TRUCKS: ("10x20x2x4", "14x14x3x4", "20x25x2x6", "30x35x2x15", "medium"),
        YARD: ("10x15x2x4x5", "30x30x2x5x5", "60x70x2x15x10", "50x60x3x10x10", "70x90x4x15x10", "medium"),
    }
    for env_id, size in ((env_id, size) for env_id, listed in sizes.items() for size in listed):
        instances = generated(env_id, size, 10)
        strong = solved(instances, "ga")
        weak = solved(instances, "ga", reading="weak") if env_id == YARD else strong
        results = [strong, weak, *(solved(instances, solver) for solver in solvers[2:])]
        least = bound(results[0])
        name = size + ", with a yard" * (size == "medium" and env_id == YARD)
        thesis_bound, thesis_gap = "-", "-"
        if size in THESIS_LARGE:
            its_makespan, its_bound = THESIS_LARGE[size]
            thesis_bound, thesis_gap = f"{its_bound:,}", f"{its_makespan / its_bound - 1:.1%}"
        gaps = [above(solver_results, least) for solver_results in results]
        rows.append([name, thesis_bound, f"{least:,.0f}", thesis_gap, *gaps, seconds(strong)])
    return rows


def trucks() -> Rows:
    """Figure 5.5: the GA's makespan against the number of trucks, for 2 quay cranes and 5 instances of each size."""
    fleets = (2, 3, 4, 6, 9, 12, 15)
    rows = [["tasks x containers", *map(str, fleets)]]
    for tasks, containers in ((10, 15), (15, 20), (20, 25), (30, 35)):
        by_fleet = (
            generated(TRUCKS, "30x35x2x15", 5, tasks=tasks, containers=containers, trucks=count) for count in fleets
        )
        rows.append(
            [f"{tasks}x{containers}", *(f"{objective(solved(instances, 'ga')):,.0f}" for instances in by_fleet)]
        )
    return rows


def robust() -> Rows:
    """Table 6.3: the p-robust GA, and `cp` on small sizes, against the same best makespans, on 3 instances each."""
    rows = [["size", "solver", "proven", "p-robust", "nominal makespan", "thesis GA", "least p", "seconds"]]
    for size in (*THESIS_ROBUST, "medium"):
        solvers = ("cp", "ga") if size[1] == "x" else ("ga",)
        by_instance = [
            comparable(instance, [tg.solve(instance, solver, 3 * EXACT_SECONDS) for solver in solvers])
            for instance in generated(ROBUST, size, 3)
        ]
        for solver, results in zip(solvers, zip(*by_instance, strict=True), strict=True):
            reports = [result.to_dict() for result in results]
            p_robust = f"{sum(report['p_robust'] for report in reports)}/{len(reports)}"
            nominal = fmean(report["scenarios"][0]["makespan"] for report in reports)
            least_p = fmean(report["least_p"] for report in reports)
            makespans = f"{nominal:,.0f}", f"{THESIS_ROBUST[size]:,}" if size in THESIS_ROBUST else "-"
            rows.append([size, solver, proven(results), p_robust, *makespans, f"{least_p:.3f}", seconds(results)])
    return rows


def readings() -> Rows:
    """The robust GA's two readings and its starting schedule, against the same best makespans, on 10 instances each."""
    rows = [["size", "solver", "p-robust", "objective", "least p"]]
    names = ("ga", "ga[reading=weak]", "rule:s-load")
    for size in ("6x6x2x4x3", "10x15x2x4x5", "30x30x2x10x5", "medium"):
        by_instance = [
            comparable(one, [tg.solve(one, "ga"), tg.solve(one, "ga", reading="weak"), tg.solve(one, "rule:s-load")])
            for one in generated(ROBUST, size, 10)
        ]
        for name, results in zip(names, zip(*by_instance, strict=True), strict=True):
            reports = [result.to_dict() for result in results]
            p_robust = f"{sum(report['p_robust'] for report in reports)}/{len(reports)}"
            least_p = fmean(report["least_p"] for report in reports)
            rows.append([size, name, p_robust, f"{objective(results):,.0f}", f"{least_p:.3f}"])
    return rows


def criteria() -> Rows:
    """Table 6.4: the p-robust criterion against minimax, solved by `cp` on 10 instances of each size.

    On its one instance, the thesis has nominal makespans of 687 and 750, and worst makespans of 789 and 768.
    """
    rows = [["size", "criterion", "proven", "nominal makespan", "worst makespan", "least p"]]
    names = ("p_robust", "minimax")
    for size in ("4x5x2x2x3", "5x5x3x3x3", "6x6x2x4x3"):
        by_instance = [
            comparable(instance, [tg.solve(instance, "cp", 3 * EXACT_SECONDS, criterion=name) for name in names])
            for instance in generated(ROBUST, size, 10)
        ]
        for name, results in zip(names, zip(*by_instance, strict=True), strict=True):
            reports = [result.to_dict() for result in results]
            spans = [[scenario["makespan"] for scenario in report["scenarios"]] for report in reports]
            nominal, worst = fmean(makespans[0] for makespans in spans), fmean(map(max, spans))
            least_p = fmean(report["least_p"] for report in reports)
            rows.append([size, name, proven(results), f"{nominal:,.0f}", f"{worst:,.0f}", f"{least_p:.3f}"])
    return rows


def balance() -> Rows:
    """The change in `rule`'s makespan with one more machine, on 20 instances."""
    return one_more([TRUCKS, YARD], "cranes", "trucks", "yard_cranes")


if __name__ == "__main__":
    run(small, large, trucks, robust, readings, criteria, balance)

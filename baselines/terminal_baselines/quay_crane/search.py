"""The solver `search` for quay cranes, which uses simulated annealing.

It first anneals the tasks' cranes in unidirectional schedules of both directions, and then also lets the tasks leave
that order. On a small instance, CP-SAT continues from the best schedule.
"""

from terminal_baselines.exact.polish import polished
from terminal_baselines.heuristics.annealing import Annealer, Found, Landscape
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_baselines.quay_crane import cp, priorities, rules
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.problem import PROBLEM

_HOT, _COLD = 0.25, 0.008  # the first and last temperatures, in mean task durations


def _anneal(instance: QuayCraneInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    annealer, found = anneal_sweeps(instance, best, budget, seed, effort)
    annealer.evaluate(found[0].genes)
    tasks = annealer.landscape.workspace.tasks[["index", "start", "end"]].tolist()
    operations = (
        Operation(job=instance.tasks[index].id, stage="quay", resource=instance.cranes[crane].id, start=start, end=end)
        for (index, start, end), crane in sorted(zip(tasks, found[0].genes["crane"], strict=True))
    )
    return Result.of(instance, operations, found[0].objective)


solve = search_by(polished(_anneal, cp.search_from, is_small=lambda instance: len(instance.tasks) <= 25))


def anneal_sweeps(
    instance: QuayCraneInstance, start: Result, budget: Budget, seed: int, effort: float
) -> tuple[Annealer, list[Found]]:
    """Anneal from `start` and from S-LOAD in both directions. Return the annealer and its solutions, best first."""
    bound, count = int(PROBLEM.lower_bound(instance)), len(instance.tasks)
    workspace = priorities.new_workspace(instance, bound)
    unit, trials = workspace.tasks["duration"].mean(), effort * min(1000 * count**2, 10**8 / count)
    landscape = Landscape(priorities.change, priorities.evaluate, workspace, _HOT * unit, _COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, bound)
    given = priorities.genes_of(
        instance, workspace, {span.job: (span.resource, span.start) for span in start.operations}
    )
    sweeps = [priorities.sweep_genes(instance, workspace, direction) for direction in (1, -1)] * 4
    found = annealer.cool([*sweeps, given, given], 0.5)
    found = annealer.cool([solution.genes for solution in found[:4]], 0.35, heat=0.7)
    workspace.parameters["reorder_rate"] = 0.5
    return annealer, annealer.cool([solution.genes for solution in found[:2]], 0.15, heat=0.7)

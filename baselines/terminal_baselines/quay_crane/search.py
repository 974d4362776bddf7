"""`search` for quay cranes: anneal the cranes of sweeps in both headings, then let tasks leave that order."""

from terminal_baselines.exact.polish import polished
from terminal_baselines.heuristics.annealing import Annealer, Found, Landscape
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_baselines.quay_crane import cp, priorities, rules
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.problem import PROBLEM

_HOT, _COLD = 0.25, 0.008  # of a mean task


def _anneal(instance: QuayCraneInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    annealer, found = sweep(instance, best, budget, seed, effort)
    annealer.price(found[0].genes)
    tasks = annealer.landscape.room.tasks[["index", "start", "end"]].tolist()
    operations = (
        Operation(job=instance.tasks[index].id, stage="quay", resource=instance.cranes[crane].id, start=start, end=end)
        for (index, start, end), crane in sorted(zip(tasks, found[0].genes["crane"], strict=True))
    )
    return Result.of(instance, operations, found[0].objective)


solve = search_by(polished(_anneal, cp.search_from, is_small=lambda instance: len(instance.tasks) <= 25))


def sweep(
    instance: QuayCraneInstance, start: Result, budget: Budget, seed: int, effort: float
) -> tuple[Annealer, list[Found]]:
    bound, count = int(PROBLEM.lower_bound(instance)), len(instance.tasks)
    room = priorities.new_room(instance, bound)
    unit, trials = room.tasks["duration"].mean(), effort * min(1000 * count**2, 10**8 / count)
    landscape = Landscape(priorities.change, priorities.price, room, _HOT * unit, _COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, bound)
    given = priorities.genes_of(instance, room, {one.job: (one.resource, one.start) for one in start.operations})
    swept = [priorities.sweep_genes(instance, room, heading) for heading in (1, -1)] * 4
    found = annealer.cool([*swept, given, given], 0.5)
    found = annealer.cool([one.genes for one in found[:4]], 0.35, heat=0.7)
    room.mix["free"] = 0.5
    return annealer, annealer.cool([one.genes for one in found[:2]], 0.15, heat=0.7)

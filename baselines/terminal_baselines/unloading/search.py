"""`search` for unloading: the quay side's best plans as if trucks were always there, annealed with the whole fleet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from terminal_baselines.exact.polish import polished
from terminal_baselines.heuristics import search
from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_baselines.heuristics.rounds import search_by
from terminal_baselines.quay_crane import priorities
from terminal_baselines.quay_crane import rules as quay_rules
from terminal_baselines.quay_crane import search as quay_search
from terminal_baselines.unloading import cp, plans, rules
from terminal_baselines.unloading.goals import Goal
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer, normal, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.state import QuayState
from terminal_gym.problems.unloading import robust, timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import UnloadingState

# The first entries also hold the tasks' genes. A container's `urgency` adds to its claim on a truck.
_GENE = record("urgency", counts="yard_crane", base=priorities.GENE)
_HOT, _COLD = 0.15, 0.025  # of a mean lift
_MEAN_WEIGHT = 0.3  # of the quay cranes' ends, in the cost
_NOT_ROBUST = 2.0**50  # so that any p-robust plan beats one that is not


class _Room(NamedTuple):
    quay: QuayState
    lists: priorities.Room
    plan: plans.Plan


def _improve(instance: UnloadingInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    results = [*starts, rules.solve(instance)]
    if instance.has_windows and not budget.spent:  # only an episode can use a window that closes
        results.append(search.anneal(instance, budget.part(0.5), seed, effort))
    if not budget.spent:
        results.append(anneal(instance, results, budget, seed, effort))
    judged = robust.on_equal_terms(instance, results)
    return min(judged, key=lambda one: (not instance.minimax and not getattr(one, "p_robust", True), one.objective))


solve = search_by(
    polished(
        _improve,
        lambda instance, start, *limits: cp.search_from(Goal(instance, start), *limits),
        is_small=lambda instance: len(instance.containers) <= 15 and not instance.scenarios,
    )
)


def anneal(instance: UnloadingInstance, starts: Sequence[Result], budget: Budget, seed: int, effort: float) -> Result:
    cases = list(instance.cases.values()) if instance.scenarios else []
    bests = {}
    for index, case in enumerate(cases):
        if instance.given_bests[index] is None and not budget.spent:
            # The search over all scenarios gets half of the time.
            share = budget.part(1 / (2 * len(cases) - index))
            annealer, genes = _prepared(case, starts, share, seed, effort / len(cases))
            bests[index] = annealer.cool(genes[:4], 1.0)[0].objective
    annealer, genes = _prepared(instance, starts, budget, seed, effort / max(1, len(cases)))
    known = annealer.state.cases["best"]
    for index, best in bests.items():
        known[index] = min(known[index], best)
    found = annealer.cool(genes, 0.25)
    annealer.landscape.room.lists.mix["free"] = 0.1
    found = annealer.cool([one.genes for one in found[:2]], 0.75, heat=0.8)
    annealer.price(found[0].genes)
    return plans.result_of(instance, annealer.landscape.room.plan, annealer.state)


def _prepared(
    instance: UnloadingInstance, starts: Sequence[Result], budget: Budget, seed: int, effort: float
) -> tuple[Annealer, list[Table]]:
    """An annealer, and its starts from the best down."""
    quay, count = plans.quay_alone(instance), len(instance.containers)
    alone, found = quay_search.sweep(quay, quay_rules.solve(quay), budget.part(0.1), seed, effort / 4)
    lists: Any = alone.landscape.room
    lists.mix["free"] = 0.0
    given = [priorities.genes_of(quay, lists, _tasks_of(instance, start)) for start in starts]
    unit = np.mean([container.quay_time for container in instance.containers])
    room, trials = _Room(alone.state, lists, plans.new_plan(instance)), effort * min(100 * count**2, 6e6 / count)
    landscape = Landscape(_change, _price, room, _HOT * unit, _COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    priced = [annealer.price(_widened(genes, count)) for genes in (*(one.genes for one in found), *given)]
    return annealer, [one.genes for one in sorted(priced, key=lambda one: one.objective)[:4]]


def _tasks_of(instance: UnloadingInstance, result: Result) -> dict[str, tuple[str, int]]:
    task_of = {container.id: container.task for container in instance.containers}
    return {task_of[one.job]: (one.resource, one.start) for one in result.operations if one.stage == "quay"}


def _widened(quay_genes: Table, containers: int) -> Table:
    genes = np.zeros(containers, _GENE)
    genes["yard_crane"] = plans.ANY
    genes[list(quay_genes.dtype.names)][: len(quay_genes)] = quay_genes
    return genes


@inlined
def _change(state: UnloadingState, room: _Room, genes: Table, stream: Table) -> None:
    vessel, choice = state.vessel, uniform(stream)
    if choice < 0.35:
        priorities.change(room.quay, room.lists, genes[: vessel.tasks], stream)
        return
    index = integer(stream, 0, vessel.containers - 1)
    if choice < 0.85 or vessel.yard_cranes < 2:
        genes[index].urgency = int(normal(stream) * 3 * state.times[0, index].quay_time)
        return
    crane = integer(stream, 0, vessel.yard_cranes - 1)
    named = state.serves[state.containers[index].block, crane] > 0 and crane != genes[index].yard_crane
    genes[index].yard_crane = crane if named else plans.ANY


@inlined
def _price(state: UnloadingState, room: _Room, genes: Table, limit: float) -> tuple[float, float]:
    vessel, plan = state.vessel, room.plan
    # The quay side alone is timed many times faster, and trucks only ever hold it up.
    _, alone = priorities.price(room.quay, room.lists, genes[: vessel.tasks], np.inf)
    ends = 0
    for crane in room.lists.cranes:
        ends += crane.finish
    if alone == np.inf or (vessel.cases == 1 and alone + _MEAN_WEIGHT * ends / vessel.cranes > limit):
        return REJECTED
    for number in range(vessel.tasks):
        listed, crane = room.lists.tasks[number], genes[number].crane
        plan.tasks[listed.index].crane, plan.tasks[listed.index].rank = crane, listed.start
        task, work_left = state.tasks[listed.index], room.lists.cranes[crane].finish - listed.start
        for index in range(task.first_container, task.end_container):
            work_left -= state.times[0, index].quay_time
            planned = plan.containers[index]
            planned.truck_rank, planned.yard_crane = -work_left - genes[index].urgency, genes[index].yard_crane
    makespan = plans.carry_out(state, plan, 0)
    if vessel.cases > 1:
        objective = timing.judge(state)
        excess = 0 if vessel.minimax else (objective - makespan) // robust.PENALTY
        cost = objective if vessel.minimax else (makespan + 3 * excess) / 2
        return float(cost), objective + _NOT_ROBUST * (excess > 0)
    ends = 0
    for index in range(vessel.cranes):
        ends += state.cranes[index].free_at
    return makespan + _MEAN_WEIGHT * ends / vessel.cranes, float(makespan)

"""The solver `search` for unloading, which uses simulated annealing.

It first finds good plans for the quay cranes as if a truck were always waiting, and then anneals those plans with all
the fleets. On a small instance without scenarios, CP-SAT continues from the best schedule.
"""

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

# There is one gene for each container, and the first genes also hold those of the tasks.
# A container's `urgency` raises its priority for a truck.
_GENE = record("urgency", counts="yard_crane", base=priorities.GENE)
_HOT, _COLD = 0.15, 0.025  # the first and last temperatures, in mean lift times
_MEAN_WEIGHT = 0.3  # the weight of the quay cranes' mean finish time in the cost
_NOT_ROBUST = 2.0**50  # added to the objective of a plan that is not p-robust, so that any p-robust plan beats it


class _Workspace(NamedTuple):
    quay: QuayState
    quay_workspace: priorities.Workspace
    plan: plans.Plan


def _improve(instance: UnloadingInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    results = [*starts, rules.solve(instance)]
    budget.record(results[-1].objective)
    if instance.has_windows and not budget.spent:  # a `Plan` cannot use a window that closes, but an episode can
        results.append(search.anneal(instance, budget.part(0.5), seed, effort))
    if not budget.spent:
        results.append(anneal(instance, results, budget, seed, effort))
    rescored = robust.on_equal_terms(instance, results)
    return min(
        rescored, key=lambda result: (not instance.minimax and not getattr(result, "p_robust", True), result.objective)
    )


solve = search_by(
    polished(
        _improve,
        lambda instance, start, *limits: cp.search_from(Goal(instance, start), *limits),
        is_small=lambda instance: len(instance.containers) <= 15 and not instance.scenarios,
    )
)


def anneal(instance: UnloadingInstance, starts: Sequence[Result], budget: Budget, seed: int, effort: float) -> Result:
    """Anneal from the quay cranes' plans in `starts`, and return the best schedule found.

    With scenarios, this first anneals each scenario whose best makespan the instance does not give.
    """
    cases = list(instance.cases.values()) if instance.scenarios else []
    bests = {}
    for index, case in enumerate(cases):
        if instance.given_bests[index] is None and not budget.spent:
            # The search over all scenarios gets half of the time.
            part = budget.part(1 / (2 * len(cases) - index), subproblem=True)
            annealer, genes = _new_annealer(case, starts, part, seed, effort / len(cases))
            bests[index] = annealer.cool(genes[:4], 1.0)[0].objective
    annealer, genes = _new_annealer(instance, starts, budget, seed, effort / max(1, len(cases)))
    known = annealer.state.cases["best"]
    for index, best in bests.items():
        known[index] = min(known[index], best)
    found = annealer.cool(genes, 0.25)
    annealer.landscape.workspace.quay_workspace.parameters["reorder_rate"] = 0.1
    found = annealer.cool([solution.genes for solution in found[:2]], 0.75, heat=0.8)
    annealer.evaluate(found[0].genes)
    return plans.result_of(instance, annealer.landscape.workspace.plan, annealer.state)


def _new_annealer(
    instance: UnloadingInstance, starts: Sequence[Result], budget: Budget, seed: int, effort: float
) -> tuple[Annealer, list[Table]]:
    """Return an annealer for the instance, and up to four sets of starting genes, best first."""
    quay, count = plans.without_trucks(instance), len(instance.containers)
    part = budget.part(0.1, subproblem=True)
    quay_annealer, found = quay_search.anneal_sweeps(quay, quay_rules.solve(quay), part, seed, effort / 4)
    quay_workspace: Any = quay_annealer.landscape.workspace
    quay_workspace.parameters["reorder_rate"] = 0.0
    given = [priorities.genes_of(quay, quay_workspace, _tasks_of(instance, start)) for start in starts]
    unit = np.mean([container.quay_time for container in instance.containers])
    workspace = _Workspace(quay_annealer.state, quay_workspace, plans.new_plan(instance))
    trials = effort * min(100 * count**2, 6e6 / count)
    landscape = Landscape(_change, _evaluate, workspace, _HOT * unit, _COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    evaluated = [
        annealer.evaluate(_extend_genes(genes, count)) for genes in (*(solution.genes for solution in found), *given)
    ]
    return annealer, [solution.genes for solution in sorted(evaluated, key=lambda solution: solution.objective)[:4]]


def _tasks_of(instance: UnloadingInstance, result: Result) -> dict[str, tuple[str, int]]:
    """Map each task's id to its crane and the start of one of its lifts."""
    task_of = {container.id: container.task for container in instance.containers}
    return {task_of[lift.job]: (lift.resource, lift.start) for lift in result.operations if lift.stage == "quay"}


def _extend_genes(quay_genes: Table, containers: int) -> Table:
    """Extend the genes of a quay side to one gene for each container, with no urgency and ANY yard crane."""
    genes = np.zeros(containers, _GENE)
    genes["yard_crane"] = plans.ANY
    genes[list(quay_genes.dtype.names)][: len(quay_genes)] = quay_genes
    return genes


@inlined
def _change(state: UnloadingState, workspace: _Workspace, genes: Table, stream: Table) -> None:
    """Turn the genes into a random neighbour: change the quay side, a container's urgency or its yard crane."""
    vessel, choice = state.vessel, uniform(stream)
    if choice < 0.35:
        priorities.change(workspace.quay, workspace.quay_workspace, genes[: vessel.tasks], stream)
        return
    index = integer(stream, 0, vessel.containers - 1)
    if choice < 0.85 or vessel.yard_cranes < 2:
        genes[index].urgency = int(normal(stream) * 3 * state.times[0, index].quay_time)
        return
    crane = integer(stream, 0, vessel.yard_cranes - 1)
    usable = state.serves[state.containers[index].block, crane] > 0 and crane != genes[index].yard_crane
    genes[index].yard_crane = crane if usable else plans.ANY


@inlined
def _evaluate(state: UnloadingState, workspace: _Workspace, genes: Table, limit: float) -> tuple[float, float]:
    """Simulate the genes, and return their cost and objective, or REJECTED if the quay side alone rules them out."""
    vessel, plan = state.vessel, workspace.plan
    # The quay side alone is many times faster to simulate, and gives a lower bound, as trucks can only delay it.
    _, quay_makespan = priorities.evaluate(workspace.quay, workspace.quay_workspace, genes[: vessel.tasks], np.inf)
    ends = 0
    for crane in workspace.quay_workspace.cranes:
        ends += crane.finish
    if quay_makespan == np.inf or (vessel.cases == 1 and quay_makespan + _MEAN_WEIGHT * ends / vessel.cranes > limit):
        return REJECTED
    for number in range(vessel.tasks):
        listed, crane = workspace.quay_workspace.tasks[number], genes[number].crane
        plan.tasks[listed.index].crane, plan.tasks[listed.index].rank = crane, listed.start
        task, work_left = state.tasks[listed.index], workspace.quay_workspace.cranes[crane].finish - listed.start
        for index in range(task.first_container, task.end_container):
            work_left -= state.times[0, index].quay_time
            planned = plan.containers[index]
            planned.truck_rank, planned.yard_crane = -work_left - genes[index].urgency, genes[index].yard_crane
    makespan = plans.simulate(state, plan, 0)
    if vessel.cases > 1:
        objective = timing.evaluate_plan(state)
        excess = 0 if vessel.minimax else (objective - makespan) // robust.PENALTY
        cost = objective if vessel.minimax else (makespan + 3 * excess) / 2
        return float(cost), objective + _NOT_ROBUST * (excess > 0)
    ends = 0
    for index in range(vessel.cranes):
        ends += state.cranes[index].free_at
    return makespan + _MEAN_WEIGHT * ends / vessel.cranes, float(makespan)

"""`search` for AGV loading: anneal the order of the containers and their yard cranes."""

import numpy as np

from terminal_baselines.agv_loading import cp, rules
from terminal_baselines.exact.polish import polished
from terminal_baselines.heuristics.annealing import Annealer, Landscape
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading import timing
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import LoadingState

# One a dispatch, in their order.
_GENE = record(counts="container yard_crane agv")
_NEAR = 8
HOT, COLD = 0.05, 0.01  # of the makespan's part in one container
_MEAN_WEIGHT = 0.3  # of the quay cranes' ends, in the cost


def _anneal(instance: AgvLoadingInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    count = len(instance.containers)
    unit = best.objective / count
    trials = effort * min(2000 * count**2, 10**8 / count)
    landscape = Landscape(change, _price, None, HOT * unit, COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    return best_of([best, annealer.schedule_from(genes_of(instance, best))])


solve = search_by(polished(_anneal, cp.search_from, is_small=lambda instance: len(instance.containers) <= 10))


def genes_of(instance: AgvLoadingInstance, result: Result) -> Table:
    containers = {container.id: index for index, container in enumerate(instance.containers)}
    yard_cranes = {name: index for index, name in enumerate(instance.yard_crane_ids)}
    agvs = {name: index for index, name in enumerate(instance.agv_ids)}
    carried = {one.job: agvs[one.resource] for one in result.operations if one.stage == "agv"}
    fetches = sorted((one for one in result.operations if one.stage == "yard"), key=lambda one: one.end)
    return np.array([(containers[one.job], yard_cranes[one.resource], carried[one.job]) for one in fetches], _GENE)


@inlined
def change(state: LoadingState, room: None, genes: Table, stream: Table) -> None:
    last, choice = len(genes) - 1, uniform(stream)
    first, anywhere = integer(stream, 0, last), integer(stream, 0, last)
    near = min(last, max(0, first + integer(stream, 1, integer(stream, 1, _NEAR)) * (2 * integer(stream, 0, 1) - 1)))
    if choice < 0.25:  # two AGVs change places from here on
        if uniform(stream) < 0.3:
            _shift(genes, first, near)
        agvs = genes[first].agv, genes[near].agv
        for gene in genes[min(first, near) :]:
            gene.agv = sum(agvs) - gene.agv if gene.agv in agvs else gene.agv
    elif choice < 0.48:  # two of a block, which leaves the yard cranes' routes alone
        other = _next_in_block(state, genes, anywhere, _block(state, genes[first]))
        genes[first].container, genes[other].container = genes[other].container, genes[first].container
    elif choice < 0.59:
        _shift(genes, first, near)
    elif choice < 0.66:
        _swap(genes[first], genes[near])
        if uniform(stream) < 0.5:
            genes[first].agv, genes[near].agv = genes[near].agv, genes[first].agv
    elif choice < 0.85:
        _swap(genes[first], genes[anywhere])
        _fit_yard_crane(state, genes, first)
        _fit_yard_crane(state, genes, anywhere)
    elif choice < 0.92:
        _shift(genes, first, anywhere)
        _fit_yard_crane(state, genes, anywhere)
    elif choice < 0.96:
        genes[first].yard_crane = integer(stream, 0, state.terminal.yard_cranes - 1)
    elif choice < 0.985:
        cranes = genes[first].yard_crane, genes[anywhere].yard_crane
        for gene in genes[first:]:
            gene.yard_crane = sum(cranes) - gene.yard_crane if gene.yard_crane in cranes else gene.yard_crane
    else:
        genes[first].agv = integer(stream, 0, state.terminal.agvs - 1)


@inlined
def _block(state: LoadingState, gene: Table) -> int:
    return state.containers[gene.container].block


@inlined
def _next_in_block(state: LoadingState, genes: Table, position: int, block: int) -> int:
    while _block(state, genes[position]) != block:
        position = position + 1 if position + 1 < len(genes) else 0
    return position


@inlined
def _fit_yard_crane(state: LoadingState, genes: Table, position: int) -> None:
    """Take the one that works in the same block nearest in time."""
    block = _block(state, genes[position])
    for distance in range(1, len(genes)):
        for other in (position - distance, position + distance):
            if 0 <= other < len(genes) and _block(state, genes[other]) == block:
                genes[position].yard_crane = genes[other].yard_crane
                return


@inlined
def _swap(first: Table, second: Table) -> None:
    """The AGVs keep their turns."""
    first.container, second.container = second.container, first.container
    first.yard_crane, second.yard_crane = second.yard_crane, first.yard_crane


@inlined
def _shift(genes: Table, origin: int, target: int) -> None:
    along = 1 if target > origin else -1
    for position in range(origin, target, along):
        _swap(genes[position], genes[position + along])


@inlined
def _price(state: LoadingState, room: None, genes: Table, limit: float) -> tuple[float, float]:
    timing.clear(state)
    for gene in genes:
        timing.dispatch(state, gene.container, gene.yard_crane, gene.agv)
        timing.lift(state, gene.container)
    return cost_of(state)


@inlined
def cost_of(state: LoadingState) -> tuple[float, float]:
    terminal, ends = state.terminal, 0
    for index in range(terminal.cranes):
        ends += state.cranes[index].free_at
    return (terminal.makespan + _MEAN_WEIGHT * ends / terminal.cranes) / (1 + _MEAN_WEIGHT), float(terminal.makespan)

"""The solver `search` for AGV loading: simulated annealing on the order of the containers and their machines."""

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

# A solution has one gene for each dispatch, in the order of dispatch.
_GENE = record(counts="container yard_crane agv")
_NEAR = 8  # the greatest distance of a local move, in genes
START_TEMPERATURE, END_TEMPERATURE = (
    0.05,
    0.01,
)  # the first and last temperatures, as fractions of the makespan per container
_MEAN_WEIGHT = 0.3  # the weight of the quay cranes' mean end in the cost, where the makespan has 1


def _anneal(instance: AgvLoadingInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    """Anneal from the best of `starts` and the dispatching rule's schedule, and return a schedule that is no worse."""
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    count = len(instance.containers)
    unit = best.objective / count
    trials = effort * min(2000 * count**2, 10**8 / count)
    landscape = Landscape(change, _evaluate, None, START_TEMPERATURE * unit, END_TEMPERATURE * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    return best_of([best, annealer.schedule_from(genes_of(instance, best))])


solve = search_by(polished(_anneal, cp.search_from, is_small=lambda instance: len(instance.containers) <= 10))


def genes_of(instance: AgvLoadingInstance, result: Result) -> Table:
    """Encode a schedule as genes, in the order of its hand-overs."""
    containers = {container.id: index for index, container in enumerate(instance.containers)}
    yard_cranes = {name: index for index, name in enumerate(instance.yard_crane_ids)}
    agvs = {name: index for index, name in enumerate(instance.agv_ids)}
    agv_of = {trip.job: agvs[trip.resource] for trip in result.operations if trip.stage == "agv"}
    fetches = sorted((fetch for fetch in result.operations if fetch.stage == "yard"), key=lambda fetch: fetch.end)
    return np.array(
        [(containers[fetch.job], yard_cranes[fetch.resource], agv_of[fetch.job]) for fetch in fetches], _GENE
    )


@inlined
def change(state: LoadingState, scratch: None, genes: Table, stream: Table) -> None:
    """Apply one random move to `genes`, in place."""
    last, choice = len(genes) - 1, uniform(stream)
    first, anywhere = integer(stream, 0, last), integer(stream, 0, last)
    near = min(last, max(0, first + integer(stream, 1, integer(stream, 1, _NEAR)) * (2 * integer(stream, 0, 1) - 1)))
    if choice < 0.25:  # two AGVs exchange all their containers from here on
        if uniform(stream) < 0.3:
            _shift(genes, first, near)
        agvs = genes[first].agv, genes[near].agv
        for gene in genes[min(first, near) :]:
            gene.agv = sum(agvs) - gene.agv if gene.agv in agvs else gene.agv
    elif choice < 0.48:  # swap two containers of one block, which leaves the yard cranes' routes unchanged
        other = _next_in_block(state, genes, anywhere, _block(state, genes[first]))
        genes[first].container, genes[other].container = genes[other].container, genes[first].container
    elif choice < 0.59:  # move a container a short distance
        _shift(genes, first, near)
    elif choice < 0.66:  # swap two nearby containers
        _swap(genes[first], genes[near])
        if uniform(stream) < 0.5:
            genes[first].agv, genes[near].agv = genes[near].agv, genes[first].agv
    elif choice < 0.85:  # swap any two containers
        _swap(genes[first], genes[anywhere])
        _fit_yard_crane(state, genes, first)
        _fit_yard_crane(state, genes, anywhere)
    elif choice < 0.92:  # move a container anywhere
        _shift(genes, first, anywhere)
        _fit_yard_crane(state, genes, anywhere)
    elif choice < 0.96:  # give a container a random yard crane
        genes[first].yard_crane = integer(stream, 0, state.terminal.yard_cranes - 1)
    elif choice < 0.985:  # two yard cranes exchange all their containers from here on
        cranes = genes[first].yard_crane, genes[anywhere].yard_crane
        for gene in genes[first:]:
            gene.yard_crane = sum(cranes) - gene.yard_crane if gene.yard_crane in cranes else gene.yard_crane
    else:  # give a container a random AGV
        genes[first].agv = integer(stream, 0, state.terminal.agvs - 1)


@inlined
def _block(state: LoadingState, gene: Table) -> int:
    return state.containers[gene.container].block


@inlined
def _next_in_block(state: LoadingState, genes: Table, position: int, block: int) -> int:
    """Return the first position from `position` on, wrapping round, whose container is in `block`."""
    while _block(state, genes[position]) != block:
        position = position + 1 if position + 1 < len(genes) else 0
    return position


@inlined
def _fit_yard_crane(state: LoadingState, genes: Table, position: int) -> None:
    """Give the gene at `position` the yard crane of the nearest gene in the same block, if there is one."""
    block = _block(state, genes[position])
    for distance in range(1, len(genes)):
        for other in (position - distance, position + distance):
            if 0 <= other < len(genes) and _block(state, genes[other]) == block:
                genes[position].yard_crane = genes[other].yard_crane
                return


@inlined
def _swap(first: Table, second: Table) -> None:
    """Swap two genes' containers and yard cranes. The AGVs keep their positions in the order."""
    first.container, second.container = second.container, first.container
    first.yard_crane, second.yard_crane = second.yard_crane, first.yard_crane


@inlined
def _shift(genes: Table, origin: int, target: int) -> None:
    """Move a container and its yard crane from position `origin` to `target`."""
    direction = 1 if target > origin else -1
    for position in range(origin, target, direction):
        _swap(genes[position], genes[position + direction])


@inlined
def _evaluate(state: LoadingState, scratch: None, genes: Table, limit: float) -> tuple[float, float]:
    """Build the genes' schedule in `state`, lifting in the order of dispatch. Return its cost and its makespan."""
    timing.clear(state)
    for gene in genes:
        timing.dispatch(state, gene.container, gene.yard_crane, gene.agv)
        timing.lift(state, gene.container)
    return cost_of(state)


@inlined
def cost_of(state: LoadingState) -> tuple[float, float]:
    """Return the annealing cost and the makespan of the schedule in `state`.

    The cost blends the makespan with the quay cranes' mean end, so that it also falls when a crane that is not the last
    gains time.
    """
    terminal, ends = state.terminal, 0
    for index in range(terminal.cranes):
        ends += state.cranes[index].free_at
    return (terminal.makespan + _MEAN_WEIGHT * ends / terminal.cranes) / (1 + _MEAN_WEIGHT), float(terminal.makespan)

"""The genetic algorithm of the paper's section 4.

A chromosome holds each container's carrier, then an order of all slots, of which the imports take the first.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from terminal_baselines.heuristics.evolution import Chance, Count, PopulationSize, swap_two
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import integer, new_streams, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import approach_time, clear_schedule, handover_time, serve, store


def solve(
    instance: StraddleInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 100,
    generations: Count = 40,
    crossover_rate: Chance = 0.8,
    mutation_rate: Chance = 0.01,
    least_deviation: Annotated[float, Field(ge=0)] = 0.01,
) -> Result:
    containers, slots = len(instance.containers), len(instance.slots)
    require_memory("the population", 32 * population * (containers + slots))
    state, stream, draws = loaded_state(PROBLEM.dynamics, instance), new_streams([seed])[0], np.random.default_rng(seed)
    slot_genes = containers + np.cumsum([not container.is_export for container in instance.containers]) - 1
    chromosomes = np.hstack(
        [
            draws.integers(len(instance.carrier_ids), size=(population, containers)),
            draws.permuted(np.tile(np.arange(slots), (population, 1)), axis=1),
        ]
    )
    makespans = _score(state, chromosomes, slot_genes)
    for _ in range(generations):
        if makespans.std() < least_deviation or budget.spent:
            break
        children, parents = _breed(chromosomes, makespans, containers, crossover_rate, mutation_rate, stream)
        chromosomes, makespans = _accept(chromosomes, makespans, children, _score(state, children, slot_genes), parents)
    _score(state, chromosomes[[makespans.argmin()]], slot_genes)
    return PROBLEM.dynamics.result(instance, state)


def _accept(old: Table, old_makespans: Table, children: Table, makespans: Table, parents: Table) -> tuple[Table, Table]:
    """A child must beat its parents' mean, or the better parent takes its place. The best so far always stays."""
    theirs = old_makespans[parents]
    limits = theirs.mean(axis=1)
    limits[0] = old_makespans.min()
    refused = makespans >= limits
    stand_ins = np.where(theirs[:, 0] <= theirs[:, 1], parents[:, 0], parents[:, 1])[refused]
    children[refused], makespans[refused] = old[stand_ins], old_makespans[stand_ins]
    return children, makespans


@kernel
def _breed(
    chromosomes: Table, makespans: Table, containers: int, crossover_rate: float, mutation_rate: float, stream: Table
) -> tuple[Table, Table]:
    """The children, and the two parents of each. The best chromosome is a parent of the first."""
    children, parents = np.empty_like(chromosomes), np.empty((len(chromosomes), 2), np.int64)
    for index in range(len(children)):
        first = makespans.argmin() if index == 0 else _tournament(makespans, stream)
        crossed = uniform(stream) < crossover_rate
        second = _tournament(makespans, stream) if crossed else first
        parents[index, 0], parents[index, 1] = first, second
        child = children[index]
        for gene in range(containers):
            child[gene] = chromosomes[first if uniform(stream) < 0.5 else second, gene]
        uniform_order_crossover(
            chromosomes[first, containers:], chromosomes[second, containers:], child[containers:], stream
        )
        if uniform(stream) < mutation_rate:
            swap_two(child[:containers], stream)
            if len(child) > containers:
                swap_two(child[containers:], stream)
    return children, parents


@kernel
def _tournament(makespans: Table, stream: Table) -> int:
    first, second = integer(stream, 0, len(makespans) - 1), integer(stream, 0, len(makespans) - 1)
    return first if makespans[first] <= makespans[second] else second


@kernel
def uniform_order_crossover(first: Table, second: Table, child: Table, stream: Table) -> None:
    """For orders of 0 to n - 1: keep a random half of `first` in place, and fill the rest in the order of `second`."""
    kept = np.zeros(len(first), np.bool_)
    for gene in first:
        kept[gene] = uniform(stream) < 0.5
    donor = 0
    for position, gene in enumerate(first):
        child[position] = gene
        if not kept[gene]:
            while kept[second[donor]]:
                donor += 1
            child[position] = second[donor]
            donor += 1


@kernel
def _score(state: StraddleState, chromosomes: Table, slot_genes: Table) -> Table:
    makespans = np.empty(len(chromosomes), np.int64)
    for position in range(len(chromosomes)):
        genes = chromosomes[position]
        clear_schedule(state)
        for _ in range(state.vessel.containers):
            index = _most_urgent(state)
            carrier, container = state.carriers[genes[index]], state.containers[index]
            approach = approach_time(state, carrier, container)
            serve(state, index, genes[index], handover_time(state, carrier, container, approach))
            if not container.is_export:
                store(state, carrier, genes[slot_genes[index]])
        makespans[position] = state.vessel.makespan
    return makespans


@inlined
def _most_urgent(state: StraddleState) -> int:
    """Of the cranes' next containers, the one whose trip must start soonest if its crane is not to wait."""
    chosen, soonest = NONE, NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.next != NONE:
            start = crane.needed_at - state.containers[crane.next].trip
            if start <= soonest:
                chosen, soonest = crane.next, start
    return chosen

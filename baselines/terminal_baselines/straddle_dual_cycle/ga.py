"""The genetic algorithm of the paper's section 4.

A chromosome holds each container's carrier, and then a permutation of all slots. The imports take the first slots of
the permutation.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability, swap_two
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
    crossover_rate: Probability = 0.8,
    mutation_rate: Probability = 0.01,
    least_deviation: Annotated[float, Field(ge=0)] = 0.01,
) -> Result:
    """Evolve a random population, and return the best schedule found.

    Args:
        instance: The ship to unload and load.
        budget: The time limit, which is checked before each generation.
        seed: Fixes the random choices.
        population: The number of chromosomes.
        generations: The greatest number of generations.
        crossover_rate: The probability that two parents are crossed.
        mutation_rate: The probability that a child mutates.
        least_deviation: The search ends when the standard deviation of the makespans falls below this value, which is
            in the instance's unit of time.

    Returns:
        The schedule of the best chromosome of the last generation.

    Raises:
        InputError: The population would need too much memory.
    """
    containers, slots = len(instance.containers), len(instance.slots)
    require_memory("the population", 32 * population * (containers + slots))
    state, stream, rng = loaded_state(PROBLEM.dynamics, instance), new_streams([seed])[0], np.random.default_rng(seed)
    slot_genes = containers + np.cumsum([not container.is_export for container in instance.containers]) - 1
    chromosomes = np.hstack(
        [
            rng.integers(len(instance.carrier_ids), size=(population, containers)),
            rng.permuted(np.tile(np.arange(slots), (population, 1)), axis=1),
        ]
    )
    makespans = _makespans(state, chromosomes, slot_genes)
    for _ in range(generations):
        if makespans.std() < least_deviation or budget.spent:
            break
        children, parents = _breed(chromosomes, makespans, containers, crossover_rate, mutation_rate, stream)
        chromosomes, makespans = _accept(
            chromosomes, makespans, children, _makespans(state, children, slot_genes), parents
        )
    _makespans(state, chromosomes[[makespans.argmin()]], slot_genes)
    return PROBLEM.dynamics.result(instance, state)


def _accept(old: Table, old_makespans: Table, children: Table, makespans: Table, parents: Table) -> tuple[Table, Table]:
    """Return the next generation and its makespans.

    A child that does not beat its parents' mean is replaced by the better parent. The first child must beat the best
    chromosome, so the best makespan never rises.
    """
    parent_makespans = old_makespans[parents]
    limits = parent_makespans.mean(axis=1)
    limits[0] = old_makespans.min()
    rejected = makespans >= limits
    replacements = np.where(parent_makespans[:, 0] <= parent_makespans[:, 1], parents[:, 0], parents[:, 1])[rejected]
    children[rejected], makespans[rejected] = old[replacements], old_makespans[replacements]
    return children, makespans


@kernel
def _breed(
    chromosomes: Table, makespans: Table, containers: int, crossover_rate: float, mutation_rate: float, stream: Table
) -> tuple[Table, Table]:
    """Return the children, and the two parents of each. The best chromosome is a parent of the first child."""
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
    """Return the index of the better of two random chromosomes."""
    first, second = integer(stream, 0, len(makespans) - 1), integer(stream, 0, len(makespans) - 1)
    return first if makespans[first] <= makespans[second] else second


@kernel
def uniform_order_crossover(first: Table, second: Table, child: Table, stream: Table) -> None:
    """Cross two permutations of 0 to n - 1 into `child`.

    Each gene of `first` stays in place with probability 1/2, and the others follow their order in `second`.
    """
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
def _makespans(state: StraddleState, chromosomes: Table, slot_genes: Table) -> Table:
    """Decode each chromosome and return the makespans. The last chromosome's schedule is left in `state`.

    `slot_genes` gives the position of each import's slot in a chromosome.
    """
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
    """Return the next container, of any crane, whose trip must start soonest to keep its crane working."""
    chosen, earliest = NONE, NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.next != NONE:
            start = crane.needed_at - state.containers[crane.next].trip
            if start <= earliest:
                chosen, earliest = crane.next, start
    return chosen

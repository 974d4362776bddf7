"""The genetic algorithm of the paper's section 4."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability
from terminal_baselines.heuristics.semi_greedy import Genome, Population, Reading, Tries
from terminal_baselines.straddle_dual_cycle import weak_reading
from terminal_baselines.straddle_dual_cycle.chromosome import decode, slot_genes_of
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState
from terminal_gym.registry import revised


@revised(2)
def solve(
    instance: StraddleInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 100,
    generations: Count = 40,
    crossover_rate: Probability = 0.8,
    mutation_rate: Probability = 0.01,
    least_deviation: Annotated[float, Field(ge=0)] = 0.01,
    reading: Reading = "strong",
    tries: Tries | None = None,
) -> Result:
    """Evolve a random population, and return the best schedule found.

    Args:
        instance: The ship to unload and load.
        budget: The time limit.
        seed: Fixes the random choices.
        population: The number of chromosomes.
        generations: The greatest number of generations.
        crossover_rate: The probability that two parents are crossed.
        mutation_rate: The probability that a gene mutates, or in the weak reading a child.
        least_deviation: The search ends when the standard deviation of the makespans falls below this value, which is
            in the instance's unit of time.
        reading: How to settle what the paper leaves open. "strong" breeds until a generation is full of accepted
            children, and also stops at the lower bound. "weak" breeds once for each place, which is much quicker and
            gives longer schedules.
        tries: In the strong reading, the most children bred for one place in a generation, before a parent takes it.
            The default is 100, or far fewer with `use_all_time`.

    Returns:
        The schedule of the best chromosome of any generation.

    Raises:
        InputError: The population would need too much memory.
    """
    state = loaded_state(PROBLEM.dynamics, instance)
    settings = _Settings(population, generations, crossover_rate, mutation_rate, least_deviation)
    if reading == "strong":
        best = _evolve_strongly(state, settings, tries, budget, seed, PROBLEM.lower_bound(instance))
    else:
        best = _evolve_weakly(state, settings, budget, seed)
    decode(state, slot_genes_of(state), best.astype(np.int32))
    return PROBLEM.dynamics.result(instance, state)


class _Settings(NamedTuple):
    population: int
    generations: int
    crossover_rate: float
    mutation_rate: float
    least_deviation: float


def tournament_weights(makespans: Table) -> Table:
    """Return how many of all ordered pairs each chromosome wins, where the first of a pair wins a tie.

    Selection in proportion to these weights is selection by binary tournament.
    """
    ranked = np.sort(makespans)
    return 2 * len(ranked) - np.searchsorted(ranked, makespans, "left") - np.searchsorted(ranked, makespans, "right")


def _evolve_strongly(
    state: StraddleState, settings: _Settings, tries: int | None, budget: Budget, seed: int, bound: float
) -> Table:
    count, slots = len(state.containers), len(state.slots)
    population = Population(
        Genome.of(count, [len(state.carriers)], np.arange(slots), [0, slots]),
        decode,
        state,
        slot_genes_of(state),
        size=settings.population,
        tries=tries,
        decoding_steps=count * (len(state.cranes) + 4),
        budget=budget,
        seed=seed,
        bound=bound,
    )
    for _ in population.generations(settings.generations, lambda costs: costs.std() < settings.least_deviation):
        weights = tournament_weights(population.costs)
        population.breed(weights, settings.crossover_rate, settings.mutation_rate, from_best=True)
    return population.best


def _evolve_weakly(state: StraddleState, settings: _Settings, budget: Budget, seed: int) -> Table:
    count, slot_genes, stream = len(state.containers), slot_genes_of(state), new_streams([seed])[0]
    require_memory("the population", 32 * settings.population * (count + len(state.slots)))
    members = weak_reading.random_population(state, settings.population, seed)
    makespans = weak_reading.makespans_of(state, slot_genes, members)
    budget.record(makespans.min())
    for _ in budget.rounds(settings.generations):
        if makespans.std() < settings.least_deviation or budget.spent:
            break
        rates = settings.crossover_rate, settings.mutation_rate
        children, parents = weak_reading.breed(members, makespans, count, *rates, stream)
        scores = weak_reading.makespans_of(state, slot_genes, children)
        members, makespans = weak_reading.accept(members, makespans, children, scores, parents)
        budget.record(makespans.min())
    return members[makespans.argmin()]

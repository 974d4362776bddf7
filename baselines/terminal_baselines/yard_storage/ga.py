"""The genetic algorithm of the paper's sections 4 and 5."""

import numpy as np

from terminal_baselines.evolution import Chance, Count, PopulationSize, evolve, rank_weights
from terminal_baselines.tabu import Start
from terminal_baselines.yard_storage.chromosome import Chromosome
from terminal_gym.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.limits import require_memory
from terminal_gym.problem import Table
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.problem import PROBLEM
from terminal_gym.result import Result


def solve(
    instance: YardStorageInstance,
    budget: Budget,
    seed: int,
    start: Start = "greedy",
    population: PopulationSize = 50,
    generations: Count = 50,
    elite: Count = 10,
    crossover_rate: Chance = 0.8,
    mutation_rate: Chance = 0.01,
) -> Result:
    if elite >= population:
        raise InputError(f"elite: {elite} leaves no room for children in a population of {population}")
    chromosome, draws = Chromosome(instance), np.random.default_rng(seed)
    length, births = len(chromosome.choices), population - elite
    require_memory("the population", 40 * population * length)

    def drawn(count: int) -> Table:
        return draws.integers(chromosome.choices, size=(count, length))

    def mutated(members: Table) -> Table:
        return np.where(draws.random(members.shape) < mutation_rate, drawn(len(members)), members)

    def breed(members: Table, costs: Table, generation: int) -> Table:
        # By rank, since one late second can multiply a cost.
        ranking = np.argsort(costs, kind="stable")
        weights = rank_weights(ranking)
        first, second = members[draws.choice(population, (2, births), p=weights / weights.sum())]
        cuts = np.where(draws.random(births) < crossover_rate, draws.integers(length, size=births), length)
        return np.vstack(
            [members[ranking[:elite]], mutated(np.where(np.arange(length) < cuts[:, None], first, second))]
        )

    greedy = np.tile(chromosome.greedy(), (population, 1))
    members = drawn(population) if start == "random" else np.vstack([greedy[:1], mutated(greedy[1:])])
    best = evolve(
        members,
        chromosome.score,
        breed,
        budget,
        generations=generations,
        stall_generations=generations,
        bound=PROBLEM.lower_bound(instance),
    )
    return chromosome.result(best)

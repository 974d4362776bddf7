"""The solver `ga` for any problem that has an `Encoding`."""

from collections.abc import Callable

import numpy as np

from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability, evolve, rank_weights
from terminal_baselines.heuristics.genes import encoding_of
from terminal_baselines.heuristics.tabu import Start
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem


def genetic(default_mutation_rate: Callable[[int], float]) -> Callable[..., Result]:
    """Make a GA solver. `default_mutation_rate` gives its default mutation rate for a number of genes."""

    def solve(
        instance: Instance,
        budget: Budget,
        seed: int,
        start: Start = "greedy",
        population: PopulationSize = 50,
        generations: Count = 50,
        elite: Count = 10,
        crossover_rate: Probability = 0.8,
        mutation_rate: Probability | None = None,
    ) -> Result:
        """Run a genetic algorithm with rank selection, one-point crossover and elitism.

        Args:
            instance: The instance to schedule.
            budget: The time limit.
            seed: The seed of all random choices.
            start: "greedy" starts from the greedy genes and mutated copies of them, and "random" from random genes.
            population: The number of chromosomes.
            generations: The largest number of generations.
            elite: How many of the best chromosomes pass unchanged into the next generation.
            crossover_rate: The probability that a child is a cross of two parents, and not a copy of one.
            mutation_rate: The probability that each gene of a child is sampled anew. The default is 2 divided by the
                number of genes, at most 0.5. For yard storage, it is 0.01.

        Returns:
            The best schedule found.

        Raises:
            InputError: `elite` is not below `population`, or the population needs too much memory.
        """
        if elite >= population:
            raise InputError(f"elite: {elite} leaves no room for children in a population of {population}")
        encoding, rng = encoding_of(instance), np.random.default_rng(seed)
        length, child_count = len(encoding.choices), population - elite
        rate = default_mutation_rate(length) if mutation_rate is None else mutation_rate
        require_memory("the population", 40 * population * length)

        def random_members(count: int) -> Table:
            return rng.integers(encoding.choices, size=(count, length))

        def mutated(members: Table) -> Table:
            return np.where(rng.random(members.shape) < rate, random_members(len(members)), members)

        def breed(members: Table, costs: Table, generation: int) -> Table:
            # Selection uses ranks and not costs, because one second of lateness can multiply a cost.
            ranking = np.argsort(costs, kind="stable")
            weights = rank_weights(ranking)
            first, second = members[rng.choice(population, (2, child_count), p=weights / weights.sum())]
            cuts = np.where(rng.random(child_count) < crossover_rate, rng.integers(length, size=child_count), length)
            children = mutated(np.where(np.arange(length) < cuts[:, None], first, second))
            return np.vstack([members[ranking[:elite]], children])

        greedy = np.tile(encoding.greedy(), (population, 1))
        members = random_members(population) if start == "random" else np.vstack([greedy[:1], mutated(greedy[1:])])
        bound = find_problem(instance.problem).lower_bound(instance)
        limits = {"generations": generations, "stall_generations": generations}
        return encoding.result(evolve(members, encoding.score, breed, budget, bound=bound, **limits))

    return solve


solve = genetic(default_mutation_rate=lambda genes: min(0.5, 2 / genes))

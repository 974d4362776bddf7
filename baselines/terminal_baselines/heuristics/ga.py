"""A genetic algorithm for any problem, over its encoding."""

from collections.abc import Callable

import numpy as np

from terminal_baselines.heuristics.evolution import Chance, Count, PopulationSize, evolve, rank_weights
from terminal_baselines.heuristics.genes import encoding_of
from terminal_baselines.heuristics.tabu import Start
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem


def genetic(usual_mutation: Callable[[int], float]) -> Callable[..., Result]:
    """The solver whose mutation rate, unless given, follows from the number of genes."""

    def solve(
        instance: Instance,
        budget: Budget,
        seed: int,
        start: Start = "greedy",
        population: PopulationSize = 50,
        generations: Count = 50,
        elite: Count = 10,
        crossover_rate: Chance = 0.8,
        mutation_rate: Chance | None = None,
    ) -> Result:
        if elite >= population:
            raise InputError(f"elite: {elite} leaves no room for children in a population of {population}")
        encoding, draws = encoding_of(instance), np.random.default_rng(seed)
        length, births = len(encoding.choices), population - elite
        rate = usual_mutation(length) if mutation_rate is None else mutation_rate
        require_memory("the population", 40 * population * length)

        def drawn(count: int) -> Table:
            return draws.integers(encoding.choices, size=(count, length))

        def mutated(members: Table) -> Table:
            return np.where(draws.random(members.shape) < rate, drawn(len(members)), members)

        def breed(members: Table, costs: Table, generation: int) -> Table:
            # By rank, since one late second can multiply a cost.
            ranking = np.argsort(costs, kind="stable")
            weights = rank_weights(ranking)
            first, second = members[draws.choice(population, (2, births), p=weights / weights.sum())]
            cuts = np.where(draws.random(births) < crossover_rate, draws.integers(length, size=births), length)
            children = mutated(np.where(np.arange(length) < cuts[:, None], first, second))
            return np.vstack([members[ranking[:elite]], children])

        greedy = np.tile(encoding.greedy(), (population, 1))
        members = drawn(population) if start == "random" else np.vstack([greedy[:1], mutated(greedy[1:])])
        bound = find_problem(instance.problem).lower_bound(instance)
        ends = {"generations": generations, "stall_generations": generations}
        return encoding.result(evolve(members, encoding.score, breed, budget, bound=bound, **ends))

    return solve


solve = genetic(usual_mutation=lambda genes: min(0.5, 2 / genes))

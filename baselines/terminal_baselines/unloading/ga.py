"""The thesis's genetic algorithms: section 5.3 for trucks alone, and 6.3 with yard cranes or scenarios."""

from collections.abc import Callable

import numpy as np

from terminal_baselines.heuristics.evolution import (
    Count,
    PopulationSize,
    Probability,
    evolve,
    order_crossover,
    roulette,
    swap_two,
)
from terminal_baselines.quay_crane import chromosome as quay_chromosome
from terminal_baselines.unloading import chromosome, plans
from terminal_baselines.unloading.chromosome import Decoder
from terminal_baselines.unloading.rules import s_load_plan
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import integer, new_streams, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading import timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import UnloadingState

# Each chapter's defaults for the population, the generations and the stall generations.
_CHAPTER_5, _CHAPTER_6 = (25, 1000, 1000), (100, 70, 40)
_ALL_CASES = -1


def solve(
    instance: UnloadingInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize | None = None,
    generations: Count | None = None,
    stall_generations: Count | None = None,
    crossover_rate: Probability = 0.9,
    mutation_rate: Probability = 0.9,
    elite: Count = 2,
) -> Result:
    """Solve with one of the thesis's genetic algorithms, starting from the S-LOAD plan and random chromosomes.

    An instance without yard cranes or scenarios uses the algorithm of section 5.3, and any other that of section 6.3.
    With scenarios, the algorithm first runs on each scenario whose best makespan the instance does not give.

    Args:
        instance: The instance to solve.
        budget: The time limit for all runs together.
        seed: The seed of all random choices.
        population: The number of chromosomes. The default is 25 in section 5.3, and 100 in section 6.3.
        generations: The greatest number of generations. The defaults are 1,000 and 70.
        stall_generations: A run stops after this many generations without improvement. The defaults are 1,000 and 40.
        crossover_rate: The fraction (section 5.3) or the probability (section 6.3) of crossover among the non-elite
            children.
        mutation_rate: The probability that a non-elite child is mutated. Section 5.3 does not use it.
        elite: The number of best chromosomes that survive unchanged.

    Returns:
        The best schedule found. Under the p-robust criterion, it is p-robust if any plan found was.

    Raises:
        InputError: The population would not fit in memory.
    """
    chapter_5 = not instance.yard_fleet and not instance.scenarios
    given, defaults = (population, generations, stall_generations), _CHAPTER_5 if chapter_5 else _CHAPTER_6
    size, max_generations, stall = (
        default if value is None else value for value, default in zip(given, defaults, strict=True)
    )
    state, decoder = loaded_state(PROBLEM.dynamics, instance), chromosome.new_decoder(instance, directed=chapter_5)
    require_memory("the population", 16 * size * decoder.bounds.shape[1])
    stream, rng, kept = new_streams([seed])[0], np.random.default_rng(seed), min(elite, size)

    def breed(parents: Table, costs: Table, generation: int) -> Table:
        if chapter_5:
            return quay_chromosome.breed(
                parents, costs, decoder.bounds, kept, crossover_rate, 1 - generation / max_generations, stream
            )
        return _breed(parents, costs, decoder.sections, kept, crossover_rate, mutation_rate, stream)

    def search(case: UnloadingInstance, index: int, score: Callable[[Table], Table], run_budget: Budget) -> Table:
        initial = rng.integers(
            decoder.bounds[0], decoder.bounds[1], size=(size, decoder.bounds.shape[1]), endpoint=True
        )
        plan = s_load_plan(case)
        plans.simulate(state, plan, index)
        initial[0] = chromosome.encode(decoder, state, plan)
        bound = PROBLEM.lower_bound(case)
        return evolve(
            initial, score, breed, run_budget, generations=max_generations, stall_generations=stall, bound=bound
        )

    def scorer(case: int) -> Callable[[Table], Table]:
        return lambda chromosomes: _score(decoder, state, chromosomes, case, stream)[0]

    for index, case in enumerate(instance.cases.values() if instance.scenarios else ()):
        if instance.given_bests[index] is None and not budget.spent:
            # The search over all scenarios costs as much as these runs together, so it gets half of the time.
            best = search(case, index, scorer(index), budget.part(1 / (2 * len(instance.cases) - index)))
            state.cases["best"][index] = min(state.cases["best"][index], scorer(index)(best[None])[0])

    best_robust: list[tuple[int, Table]] = []

    def score_and_keep_robust(chromosomes: Table) -> Table:
        costs, nominal = _score(decoder, state, chromosomes, _ALL_CASES, stream)
        if len(unpenalised := np.flatnonzero(costs == nominal)):
            least = unpenalised[costs[unpenalised].argmin()]
            best_robust[:] = [min([*best_robust, (costs[least], chromosomes[least].copy())], key=lambda pair: pair[0])]
        return costs

    best = search(instance, 0, score_and_keep_robust, budget)
    # The penalty only guides the search: a p-robust plan beats any that is not.
    chromosome.decode(decoder, state, best_robust[0][1] if best_robust and not instance.minimax else best, stream)
    return plans.result_of(instance, decoder.plan, state)


@kernel
def _score(decoder: Decoder, state: UnloadingState, population: Table, case: int, stream: Table) -> tuple[Table, Table]:
    """Return each chromosome's cost and makespan in `case`, or for _ALL_CASES its objective and nominal makespan."""
    costs, makespans = np.empty(len(population), np.int64), np.empty(len(population), np.int64)
    for index in range(len(population)):
        chromosome.decode(decoder, state, population[index], stream)
        makespans[index] = plans.simulate(state, decoder.plan, max(case, 0))
        costs[index] = timing.evaluate_plan(state) if case == _ALL_CASES else makespans[index]
    return costs, makespans


@kernel
def _breed(
    population: Table, costs: Table, sections: Table, elite: int, crossover: float, mutation: float, stream: Table
) -> Table:
    """Return the next generation of section 6.3.

    Parents are selected by roulette on their inverse cost. Ordered crossover applies to each section, and a mutation
    swaps two jobs in one section.
    """
    children = np.empty_like(population)
    ranking, parents = np.argsort(costs), roulette(1 / costs, 2 * len(population), stream)
    for index in range(len(population)):
        child = children[index]
        first, second = population[ranking[index] if index < elite else parents[index]], population[parents[-1 - index]]
        for gene in range(len(child)):
            child[gene] = first[gene]
        if index < elite:
            continue
        if uniform(stream) < crossover:
            for section in sections:
                low, high = section.first, section.first + section.jobs
                order_crossover(first[low:high], second[low:high], child[low:high], stream)
        if uniform(stream) < mutation:
            section = sections[integer(stream, 0, len(sections) - 1)]
            swap_two(child[section.first : section.first + section.jobs], stream)
    return children

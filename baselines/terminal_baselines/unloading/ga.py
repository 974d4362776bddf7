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
from terminal_baselines.heuristics.semi_greedy import Reading
from terminal_baselines.heuristics.workspaces import Workspaces
from terminal_baselines.quay_crane import chromosome as quay_chromosome
from terminal_baselines.unloading import chromosome, plans
from terminal_baselines.unloading.chromosome import Decoder
from terminal_baselines.unloading.rules import s_load_plan
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import integer, new_streams, uniform
from terminal_gym.engine.threads import next_chunk, thread_count
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading import timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import UnloadingState
from terminal_gym.registry import revised

# Each chapter's defaults for the population, the generations and the stall generations.
_CHAPTER_5, _CHAPTER_6 = (25, 1000, 1000), (100, 70, 40)
_ALL_CASES = -1
_JOBS_BETWEEN_CHECKS = 40_000  # about 20 ms of simulation between two looks at the clock
_UNSCORED = (np.iinfo(np.int64).max, 0)  # the scores of a chromosome for which no time was left
_PARENT_FRACTION = 0.1  # the thesis does not give the size of its group of parents


@revised(2)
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
    reading: Reading = "strong",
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
        reading: How to settle what section 6.3 leaves open. "strong" selects parents among the best tenth of the
            population, and starts the search over all scenarios from each scenario's best plan too. "weak" selects
            among all chromosomes, and seldom improves on S-LOAD on a large vessel. Section 5.3 does not use it.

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

    def new_workspace() -> tuple[Decoder, UnloadingState]:
        return chromosome.new_decoder(instance, directed=chapter_5), loaded_state(PROBLEM.dynamics, instance)

    decoder, state = new_workspace()
    workspaces, bests = Workspaces((decoder, state), new_workspace), state.cases["best"].copy()
    require_memory("the population", 16 * size * decoder.bounds.shape[1])
    stream, rng, kept = new_streams([seed])[0], np.random.default_rng(seed), min(elite, size)

    def breed(parents: Table, costs: Table, generation: int) -> Table:
        if chapter_5:
            spread = 1 - generation / max(max_generations, 1)
            return quay_chromosome.breed(parents, costs, decoder.bounds, kept, crossover_rate, spread, stream)
        ranking, weights = (_among_the_best if reading == "strong" else _among_all)(costs)
        return _breed(parents, ranking, weights, decoder.sections, kept, crossover_rate, mutation_rate, stream)

    def score(chromosomes: Table, case: int) -> Table:
        # The repair takes random numbers, so it is not divided among threads.
        chromosome.repair(chromosomes, decoder.sections, decoder.bounds, stream)
        scores = np.full((len(chromosomes), 2), _UNSCORED)
        jobs = len(instance.containers) * (len(bests) if case == _ALL_CASES else 1)
        step = max(thread_count(), _JOBS_BETWEEN_CHECKS // jobs)
        for first in range(0, len(chromosomes), step):
            some = slice(first, first + step)
            workspaces.run(_score, (chromosomes[some], case, bests, scores[some]), len(scores[some]), jobs)
            if budget.spent:
                break
        return scores.T.copy()

    def search(
        case: UnloadingInstance, index: int, costs_of: Callable[[Table], Table], part: float, starts: list[Table]
    ) -> Table:
        run_budget = budget.part(part, subproblem=True)
        initial = rng.integers(
            decoder.bounds[0], decoder.bounds[1], size=(size, decoder.bounds.shape[1]), endpoint=True
        )
        plan = s_load_plan(case)
        plans.simulate(state, plan, index)
        starts = [chromosome.encode(decoder, state, plan), *starts][:size]
        initial[: len(starts)] = starts
        bound = PROBLEM.lower_bound(case)
        return evolve(
            initial, costs_of, breed, run_budget, generations=max_generations, stall_generations=stall, bound=bound
        )

    def scorer(case: int) -> Callable[[Table], Table]:
        return lambda chromosomes: score(chromosomes, case)[0]

    scenario_plans = []
    for index, case in enumerate(instance.cases.values() if instance.scenarios else ()):
        if instance.given_bests[index] is None and not budget.spent:
            # The search over all scenarios costs as much as these runs together, so it gets half of the time.
            scenario_plans.append(search(case, index, scorer(index), 1 / (2 * len(instance.cases) - index), []))
            bests[index] = min(bests[index], scorer(index)(scenario_plans[-1][None])[0])

    best_robust: list[tuple[int, Table]] = []

    def score_and_keep_robust(chromosomes: Table) -> Table:
        costs, nominal = score(chromosomes, _ALL_CASES)
        if not instance.minimax and len(unpenalised := np.flatnonzero(costs == nominal)):
            least = unpenalised[costs[unpenalised].argmin()]
            best_robust[:] = [min([*best_robust, (costs[least], chromosomes[least].copy())], key=lambda pair: pair[0])]
        budget.record(best_robust[0][0] if best_robust else costs.min())
        return costs

    best = search(instance, 0, score_and_keep_robust, 1, scenario_plans if reading == "strong" else [])
    state.cases["best"] = bests
    # The penalty only guides the search: a p-robust plan beats any that is not.
    chromosome.decode(decoder, state, best_robust[0][1] if best_robust else best)
    return plans.result_of(instance, decoder.plan, state)


@kernel
def _score(
    decoder: Decoder,
    state: UnloadingState,
    population: Table,
    case: int,
    bests: Table,
    scores: Table,
    progress: Table,
    thread: int,
) -> None:
    """Score the chromosomes that this thread claims, given each case's best makespan.

    A row of `scores` gets the makespan in `case` twice, or for _ALL_CASES the objective and the nominal makespan.
    """
    index = next_chunk(progress, thread, len(population), -1)
    while index >= 0:
        for other in range(len(bests)):
            state.cases[other].best = bests[other]
        chromosome.decode(decoder, state, population[index])
        scores[index, 1] = plans.simulate(state, decoder.plan, max(case, 0))
        scores[index, 0] = timing.evaluate_plan(state) if case == _ALL_CASES else scores[index, 1]
        index = next_chunk(progress, thread, len(population), index)


def _among_the_best(costs: Table) -> tuple[Table, Table]:
    """Rank the chromosomes, and give roulette weights to the group of parents: one for each of the lowest costs.

    Makespans are too alike for a roulette over all chromosomes to favour the good ones. In a tie, a child goes before
    the elite, so that the search can cross a plateau.
    """
    ranking = len(costs) - 1 - np.argsort(costs[::-1], kind="stable")
    _, firsts = np.unique(costs[ranking], return_index=True)
    group, weights = ranking[firsts[: max(2, round(_PARENT_FRACTION * len(costs)))]], np.zeros(len(costs))
    weights[group] = 1 / costs[group]
    return ranking, weights


@kernel
def _among_all(costs: Table) -> tuple[Table, Table]:
    """Rank the chromosomes, and give each a roulette weight. Numba's sort fixes the order of ties on any processor."""
    return np.argsort(costs), 1 / costs


@kernel
def _breed(
    population: Table,
    ranking: Table,
    weights: Table,
    sections: Table,
    elite: int,
    crossover: float,
    mutation: float,
    stream: Table,
) -> Table:
    """Return the next generation of section 6.3.

    Parents are selected by roulette on `weights`. Ordered crossover applies to each section, and a mutation
    swaps two jobs in one section.
    """
    children = np.empty_like(population)
    parents = roulette(weights, 2 * len(population), stream)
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

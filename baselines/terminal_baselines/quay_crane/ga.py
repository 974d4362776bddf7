"""The genetic algorithm of the thesis's sections 3.3 and 4.3."""

import numpy as np

from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability, evolve
from terminal_baselines.heuristics.workspaces import Workspaces
from terminal_baselines.quay_crane import chromosome, sweeps
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams
from terminal_gym.engine.threads import next_chunk
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.problem import PROBLEM
from terminal_gym.problems.quay_crane.state import QuayState

_MOST_TASKS_IN_SET_A = 40


def solve(
    instance: QuayCraneInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 50,
    generations: Count | None = None,
    stall_generations: Count | None = None,
    crossover_rate: Probability = 0.9,
    elite: Count = 2,
    mutation_scale: Probability = 1.0,
) -> Result:
    """Solve with the thesis's genetic algorithm, starting from the S-LOAD schedule and random chromosomes.

    Args:
        instance: The instance to solve.
        budget: The time limit.
        seed: The seed of all random choices.
        population: The number of chromosomes.
        generations: The greatest number of generations. The default is 100 for up to 40 tasks, 200 for more, and 150 if
            a time window closes.
        stall_generations: The search stops after this many generations without improvement. The default is 200, or 150
            if a time window closes.
        crossover_rate: The fraction of the non-elite children that come from crossover. The rest come from mutation.
        elite: The number of best chromosomes that survive unchanged.
        mutation_scale: A mutation's first standard deviation, as a fraction of the gene's range. The deviation falls
            linearly over the generations, but not below 0.5.

    Returns:
        The schedule of the best chromosome found.

    Raises:
        InputError: The population would not fit in memory.
    """
    if generations is None:
        generations = 150 if instance.has_windows else 100 if len(instance.tasks) <= _MOST_TASKS_IN_SET_A else 200
    if stall_generations is None:
        stall_generations = 150 if instance.has_windows else 200

    def new_workspace() -> tuple[QuayState, sweeps.Plan]:
        return loaded_state(PROBLEM.dynamics, instance), sweeps.new_plan(instance)

    state, plan = new_workspace()
    workspaces = Workspaces((state, plan), new_workspace)
    durations = [task.duration for task in instance.tasks]
    bounds, stream = chromosome.gene_bounds(instance, durations), new_streams([seed])[0]
    require_memory("the population", 16 * population * bounds.shape[1])

    initial = np.random.default_rng(seed).integers(
        bounds[0], bounds[1], size=(population, bounds.shape[1]), endpoint=True
    )
    sweeps.s_load(instance, plan, durations)
    initial[0] = chromosome.encode(plan)

    def breed(parents: Table, costs: Table, generation: int) -> Table:
        spread = mutation_scale * (1 - generation / max(generations, 1))
        return chromosome.breed(parents, costs, bounds, min(elite, population), crossover_rate, spread, stream)

    def score(chromosomes: Table) -> Table:
        _repair(chromosomes, bounds, len(instance.tasks), len(instance.cranes), stream)
        makespans = np.empty(len(chromosomes), np.int64)
        workspaces.run(_score, (chromosomes, makespans), len(chromosomes), len(instance.tasks))
        return makespans

    best = evolve(
        initial,
        score,
        breed,
        budget,
        generations=generations,
        stall_generations=stall_generations,
        bound=PROBLEM.lower_bound(instance),
    )
    score(best[None])  # a single chromosome is decoded in `state`
    return PROBLEM.dynamics.result(instance, state)


@kernel
def _repair(population: Table, bounds: Table, tasks: int, cranes: int, stream: Table) -> None:
    """Repair each chromosome in place. This takes random numbers, so it is not divided among threads."""
    for index in range(len(population)):
        chromosome.repair(population[index], bounds, tasks, cranes, stream)


@kernel
def _score(
    state: QuayState, plan: sweeps.Plan, population: Table, makespans: Table, progress: Table, thread: int
) -> None:
    """Fill in the makespans of the chromosomes that this thread claims."""
    index = next_chunk(progress, thread, len(population), -1)
    while index >= 0:
        chromosome.decode(population[index], plan)
        makespans[index] = sweeps.simulate(state, plan)
        index = next_chunk(progress, thread, len(population), index)

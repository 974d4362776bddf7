"""The adaptive genetic algorithm of the paper's section 4."""

from typing import Literal

import numpy as np

from terminal_baselines.agv_loading import chromosome
from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability, roulette
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import LoadingState


def solve(
    instance: AgvLoadingInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 100,
    generations: Count = 40,
    crossover_rate: Probability = 0.7,
    mutation_rate: Probability = 0.01,
    mutation_step: Probability = 0.01,
    low_spread: Probability = 0.05,
    stop_spread: Probability = 0.0001,
    order: Literal["cranes", "listed"] = "cranes",
) -> Result:
    """Evolve a random population, and return the best schedule found.

    The search also stops when it meets the lower bound.

    Args:
        instance: The ship to load.
        budget: The time limit, which is checked before each generation.
        seed: Fixes the random choices.
        population: The number of chromosomes.
        generations: The greatest number of generations.
        crossover_rate: The probability that two parents are crossed.
        mutation_rate: The initial probability that a chromosome mutates.
        mutation_step: How much the mutation rate rises in each generation of low spread. Any other generation resets
            the rate. The spread is the standard deviation of the makespans divided by their mean.
        low_spread: A spread below this value counts as low.
        stop_spread: The search ends when the spread falls below this value.
        order: The order in which containers leave the yard. With "cranes", the quay crane that is free first calls its
            next container. With "listed", they leave in the instance's order.

    Returns:
        The schedule of the best chromosome of any generation.

    Raises:
        InputError: The population would need too much memory.
    """
    require_memory("the population", 36 * population * len(instance.containers))
    state, stream, as_listed = loaded_state(PROBLEM.dynamics, instance), new_streams([seed])[0], order == "listed"
    grouped, cuts = chromosome.group_by_crane(state)
    members = chromosome.random_population(state, grouped, cuts, population, stream)
    costs = _makespans(state, members, cuts, as_listed)
    best, best_cost = members[costs.argmin()].copy(), costs.min()
    bound, rate = PROBLEM.lower_bound(instance), mutation_rate
    for _ in range(generations):
        if best_cost <= bound or spread(costs) < stop_spread or budget.spent:
            break
        members, costs = _cross(state, members, costs, cuts, as_listed, crossover_rate, stream)
        rate = adapted_rate(rate, spread(costs) < low_spread, mutation_rate, mutation_step)
        _mutate(state, members, costs, cuts, as_listed, rate, stream)
        if costs.min() < best_cost:
            best, best_cost = members[costs.argmin()].copy(), costs.min()
    chromosome.decode(state, best, cuts, as_listed)
    return PROBLEM.dynamics.result(instance, state)


def spread(costs: Table) -> float:
    """Return the standard deviation divided by the mean, so that thresholds on it hold in any unit of time."""
    return costs.std() / costs.mean()


def adapted_rate(rate: float, too_alike: bool, initial_rate: float, step: float) -> float:
    """Return the next mutation rate, which rises by `step` while the population is too alike and otherwise resets."""
    return min(1.0, rate + step) if too_alike else initial_rate


@kernel
def _makespans(state: LoadingState, members: Table, cuts: Table, as_listed: bool) -> Table:
    costs = np.empty(len(members), np.int64)
    for index in range(len(members)):
        costs[index] = chromosome.decode(state, members[index], cuts, as_listed)
    return costs


@kernel
def _cross(
    state: LoadingState, members: Table, costs: Table, cuts: Table, as_listed: bool, rate: float, stream: Table
) -> tuple[Table, Table]:
    """Return the next generation and its makespans.

    A child replaces its parent only if it beats the mean of both parents.
    """
    parents = roulette(1.0 / costs, len(members), stream)
    children, child_costs, child = np.empty_like(members), np.empty_like(costs), np.empty_like(members[0])
    for index, parent in enumerate(parents):
        mate = parents[(index ^ 1) % len(parents)]
        source, child_costs[index] = members[parent], costs[parent]
        if uniform(stream) < rate:
            chromosome.cross(members[parent], members[mate], child, stream)
            cost = chromosome.decode(state, child, cuts, as_listed)
            if 2 * cost < costs[parent] + costs[mate]:
                source, child_costs[index] = child, cost
        _copy(source, children[index])
    return children, child_costs


@kernel
def _mutate(
    state: LoadingState, members: Table, costs: Table, cuts: Table, as_listed: bool, rate: float, stream: Table
) -> None:
    """Mutate each member with probability `rate`, in place. A mutation is kept only if it shortens the makespan."""
    for index in range(len(members)):
        if uniform(stream) < rate:
            mutant = members[index].copy()
            chromosome.mutate(mutant, cuts, stream)
            cost = chromosome.decode(state, mutant, cuts, as_listed)
            if cost < costs[index]:
                _copy(mutant, members[index])
                costs[index] = cost


@kernel
def _copy(source: Table, target: Table) -> None:
    # Assigning a whole array takes Numba many seconds to compile.
    for row in range(source.shape[0]):
        for index in range(source.shape[1]):
            target[row, index] = source[row, index]

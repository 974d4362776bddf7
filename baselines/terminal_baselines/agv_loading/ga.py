"""The adaptive genetic algorithm of the paper's section 4."""

from typing import Literal

import numpy as np

from terminal_baselines.agv_loading import chromosome
from terminal_baselines.heuristics.evolution import Chance, Count, PopulationSize, roulette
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
    crossover_rate: Chance = 0.7,
    mutation_rate: Chance = 0.01,
    mutation_step: Chance = 0.01,
    low_spread: Chance = 0.05,
    stop_spread: Chance = 0.0001,
    order: Literal["cranes", "listed"] = "cranes",
) -> Result:
    require_memory("the population", 36 * population * len(instance.containers))
    state, stream, as_listed = loaded_state(PROBLEM.dynamics, instance), new_streams([seed])[0], order == "listed"
    grouped, cuts = chromosome.layout(state)
    members = chromosome.random_population(state, grouped, cuts, population, stream)
    costs = _score(state, members, cuts, as_listed)
    best, least = members[costs.argmin()].copy(), costs.min()
    bound, rate = PROBLEM.lower_bound(instance), mutation_rate
    for _ in range(generations):
        if least <= bound or spread(costs) < stop_spread or budget.spent:
            break
        members, costs = _cross(state, members, costs, cuts, as_listed, crossover_rate, stream)
        rate = adapted(rate, spread(costs) < low_spread, mutation_rate, mutation_step)
        _mutate(state, members, costs, cuts, as_listed, rate, stream)
        if costs.min() < least:
            best, least = members[costs.argmin()].copy(), costs.min()
    chromosome.carry_out(state, best, cuts, as_listed)
    return PROBLEM.dynamics.result(instance, state)


def spread(costs: Table) -> float:
    """The standard deviation as a part of the mean, so that its thresholds hold in any unit of time."""
    return costs.std() / costs.mean()


def adapted(rate: float, too_alike: bool, first_rate: float, step: float) -> float:
    """The mutation rate climbs while the population is too alike, and starts again once it is not."""
    return min(1.0, rate + step) if too_alike else first_rate


@kernel
def _score(state: LoadingState, members: Table, cuts: Table, as_listed: bool) -> Table:
    costs = np.empty(len(members), np.int64)
    for index in range(len(members)):
        costs[index] = chromosome.carry_out(state, members[index], cuts, as_listed)
    return costs


@kernel
def _cross(
    state: LoadingState, members: Table, costs: Table, cuts: Table, as_listed: bool, rate: float, stream: Table
) -> tuple[Table, Table]:
    """The next generation. A child takes its parent's place only if it beats the mean of both parents."""
    parents = roulette(1.0 / costs, len(members), stream)
    children, child_costs, child = np.empty_like(members), np.empty_like(costs), np.empty_like(members[0])
    for index, parent in enumerate(parents):
        mate = parents[(index ^ 1) % len(parents)]
        source, child_costs[index] = members[parent], costs[parent]
        if uniform(stream) < rate:
            chromosome.cross(members[parent], members[mate], child, stream)
            cost = chromosome.carry_out(state, child, cuts, as_listed)
            if 2 * cost < costs[parent] + costs[mate]:
                source, child_costs[index] = child, cost
        _copy(source, children[index])
    return children, child_costs


@kernel
def _mutate(
    state: LoadingState, members: Table, costs: Table, cuts: Table, as_listed: bool, rate: float, stream: Table
) -> None:
    """In place. A mutant stays only if it beats what it came from."""
    for index in range(len(members)):
        if uniform(stream) < rate:
            mutant = members[index].copy()
            chromosome.mutate(mutant, cuts, stream)
            cost = chromosome.carry_out(state, mutant, cuts, as_listed)
            if cost < costs[index]:
                _copy(mutant, members[index])
                costs[index] = cost


@kernel
def _copy(source: Table, target: Table) -> None:
    # Assigning a whole array takes Numba many seconds to compile.
    for row in range(source.shape[0]):
        for index in range(source.shape[1]):
            target[row, index] = source[row, index]

"""The generation loop, selection, crossover and mutation that the papers' genetic algorithms share."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.streams import integer, shuffle, uniform
from terminal_gym.model.problem import Table

PopulationSize = Annotated[int, Field(ge=2, le=10**6)]
Count = Annotated[int, Field(ge=0, le=10**9)]
Probability = Annotated[float, Field(ge=0, le=1)]


def evolve(
    population: Table,
    score: Callable[[Table], Table],
    breed: Callable[[Table, Table, int], Table],
    budget: Budget,
    *,
    generations: int,
    stall_generations: int,
    bound: float,
) -> Table:
    """Run a genetic algorithm, and return the best chromosome of any generation.

    Each row of `population` is a chromosome, and `score` returns the cost of each. `breed` takes the population, its
    costs and the generation's number, and returns the next population. The loop ends after `generations`, after
    `stall_generations` without improvement, at the lower bound `bound`, or when the budget is spent. A budget that is
    to be used in full lifts the cap of `generations`.
    """
    costs = score(population)
    best, best_cost, improved_at = population[costs.argmin()].copy(), costs.min(), 0
    budget.record(best_cost)
    for generation in budget.rounds(generations):
        if best_cost <= bound or generation - improved_at >= stall_generations or budget.spent:
            break
        population = breed(population, costs, generation)
        costs = score(population)
        if costs.min() < best_cost:
            best, best_cost, improved_at = population[costs.argmin()].copy(), costs.min(), generation + 1
            budget.record(best_cost)
    return best


def rank_weights(ranking: Table) -> Table:
    """Weight each chromosome by 1 / √rank, MATLAB's default fitness scaling. `ranking` lists them, the best first."""
    weights = np.empty(len(ranking))
    weights[ranking] = 1 / np.sqrt(np.arange(1, len(ranking) + 1))
    return weights


@kernel
def stochastic_uniform(weights: Table, count: int, stream: Table) -> Table:
    """Select `count` parents by stochastic universal sampling, and return their indices in a random order."""
    parents = np.empty(count, np.int64)
    stride = weights.sum() / max(count, 1)
    pointer, cumulative, parent = uniform(stream) * stride, weights[0], 0
    for index in range(count):
        while cumulative < pointer and parent < len(weights) - 1:
            parent += 1
            cumulative += weights[parent]
        parents[index] = parent
        pointer += stride
    shuffle(stream, parents)
    return parents


@kernel
def roulette(weights: Table, count: int, stream: Table) -> Table:
    """Select `count` parents independently, each with a probability in proportion to its weight."""
    cumulative = np.cumsum(weights)
    parents = np.empty(count, np.int64)
    for index in range(count):
        parents[index] = min(np.searchsorted(cumulative, uniform(stream) * cumulative[-1]), len(weights) - 1)
    return parents


@kernel
def order_crossover(first: Table, second: Table, child: Table, stream: Table) -> None:
    """Cross two permutations of 0 to n - 1: keep a random slice of `first`, and fill the rest in `second`'s order."""
    cut, other_cut = integer(stream, 0, len(first) - 1), integer(stream, 0, len(first) - 1)
    low, high = min(cut, other_cut), max(cut, other_cut) + 1
    kept = np.zeros(len(first), np.bool_)
    for position in range(low, high):
        child[position], kept[first[position]] = first[position], True
    position = 0
    for gene in second:
        if not kept[gene]:
            position = high if position == low else position
            child[position] = gene
            position += 1


@kernel
def swap_two(genes: Table, stream: Table) -> None:
    """Swap the genes at two random positions, which may be the same."""
    first, second = integer(stream, 0, len(genes) - 1), integer(stream, 0, len(genes) - 1)
    genes[first], genes[second] = genes[second], genes[first]

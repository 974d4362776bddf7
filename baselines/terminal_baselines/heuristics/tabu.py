"""The solvers `tabu` and `tabu-sa` for any problem, with the settings of Casey and Kozan's yard-storage paper."""

from collections import deque
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from terminal_baselines.heuristics.evolution import Count, Probability
from terminal_baselines.heuristics.genes import Encoding, encoding_of
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

Start = Literal["greedy", "random"]
Size = Annotated[int, Field(ge=1, le=10**6)]


def solve(
    instance: Instance,
    budget: Budget,
    seed: int,
    start: Start = "greedy",
    iterations: Count = 100,
    tabu_size: Count = 25,
    neighbours: Size = 25,
    random_starts: Size = 200,
) -> Result:
    """Run tabu search, which always moves to the best sampled neighbour, even if that is worse.

    The arguments are those of `solve_annealed`, without `cooling`.
    """
    return solve_annealed(instance, budget, seed, start, iterations, tabu_size, neighbours, random_starts, cooling=1.0)


def solve_annealed(
    instance: Instance,
    budget: Budget,
    seed: int,
    start: Start = "greedy",
    iterations: Count = 100,
    tabu_size: Count = 25,
    neighbours: Size = 25,
    random_starts: Size = 200,
    cooling: Probability = 0.95,
) -> Result:
    """Run tabu search that accepts a worse neighbour only with a probability that falls over time.

    A neighbour differs from the current schedule in one gene.

    Args:
        instance: The instance to schedule.
        budget: The time limit.
        seed: The seed of all random choices.
        start: "greedy" starts from the greedy schedule, and "random" from the best of several random ones.
        iterations: The largest number of iterations.
        tabu_size: How many of the most recently changed genes are tabu, up to half of the genes that can change.
        neighbours: The number of neighbours tried in each iteration.
        random_starts: The number of random schedules for `start="random"`.
        cooling: In iteration k, from 1, a neighbour that is no better is accepted with probability `cooling` ** k.

    Returns:
        The best schedule found.

    Raises:
        InputError: The neighbours need too much memory.
    """
    encoding, rng = encoding_of(instance), np.random.default_rng(seed)
    require_memory("the neighbourhood", 8 * neighbours * len(encoding.choices))
    current = encoding.greedy() if start == "greedy" else _best_random(encoding, random_starts, rng, budget)
    (cost,) = encoding.score(current[None])
    best, best_cost, bound = current, cost, find_problem(instance.problem).lower_bound(instance)
    changeable = np.flatnonzero(encoding.choices > 1)
    # A gene that was just changed may not change again, unless that gives the best schedule yet.
    tabu: deque[int] = deque(maxlen=min(tabu_size, len(changeable) // 2))
    for iteration in budget.rounds(iterations):
        budget.record(best_cost)
        if best_cost <= bound or len(changeable) == 0 or budget.spent:
            break
        genes = rng.choice(changeable, min(neighbours, len(changeable)), replace=False)
        neighbourhood = np.tile(current, (len(genes), 1))
        choices = encoding.choices[genes]
        neighbourhood[np.arange(len(genes)), genes] = (current[genes] + rng.integers(1, choices)) % choices
        costs = encoding.score(neighbourhood)
        allowed = np.flatnonzero(~np.isin(genes, tabu) | (costs < best_cost))
        if len(allowed) == 0:
            continue
        chosen = allowed[costs[allowed].argmin()]
        if costs[chosen] < cost or rng.random() < cooling ** (iteration + 1):
            current, cost = neighbourhood[chosen], costs[chosen]
            tabu.append(genes[chosen])
            if cost < best_cost:
                best, best_cost = current, cost
    return encoding.result(best)


def _best_random(encoding: Encoding, count: int, rng: np.random.Generator, budget: Budget) -> Table:
    """Return the best of `count` random arrays of genes, or of fewer if the budget runs out."""
    best, best_cost = encoding.greedy(), np.inf
    for _ in range(count):
        genes: Table = rng.integers(encoding.choices)
        if (cost := encoding.score(genes[None])[0]) < best_cost:
            best, best_cost = genes, cost
        if budget.spent:
            break
    return best

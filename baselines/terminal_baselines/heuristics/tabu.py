"""Tabu search and TabuSA for any problem, with the settings of Casey and Kozan's yard-storage paper."""

from collections import deque
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from terminal_baselines.heuristics.evolution import Chance, Count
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
    """Always moves to the best neighbour, even a worse one."""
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
    cooling: Chance = 0.95,
) -> Result:
    """Moves to a worse neighbour only by a chance that `cooling` lowers in each iteration."""
    encoding, draws = encoding_of(instance), np.random.default_rng(seed)
    require_memory("the neighbourhood", 8 * neighbours * len(encoding.choices))
    current = encoding.greedy() if start == "greedy" else _best_drawn(encoding, random_starts, draws, budget)
    (cost,) = encoding.score(current[None])
    best, least, bound = current, cost, find_problem(instance.problem).lower_bound(instance)
    free = np.flatnonzero(encoding.choices > 1)
    # A gene that was just changed may not change again, unless that gives the best schedule yet.
    tabu: deque[int] = deque(maxlen=min(tabu_size, len(free) // 2))
    for iteration in range(iterations if len(free) else 0):
        if least <= bound or budget.spent:
            break
        genes = draws.choice(free, min(neighbours, len(free)), replace=False)
        around = np.tile(current, (len(genes), 1))
        choices = encoding.choices[genes]
        around[np.arange(len(genes)), genes] = (current[genes] + draws.integers(1, choices)) % choices
        costs = encoding.score(around)
        allowed = np.flatnonzero(~np.isin(genes, tabu) | (costs < least))
        if len(allowed) == 0:
            continue
        chosen = allowed[costs[allowed].argmin()]
        if costs[chosen] < cost or draws.random() < cooling ** (iteration + 1):
            current, cost = around[chosen], costs[chosen]
            tabu.append(genes[chosen])
            if cost < least:
                best, least = current, cost
    return encoding.result(best)


def _best_drawn(encoding: Encoding, count: int, draws: np.random.Generator, budget: Budget) -> Table:
    best, least = encoding.greedy(), np.inf
    for _ in range(count):
        genes: Table = draws.integers(encoding.choices)
        if (cost := encoding.score(genes[None])[0]) < least:
            best, least = genes, cost
        if budget.spent:
            break
    return best

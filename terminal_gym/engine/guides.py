"""A problem's greedy rule as a kernel that prices the rows on offer, for searches to follow and agents to imitate."""

from collections.abc import Callable
from functools import cache

import numpy as np

from terminal_gym.engine.batch import Batch
from terminal_gym.engine.intrinsics import member
from terminal_gym.engine.jit import specialise, unbound
from terminal_gym.errors import InputError
from terminal_gym.problem import State, Table
from terminal_gym.registry import entries

# Writes a cost for each row on offer. The rule takes the cheapest.
Guide = Callable[[State, Table], None]

guide = unbound


def guide_of(problem: str) -> Guide:
    if problem not in entries("guides"):
        raise InputError(f"{problem} has no greedy rule to follow")
    return entries("guides")[problem].load()


def advice(batch: Batch) -> Table:
    """The row that the rule would take in each episode."""
    return _adviser(batch.source.problem.name)(batch.states, batch.episodes, batch.max_rows)


@cache
def _adviser(problem: str) -> Callable[[State, Table, int], Table]:
    return specialise(_advise, problem, guide=guide_of(problem))


def _advise(states: State, episodes: Table, most_rows: int) -> Table:
    chosen, costs = np.zeros(len(episodes), np.int64), np.empty(most_rows)
    for env in range(len(episodes)):
        guide(member(states, env), costs)
        for row in range(1, episodes[env].rows):
            if costs[row] < costs[chosen[env]]:
                chosen[env] = row
    return chosen

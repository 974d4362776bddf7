"""Depth-first search over every sequence of actions, cut off by the episode's bound."""

import numpy as np

from terminal_baselines.heuristics.genes import cheapest
from terminal_baselines.yard_storage import rules
from terminal_baselines.yard_storage.greedy import rule_kernel
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.intrinsics import copy_member, member
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import new_states, state_at, state_bytes
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage import dynamics
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.problem import PROBLEM
from terminal_gym.problems.yard_storage.state import YardState

# Copied between two looks at the clock.
_BYTES_A_ROUND = 10**8


def solve(instance: YardStorageInstance, budget: Budget) -> Result:
    return improve(instance, rules.solve(instance), budget, np.inf)


def improve(instance: YardStorageInstance, start: Result, budget: Budget, rounds: float) -> Result:
    if budget.spent:
        return start
    sizes = PROBLEM.dynamics.sizes(instance)
    # One state for each decision on the way down, and a last one for the best schedule.
    depth, size = 2 * sizes.moves + 2 * sizes.containers + 2, state_bytes(PROBLEM.dynamics, sizes)
    require_memory("the exhaustive search", depth * size)
    states = new_states(PROBLEM.dynamics, sizes, depth)
    PROBLEM.dynamics.load(instance, state_at(states, 0))
    dynamics.reset(state_at(states, 0))
    tried = np.zeros(depth, np.int64)
    level, least = 0, float(start.objective)
    while level >= 0 and rounds > 0 and not budget.spent:
        rounds -= 1
        level, least = _search(states, tried, level, least, 1 + _BYTES_A_ROUND // size)
    best = PROBLEM.dynamics.result(instance, state_at(states, depth - 1)) if least < start.objective else start
    if level >= 0:
        return best
    if instance.minimise == "rehandles":
        return best.model_copy(update={"bound": best.objective})
    # A schedule that waits on purpose, or picks its own slots, is valid too, so this proves no bound.
    return best.model_copy(update={"note": "the best schedule that any sequence of actions gives"})


@kernel
def _search(states: YardState, tried: Table, level: int, least: float, steps: int) -> tuple[int, float]:
    """Go on for some steps. Returns the level reached, which is -1 at the end, and the least objective."""
    costs = np.empty(states.candidates.shape[1])
    while level >= 0 and steps > 0:
        state, child = member(states, level), member(states, level + 1)
        if tried[level] == state.yard.rows or dynamics.bound(state) >= least:
            level -= 1
            continue
        rule_kernel(state, costs)
        row, rows = cheapest(costs, state.yard.rows, tried[level]), 1
        tried[level] += 1
        steps -= 1
        copy_member(states, level + 1, states, level)
        while rows == 1:
            rows, row = dynamics.step(child, row), 0
        if rows > 0:
            level += 1
            tried[level] = 0
        elif dynamics.bound(child) < least:
            least = dynamics.bound(child)
            copy_member(states, len(tried) - 1, states, level + 1)
    return level, least

"""Depth-first search over every sequence of actions, pruned by the episode's lower bound."""

from collections import Counter

import numpy as np

from terminal_baselines.heuristics.genes import action_at_rank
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
from terminal_gym.problems.yard_storage.state import WINDOW, YardState
from terminal_gym.registry import revised

# The search checks the time limit after it has copied about this many bytes of state.
_BYTES_PER_ROUND = 10**8


@revised(2)
def solve(instance: YardStorageInstance, budget: Budget) -> Result:
    """Search every sequence of actions, starting from the greedy rule's schedule.

    Args:
        instance: The yard to schedule.
        budget: The time limit. Without one, the search runs to its end.

    Returns:
        The best schedule found. If the search ends, that schedule is proven optimal in block relocation. With the
        objective "cost", or if more than eight containers share a due time, it is only the best that the actions can
        reach.

    Raises:
        InputError: The search would need too much memory.
    """
    return improve(instance, rules.solve(instance), budget, np.inf)


def improve(instance: YardStorageInstance, start: Result, budget: Budget, rounds: float) -> Result:
    """Return `start` or a better schedule, after at most `rounds` rounds of the search."""
    if budget.spent:
        return start
    sizes = PROBLEM.dynamics.sizes(instance)
    # There is one state for each decision on the current path, and a last one for the best schedule.
    max_depth, size = 2 * sizes.moves + 2 * sizes.containers + 2, state_bytes(PROBLEM.dynamics, sizes)
    require_memory("the exhaustive search", max_depth * size)
    states = new_states(PROBLEM.dynamics, sizes, max_depth)
    PROBLEM.dynamics.load(instance, state_at(states, 0))
    dynamics.reset(state_at(states, 0))
    tried = np.zeros(max_depth, np.int64)
    depth, least = 0, float(start.objective)
    while depth >= 0 and rounds > 0 and not budget.spent:
        rounds -= 1
        depth, least = _search(states, tried, depth, least, 1 + _BYTES_PER_ROUND // size)
        budget.record(least)
    best = PROBLEM.dynamics.result(instance, state_at(states, max_depth - 1)) if least < start.objective else start
    if depth >= 0:
        return best
    if instance.minimise == "rehandles" and _offers_every_retrieval(instance):
        return best.model_copy(update={"bound": best.objective})
    # A schedule that waits on purpose, picks its own slots or takes another job is valid too, so this proves no bound.
    return best.model_copy(update={"note": "the best schedule that any sequence of actions gives"})


def _offers_every_retrieval(instance: YardStorageInstance) -> bool:
    """Whether the job stage has room for all the containers that share a due time."""
    return max(Counter(one.due for one in instance.containers if one.due is not None).values()) <= WINDOW


@kernel
def _search(states: YardState, tried: Table, depth: int, least: float, steps: int) -> tuple[int, float]:
    """Continue the search for at most `steps` nodes, with the greedy rule's best actions first.

    `tried` counts the actions already tried at each depth. The best complete schedule is copied to the last state.

    Returns:
        The depth reached, which is −1 once the search has ended, and the least objective so far.
    """
    costs = np.empty(states.candidates.shape[1])
    while depth >= 0 and steps > 0:
        state, child = member(states, depth), member(states, depth + 1)
        if tried[depth] == state.yard.action_count or dynamics.bound(state) >= least:
            depth -= 1
            continue
        rule_kernel(state, costs)
        action, count = action_at_rank(costs, state.yard.action_count, tried[depth]), 1
        tried[depth] += 1
        steps -= 1
        copy_member(states, depth + 1, states, depth)
        while count == 1:
            count, action = dynamics.step(child, action), 0
        if count > 0:
            depth += 1
            tried[depth] = 0
        elif dynamics.bound(child) < least:
            least = dynamics.bound(child)
            copy_member(states, len(tried) - 1, states, depth + 1)
    return depth, least

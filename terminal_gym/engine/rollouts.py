"""Rolls out a policy on one instance, and keeps the best schedule."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from terminal_gym.engine.batch import Batch, episode_bytes
from terminal_gym.engine.budget import GRACE_SECONDS, Budget
from terminal_gym.engine.rules import rule_actions
from terminal_gym.engine.sources import Pool
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, State
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# Takes a batch and the index of its first rollout, and returns one action for each of its episodes.
Policy = Callable[[Batch, int], NDArray[np.int64]]

_BATCH_BYTES = 64 * 10**6
_BATCH_SIZE, _GROWTH = 1024, 4


def best_rollout(
    instance: Instance, policy: Policy, samples: int = 1, budget: Budget | None = None, version: Problem | None = None
) -> Result:
    """Return the best schedule of `samples` rollouts. `version` is the problem's version that the policy observes.

    The first rollout always finishes: if it overruns the budget by a second, the problem's dispatching rule takes over.
    The others run in batches, and a batch is dropped if the budget ends during it. A budget that is to be used in full
    replaces `samples`: the rollouts go on until it is spent, or until one reaches the lower bound.
    """
    source, budget = Pool([instance], version), budget or Budget()
    most_at_once = max(1, min(_BATCH_SIZE, _BATCH_BYTES // episode_bytes(source)))
    best, first = _first_rollout(Batch(source, 1), policy, budget), 1
    bound = find_problem(instance.problem).lower_bound(instance) if budget.use_all_time else -math.inf
    for size in _sizes_in_time(most_at_once, budget) if budget.use_all_time else _sizes(most_at_once, samples - 1):
        budget.record(best.objective)
        found = None if best.objective <= bound else _roll_out(Batch(source, size), policy, first, budget)
        if found is None:
            break
        if found.objective < best.objective:
            best = found
        first += size
    return best


def _sizes(most: int, total: int) -> Iterator[int]:
    return (min(most, total - done) for done in range(0, total, most))


def _sizes_in_time(most: int, budget: Budget) -> Iterator[int]:
    """Yield growing batch sizes without end, each small enough to finish at the last batch's rate."""
    size = min(most, _GROWTH)
    while True:
        started = budget.elapsed
        yield size
        seconds_each = max(budget.elapsed - started, 1e-6) / size
        size = max(1, min(most, size * _GROWTH, int(0.8 * budget.remaining / seconds_each)))


def _first_rollout(batch: Batch, policy: Policy, budget: Budget) -> Result:
    batch.restart()
    by_policy = 0
    while batch.rows[0] and budget.elapsed <= budget.time_limit + GRACE_SECONDS:
        batch.advance(policy(batch, 0))
        by_policy += 1
    return _finish(batch, by_policy)


def finished_by_rule(instance: Instance, state: State, rows: int, decisions: int) -> Result:
    """Let the dispatching rule finish the episode in `state`, which has `rows` legal actions after `decisions`."""
    batch = Batch(Pool([instance]), 1)
    batch.restart()
    if decisions:
        for table, given in zip(batch.states, state, strict=True):
            table[0] = given
        batch.rows[0] = rows
    return _finish(batch, decisions)


def _finish(batch: Batch, by_policy: int) -> Result:
    by_rule = 0
    while batch.rows[0]:
        batch.advance(rule_actions(batch))
        by_rule += 1
    result = batch.schedule(0)[1]
    note = f"the time ran out, so a dispatching rule made the last {by_rule:,} of {by_policy + by_rule:,} decisions"
    return result.model_copy(update={"note": note}) if by_rule else result


def _roll_out(batch: Batch, policy: Policy, first: int, budget: Budget) -> Result | None:
    batch.restart()
    while batch.rows.any():
        if budget.spent:
            return None
        batch.advance(policy(batch, first))
    return batch.schedule(int(batch.episodes["bound"].argmin()))[1]

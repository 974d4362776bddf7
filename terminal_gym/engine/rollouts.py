"""Rolls out a policy on one instance, and keeps the best schedule."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from terminal_gym.engine.batch import Batch, episode_bytes
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rules import rule_actions
from terminal_gym.engine.sources import Pool
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result

# Takes a batch and the index of its first rollout, and returns one action for each of its episodes.
Policy = Callable[[Batch, int], NDArray[np.int64]]

_BATCH_BYTES = 64 * 10**6
_BATCH_SIZE = 1024
# So that a short limit, even 0, still gives the policy's own schedule on an instance of ordinary size.
GRACE_SECONDS = 1.0


def best_rollout(instance: Instance, policy: Policy, samples: int = 1, budget: Budget | None = None) -> Result:
    """Return the best schedule of `samples` rollouts.

    The first rollout always finishes: if it overruns the budget by a second, the problem's dispatching rule takes over.
    The others run in batches, and a batch is dropped if the budget ends during it.
    """
    source = Pool([instance])
    most_at_once = max(1, min(_BATCH_SIZE, _BATCH_BYTES // episode_bytes(source)))
    best = _first_rollout(Batch(source, 1), policy, budget)
    for first in range(1, samples, most_at_once):
        found = _roll_out(Batch(source, min(most_at_once, samples - first)), policy, first, budget)
        if found is None:
            break
        if found.objective < best.objective:
            best = found
    return best


def _first_rollout(batch: Batch, policy: Policy, budget: Budget | None) -> Result:
    batch.restart()
    by_policy = by_rule = 0
    while batch.rows[0] and not (budget and budget.elapsed > budget.time_limit + GRACE_SECONDS):
        batch.advance(policy(batch, 0))
        by_policy += 1
    while batch.rows[0]:
        batch.advance(rule_actions(batch))
        by_rule += 1
    result = batch.schedule(0)[1]
    note = f"the time ran out, so a dispatching rule made the last {by_rule:,} of {by_policy + by_rule:,} decisions"
    return result.model_copy(update={"note": note}) if by_rule else result


def _roll_out(batch: Batch, policy: Policy, first: int, budget: Budget | None) -> Result | None:
    batch.restart()
    while batch.rows.any():
        if budget is not None and budget.spent:
            return None
        batch.advance(policy(batch, first))
    return batch.schedule(int(batch.episodes["bound"].argmin()))[1]

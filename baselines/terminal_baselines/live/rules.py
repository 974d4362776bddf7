"""The dispatching rules and the random policy of the stochastic environments."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from terminal_baselines.heuristics.rules import single_feature
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rule_scorer import scorer_of
from terminal_gym.engine.rules import feature_weights, rule_actions
from terminal_gym.errors import unknown
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.lookahead import Futures, looking_ahead
from terminal_gym.live.solvers import CompiledPolicy, Policy, dispatches
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Table
from terminal_gym.registry import find_problem

# Feature weights, by problem and rule. The rule `default` is not listed: it is each problem's rule kernel.
RULES: Mapping[str, Mapping[str, Mapping[str, float]]] = {
    "live_unloading": {"nearest": {"pass": 9, "wait": 9, "delay": 1, "travel": 1, "waited": -1}},
    "live_agv_loading": {
        "nearest": {"wait": 9, "block_move": 1, "empty_trip": 1},
        "urgent": {"wait": 9, "queueing": 1, "crane_slack": 1},
    },
    "live_straddle": {
        "nearest": {"wait": 9, "skips": 9, "empty_run": 1, "slot_trip": 1},
        "urgent": {"wait": 9, "skips": 9, "needed": 1, "slot_trip": 1},
    },
}


@dispatches
def rule(
    realisation: StochasticInstance, variant: str | None, budget: Budget, seed: int, lookahead: Futures = None
) -> Policy:
    """Return the policy of a dispatching rule.

    Args:
        realisation: The planned instance, with its conditions and seed.
        variant: The text after "rule:". None or "default" is the problem's best rule. A name in `RULES` takes the
            action with the least weighted sum of features. "min-FEATURE" and "max-FEATURE" go by one feature.
        budget: Once this is spent, the rule decides without looking ahead.
        seed: The seed of the look-ahead's futures.
        lookahead: The number of fresh futures on which to try the rule's best actions before each decision.

    Raises:
        InputError: The rule or the feature is unknown, or the look-ahead would not fit in memory.
    """
    named = None if variant is None or variant == "default" else _weights_of(realisation, variant)
    return rule_policy(realisation, named, budget, seed, lookahead)


def _weights_of(realisation: StochasticInstance, variant: str) -> Mapping[str, float]:
    named = RULES[realisation.problem].get(variant.lower()) or single_feature(variant)
    if named is None:
        raise unknown("rule", variant, ["default", *RULES[realisation.problem], "min-FEATURE", "max-FEATURE"])
    return named


def rule_policy(
    instance: Instance, named: Mapping[str, float] | None, budget: Budget, seed: int, lookahead: int | None
) -> Policy:
    """Return the policy that takes the least sum of features with these weights or, with none, the problem's rule."""
    weights = np.zeros(0) if named is None else feature_weights(find_problem(instance.problem), named)
    make_scorer = partial(scorer_of, weights)
    if lookahead is not None:
        return looking_ahead(instance, make_scorer, lookahead, budget, seed)
    return rule_actions if named is None else CompiledPolicy(partial(_least_weighted, weights), make_scorer)


def _least_weighted(weights: Table, batch: Batch) -> Table:
    return (batch.observe()["candidates"][:, : batch.rows[0]] @ weights).argmin(1)


@dispatches
def random(realisation: StochasticInstance, seed: int) -> Policy:
    """Return a policy that chooses uniformly among the legal actions, with random numbers from `seed`."""
    return partial(_any_legal, np.random.default_rng(seed))


def _any_legal(rng: np.random.Generator, batch: Batch) -> Table:
    return rng.integers(batch.rows)

"""Dispatching rules that choose among the candidate actions by their features, as an agent would."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_gym.engine.batch import Batch
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.engine.rules import feature_weights
from terminal_gym.errors import unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# The legal actions' features: one array for each feature name.
Columns = Mapping[str, NDArray[np.float32]]
# Returns keys to sort the actions by, the most important key first. The action that sorts first is taken.
Priority = Callable[[Columns], tuple[NDArray[Any], ...]]
# Builds a schedule for an instance.
Rule = Callable[[Any], Result]


def by_features(priority: Priority) -> Rule:
    """Make a rule that takes, at every step, the legal action that sorts first under `priority`."""

    def choose(batch: Batch, first: int) -> NDArray[np.int64]:
        rows = batch.observe()["candidates"][0, : batch.rows[0]]
        keys = priority(dict(zip(batch.dynamics.features, rows.T, strict=True)))
        return np.lexsort(keys[::-1])[:1]

    return lambda instance: best_rollout(instance, choose)


def apply_rule(instance: Instance, rules: Mapping[str, Rule], name: str | None) -> Result:
    """Run the rule `name`, which is one of `rules`, `min-FEATURE` or `max-FEATURE`.

    Without a name, run the first of `rules`, which is the problem's best.
    """
    name = next(iter(rules)) if name is None else name
    if name.lower() in rules:
        return rules[name.lower()](instance)
    if (weights := single_feature(name)) is None:
        raise unknown("rule", name, [*rules, "min-FEATURE", "max-FEATURE"])
    return _by_weights(instance, weights)


def single_feature(name: str) -> dict[str, float] | None:
    """Return the feature weight that `min-FEATURE` or `max-FEATURE` stands for, or None for any other name."""
    prefix, dash, feature = name.partition("-")
    return {feature: 1.0 if prefix == "min" else -1.0} if dash and prefix in ("min", "max") else None


def solve(instance: Instance, variant: str | None = None) -> Result:
    """The solver `rule` for a problem that registers none of its own. `variant` is the text after `rule:`."""
    return apply_rule(instance, {"default": _by_weights}, variant)


def _by_weights(instance: Instance, rule: Mapping[str, float] | None = None) -> Result:
    """Always take the action with the lowest weighted sum of features. The default weights are the problem's."""
    weights = feature_weights(find_problem(instance.problem), rule)
    return by_features(lambda columns: ((np.column_stack([*columns.values()]) * weights).sum(1),))(instance)

"""Dispatching rules that choose rows by their features, as an agent would."""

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

# The legal rows' features, by name.
Columns = Mapping[str, NDArray[np.float32]]
# Keys to sort the rows by, the most important first. The least row is taken.
Priority = Callable[[Columns], tuple[NDArray[Any], ...]]
Rule = Callable[[Any], Result]


def by_features(priority: Priority) -> Rule:
    def choose(batch: Batch, first: int) -> NDArray[np.int64]:
        rows = batch.observe()["candidates"][0, : batch.rows[0]]
        keys = priority(dict(zip(batch.dynamics.features, rows.T, strict=True)))
        return np.lexsort(keys[::-1])[:1]

    return lambda instance: best_rollout(instance, choose)


def apply_rule(instance: Instance, rules: Mapping[str, Rule], name: str | None) -> Result:
    """Run the named rule, or without a name the first, which is the problem's best."""
    name = next(iter(rules)) if name is None else name
    if name.lower() in rules:
        return rules[name.lower()](instance)
    if (weights := single_feature(name)) is None:
        raise unknown("rule", name, [*rules, "min-FEATURE", "max-FEATURE"])
    return _by_weights(instance, weights)


def single_feature(name: str) -> dict[str, float] | None:
    """The weight that `min-FEATURE` or `max-FEATURE` stands for."""
    end, dash, feature = name.partition("-")
    return {feature: 1.0 if end == "min" else -1.0} if dash and end in ("min", "max") else None


def solve(instance: Instance, variant: str | None = None) -> Result:
    """`rule` for a problem that has no solver of that name."""
    return apply_rule(instance, {"default": _by_weights}, variant)


def _by_weights(instance: Instance, rule: Mapping[str, float] | None = None) -> Result:
    weights = feature_weights(find_problem(instance.problem), rule)
    return by_features(lambda columns: ((np.column_stack([*columns.values()]) * weights).sum(1),))(instance)

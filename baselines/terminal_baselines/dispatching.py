"""Dispatching rules that choose rows by their features, as an agent would."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_gym.engine.batch import Batch
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.errors import unknown
from terminal_gym.instance import Instance
from terminal_gym.result import Result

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
    if name.lower() not in rules:
        raise unknown("rule", name, rules)
    return rules[name.lower()](instance)

"""Instances that training never sees, and how an agent, `rule` and `ga` do on them."""

from collections.abc import Sequence

import numpy as np

from terminal_agents.inference.packed import pack
from terminal_agents.inference.scores import Weights, scores
from terminal_gym.api.solve import solve
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.sources import Pool
from terminal_gym.model.instance import Instance

_HELD_OUT_SHARE = 0.2


def split(instances: Sequence[Instance], most: int) -> tuple[list[Instance], list[Instance]]:
    """Those to train on and those to hold out, spread over the list. A lone instance has to serve as both."""
    count = min(most, max(1, round(_HELD_OUT_SHARE * len(instances))))
    held = {(2 * turn + 1) * len(instances) // (2 * count) for turn in range(count)}
    trained = [instance for position, instance in enumerate(instances) if position not in held]
    return trained or list(instances), [instances[position] for position in sorted(held)]


class Validation:
    """A score is the geometric mean of the objectives over `rule`'s, so that every instance counts alike."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        self._instances, self._batch = instances, Batch(Pool(instances), len(instances))
        self._by_rule = np.array([solve(instance, "rule").objective for instance in instances], float)

    def score(self, weights: Weights) -> float:
        batch = self._batch
        batch.restart_in_order()
        observation = batch.observe()
        while batch.rows.any():
            observation = batch.step(scores(weights, pack(observation)).argmax(1))
        return self._over_rule(batch.episodes["bound"])

    def ga_score(self, budget: Budget) -> tuple[float, int]:
        """On as many of the instances as the budget allows, and on one at least."""
        objectives = []
        for instance in self._instances:
            objectives.append(solve(instance, "ga").objective)
            if budget.spent:
                break
        return self._over_rule(np.array(objectives, float)), len(objectives)

    def _over_rule(self, objectives: np.ndarray) -> float:
        # An objective may be 0.
        ratios = np.maximum(objectives, 1) / np.maximum(self._by_rule[: len(objectives)], 1)
        return float(np.exp(np.log(ratios).mean()))

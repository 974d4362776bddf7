"""The solver `random`, which takes a uniformly random legal action at every step."""

import numpy as np

from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result


def solve(instance: Instance, budget: Budget, seed: int, samples: int) -> Result:
    """Return the best of `samples` random rollouts."""
    rng = np.random.default_rng(seed)
    return best_rollout(instance, lambda batch, first: rng.integers(np.maximum(batch.rows, 1)), samples, budget)

"""A run's folder as a solver."""

from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from terminal_agents import runs
from terminal_agents.hardware import one_thread
from terminal_gym.budget import Budget
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.errors import InputError
from terminal_gym.instance import Instance
from terminal_gym.registry import find_problem
from terminal_gym.result import Result


def solve(instance: Instance, variant: str | None, budget: Budget, seed: int, samples: int) -> Result:
    """The best of one greedy rollout and `samples` - 1 drawn from the policy."""
    if not variant:
        raise InputError("name a run's folder as the solver")
    noise = np.random.default_rng(seed)

    def policy(batch: Batch, first: int) -> NDArray[np.int64]:
        observation = {name: torch.from_numpy(array) for name, array in batch.observe().items()}
        scores = network(observation)[0].numpy()
        return (scores if first == 0 else scores + noise.gumbel(size=scores.shape)).argmax(1)

    # Making a network draws its first weights, which must not disturb the caller's random numbers.
    with one_thread(), torch.no_grad(), torch.random.fork_rng(devices=[]):
        network = runs.load(Path(variant), find_problem(instance.problem))
        return best_rollout(instance, policy, samples, budget)

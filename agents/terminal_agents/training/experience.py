"""What both learners take from the environments at each step."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from terminal_agents.inference.packed import Packed, mask_of, pack
from terminal_agents.vec_env import TerminalVecEnv
from terminal_gym.engine.batch import Batch
from terminal_gym.model.problem import Table

_STAGGERED_STEPS, _STAGGERED_STEPS_IN_PYTHON = 200, 30
_LEAST_LEVEL = 1e-6


class Step(NamedTuple):
    seen: Packed
    actions: Table
    rewards: Table
    ended: Table


def tensors(packed: Packed, device: torch.device) -> dict[str, Tensor]:
    """As `RowNetwork` takes an observation."""
    arrays = {"candidates": packed.rows, "context": packed.context, "mask": mask_of(packed.counts)}
    return {name: torch.from_numpy(array).to(device) for name, array in arrays.items()}


class Experience:
    """Steps with no loop over the environments, and pays the fall in the logarithm of the bound.

    That is all but the environment's reward for a makespan. A penalty that multiplies a cost does not drown the rest.
    A user's own reward is paid as it is.
    """

    def __init__(self, env: TerminalVecEnv, draws: np.random.Generator) -> None:
        self.env = env
        self.seen = pack(env.reset())
        self._levels = np.ones(env.num_envs)  # each bound over its first
        self._stagger(draws)

    def step(self, actions: Table) -> Step:
        observation, rewards, ended = self.env.step_arrays(actions)
        levels = np.maximum(self._levels - rewards, _LEAST_LEVEL)
        paid = rewards if self.env.batch.has_own_reward else np.log(self._levels / levels)
        step = Step(self.seen, actions, paid.astype(np.float32), ended)
        self.seen, self._levels = pack(observation), np.where(ended, 1.0, levels)
        return step

    def _stagger(self, draws: np.random.Generator) -> None:
        """Episodes of one length would otherwise keep in step, and each update would see only one stage of them."""
        steps = _STAGGERED_STEPS if type(self.env.batch) is Batch else _STAGGERED_STEPS_IN_PYTHON
        restart_at = draws.integers(steps, size=self.env.num_envs)
        for turn in range(steps):
            self.step(draws.integers(self.seen.counts))
            self.env.batch.restart(restart_at == turn)
            self._levels[restart_at == turn] = 1.0
            self.seen = pack(self.env.batch.observe())

"""Collects experience from the environments, for PPO, DQN and imitation."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from terminal_agents.inference.packed import Packed, mask_of, pack
from terminal_agents.vec_env import TerminalVecEnv
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.driver import HOLD
from terminal_gym.engine.rules import rule_actions
from terminal_gym.model.problem import Table

_STAGGERED_STEPS, _STAGGERED_STEPS_IN_PYTHON = 200, 30
_MIN_RELATIVE_BOUND = 1e-6
# Normalised rewards have this mean size, and are clipped at so many times that.
_SPREAD, _MOST_SPREADS = 0.01, 8.0
_REMEMBERED_STEPS, _UNCLIPPED_STEPS, _TINY = 1000, 20, 1e-12


class Step(NamedTuple):
    """One step of all environments. `observation` is the one from which the actions were chosen."""

    observation: Packed
    actions: Table
    rewards: Table
    ended: Table


def tensors(packed: Packed, device: torch.device) -> dict[str, Tensor]:
    """Convert a packed observation to the tensors that `RowNetwork` takes."""
    arrays = {"candidates": packed.rows, "context": packed.context, "mask": mask_of(packed.counts)}
    return {name: torch.from_numpy(array).to(device) for name, array in arrays.items()}


class _Normaliser:
    """Centres each environment's rewards (Naik et al., 2024), and clips the rare large ones that chance causes."""

    def __init__(self, envs: int) -> None:
        self._mean, self._spread, self._steps = np.zeros(envs), np.zeros(envs), 0

    def normalised(self, rewards: Table) -> Table:
        self._steps += 1
        rate, centred = 1 / min(self._steps, _REMEMBERED_STEPS), rewards - self._mean
        if self._steps > _UNCLIPPED_STEPS:
            centred = np.clip(centred, -_MOST_SPREADS * self._spread - _TINY, _MOST_SPREADS * self._spread + _TINY)
        self._mean += rate * centred
        self._spread += rate * (np.abs(centred) - self._spread)
        return _SPREAD * centred / (self._spread + _TINY)


class Experience:
    """Steps all environments at once, and converts their rewards to the reward that the learners train on.

    That reward is log B - log B', where B and B' are the bound on the objective before and after the step. For a
    makespan, it is close to the environment's own reward. The logarithm keeps a penalty that multiplies a cost from
    dominating all other rewards. A user's reward function is passed through unchanged.
    """

    def __init__(
        self, env: TerminalVecEnv, rng: np.random.Generator, warm_up: int = 0, normalise: bool = False
    ) -> None:
        self.env, self._normaliser = env, _Normaliser(env.num_envs) if normalise else None
        self.observation = pack(env.reset())
        self._relative_bounds = np.ones(env.num_envs)  # each episode's bound divided by its initial bound
        if warm_up:
            self._warm_up(rng.integers(warm_up, size=env.num_envs))
        else:
            self._stagger(rng)

    def step(self, actions: Table) -> Step:
        padded, rewards, ended = self.env.step_arrays(actions)
        relative_bounds = np.maximum(self._relative_bounds - rewards, _MIN_RELATIVE_BOUND)
        training_rewards = rewards if self.env.batch.has_own_reward else np.log(self._relative_bounds / relative_bounds)
        if self._normaliser is not None:
            training_rewards = self._normaliser.normalised(training_rewards)
        step = Step(self.observation, actions, training_rewards.astype(np.float32), ended)
        self.observation, self._relative_bounds = pack(padded), np.where(ended, 1.0, relative_bounds)
        return step

    def _warm_up(self, steps: Table) -> None:
        """Let the dispatching rule play this many steps in each environment, or until its episode ends."""
        batch = self.env.batch
        for step_number in range(steps.max()):
            if not (playing := (steps > step_number) & (batch.rows > 0)).any():
                break
            batch.advance(np.where(playing, rule_actions(batch, playing), HOLD))
        batch.restart(batch.rows == 0)
        first, present = (np.maximum(batch.episodes[name], 1.0) for name in ("first_bound", "bound"))
        self.observation, self._relative_bounds = pack(batch.observe()), present / first

    def _stagger(self, rng: np.random.Generator) -> None:
        """Take random steps, and restart each episode at a random one, so that the episodes are out of phase.

        Episodes of equal length would otherwise run in lockstep, and each update would see only one stage of them.
        """
        steps = _STAGGERED_STEPS if type(self.env.batch) is Batch else _STAGGERED_STEPS_IN_PYTHON
        restart_at = rng.integers(steps, size=self.env.num_envs)
        for step_number in range(steps):
            self.step(rng.integers(self.observation.counts))
            self.env.batch.restart(restart_at == step_number)
            self._relative_bounds[restart_at == step_number] = 1.0
            self.observation = pack(self.env.batch.observe())

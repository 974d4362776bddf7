"""sb3-contrib's `MaskablePPO` on packed observations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from terminal_agents.network import RowNetwork
from terminal_agents.policy import RowPolicy
from terminal_agents.settings import PpoSettings
from terminal_agents.training.buffers import RowRolloutBuffer
from terminal_agents.training.experience import Experience, tensors
from terminal_gym.base.limits import require_memory

ADAM = {"eps": 1e-5, "fused": True}


class RowPPO(MaskablePPO):
    """`MaskablePPO` with a faster way to collect rollouts. The update is unchanged.

    `progress` returns the fraction of the training that is done. Set `experience` before calling `learn`.
    """

    experience: Experience

    def __init__(self, env: Any, settings: PpoSettings, seed: int, device: str, progress: Callable[[], float]) -> None:
        observation_bytes = 4 * np.prod(env.observation_space["candidates"].shape)
        require_memory("PPO's rollouts", float(observation_bytes) * settings.envs * settings.rollout_steps)
        super().__init__(
            RowPolicy,
            env,
            learning_rate=lambda _: settings.rate_at(progress()),
            n_steps=settings.rollout_steps,
            batch_size=min(settings.minibatch, settings.envs * settings.rollout_steps),
            n_epochs=settings.epochs,
            gamma=settings.gamma,
            gae_lambda=settings.gae_lambda,
            clip_range=settings.clip_range,
            policy_kwargs={"width": settings.width, "optimizer_kwargs": dict(ADAM)},
            rollout_buffer_class=RowRolloutBuffer,
            seed=seed % 2**32,
            device=device,
        )
        assert isinstance(self.policy, RowPolicy)
        self.network: RowNetwork = self.policy.network
        self._settings, self._progress = settings, progress

    @torch.no_grad()
    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int, use_masking: bool = True
    ) -> bool:
        """Fill the buffer and set the loss weights for the next update. Return False if the callback stops the run."""
        rollout_buffer.reset()
        for _ in range(n_rollout_steps):
            actions, values, log_probs = self.policy(tensors(self.experience.observation, self.device))
            step = self.experience.step(actions.cpu().numpy())
            self.num_timesteps += env.num_envs
            if not callback.on_step():
                return False
            rollout_buffer.add_rows(step.observation)
            starts = self._last_episode_starts
            rollout_buffer.add(step.observation.context, step.actions, step.rewards, starts, values, log_probs)
            self._last_episode_starts = step.ended
        last_values = self.policy.predict_values(tensors(self.experience.observation, self.device))
        rollout_buffer.compute_returns_and_advantage(last_values, step.ended)
        # The value loss is measured in units of the returns' size, so that it keeps its weight against the policy loss.
        self.vf_coef = self._settings.value_weight / self.network.rescale_values(rollout_buffer.returns, 0.2) ** 2
        self.ent_coef = self._settings.entropy_weight * (1 - self._progress())
        return True

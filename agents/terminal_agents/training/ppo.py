"""sb3-contrib's `MaskablePPO` on packed rows."""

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
    """Only the collecting of rollouts is new. `progress` runs from 0 to 1."""

    experience: Experience

    def __init__(self, env: Any, settings: PpoSettings, seed: int, device: str, progress: Callable[[], float]) -> None:
        observed = 4 * np.prod(env.observation_space["candidates"].shape)
        require_memory("PPO's rollouts", float(observed) * settings.envs * settings.rollout_steps)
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
        rollout_buffer.reset()
        for _ in range(n_rollout_steps):
            actions, values, log_chances = self.policy(tensors(self.experience.seen, self.device))
            step = self.experience.step(actions.cpu().numpy())
            self.num_timesteps += env.num_envs
            if not callback.on_step():
                return False
            rollout_buffer.add_rows(step.seen)
            starts = self._last_episode_starts
            rollout_buffer.add(step.seen.context, step.actions, step.rewards, starts, values, log_chances)
            self._last_episode_starts = step.ended
        last_values = self.policy.predict_values(tensors(self.experience.seen, self.device))
        rollout_buffer.compute_returns_and_advantage(last_values, step.ended)
        # Measured in the returns' own size, the value loss keeps its weight against the policy's.
        self.vf_coef = self._settings.value_weight / self.network.follow_returns(rollout_buffer.returns, 0.2) ** 2
        self.ent_coef = self._settings.entropy_weight * (1 - self._progress())
        return True

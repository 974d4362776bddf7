"""PPO's settings, and the `MaskablePPO` that they make."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
import torch
from pydantic import Field, model_validator
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv

from terminal_agents.buffers import RowRolloutBuffer, legal_rows, packed
from terminal_agents.hardware import has_fast_bfloat16
from terminal_agents.network import RowNetwork
from terminal_agents.policy import RowPolicy
from terminal_gym.errors import InputError
from terminal_gym.schema import Model, whole

Share = Annotated[float, Field(ge=0, le=1)]

_FINAL_RATE = 0.02  # of the first learning rate
_SCALE_MEMORY = 0.8
_LEAST_SCALE = 1e-3


class PpoSettings(Model):
    envs: Annotated[int, whole(1, 10**6)] = 512
    rollout_steps: Annotated[int, whole(2, 10**6)] = 32
    minibatch: Annotated[int, whole(2, 10**9)] = 1024
    epochs: Annotated[int, whole(1, 1000)] = 1
    learning_rate: Annotated[float, Field(gt=0, le=1)] = 3e-3
    gamma: Share = 1.0
    gae_lambda: Share = 0.9
    clip_range: Annotated[float, Field(gt=0)] = 0.2
    entropy_weight: Annotated[float, Field(ge=0)] = 0.005
    value_weight: Annotated[float, Field(ge=0)] = 0.5
    width: Annotated[int, whole(2, 4096)] = 64
    bfloat16: bool = Field(default_factory=has_fast_bfloat16)

    @model_validator(mode="after")
    def _no_lone_sample(self) -> Self:
        # A minibatch of one has no spread to normalise its advantage by.
        if self.envs * self.rollout_steps % self.minibatch == 1:
            raise InputError("minibatch: envs × rollout_steps would leave a last minibatch of one")
        return self


def build(
    env: VecEnv, settings: PpoSettings, seed: int, progress: Callable[[], float]
) -> tuple[MaskablePPO, RowNetwork, BaseCallback]:
    """The learner, its network, and the callback that it needs. `progress` runs from 0 to 1."""
    model = _RowPPO(
        RowPolicy,
        env,
        learning_rate=lambda _: settings.learning_rate * max(_FINAL_RATE, 1 - progress()),
        n_steps=settings.rollout_steps,
        batch_size=min(settings.minibatch, settings.envs * settings.rollout_steps),
        n_epochs=settings.epochs,
        gamma=settings.gamma,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip_range,
        policy_kwargs={"width": settings.width, "optimizer_kwargs": {"eps": 1e-5, "fused": True}},
        rollout_buffer_class=RowRolloutBuffer,
        seed=seed % 2**32,
        device="cpu",
    )
    assert isinstance(model.policy, RowPolicy)
    model.policy.network.low_precision = settings.bfloat16
    return model, model.policy.network, _Weighting(model, model.policy.network, settings, progress)


class _RowPPO(MaskablePPO):
    """Collects its rollouts from a `TerminalVecEnv` with no loop over the environments. The update is unchanged."""

    @torch.no_grad()
    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int, use_masking: bool = True
    ) -> bool:
        assert self.ep_info_buffer is not None
        observation: Any = self._last_obs
        rollout_buffer.reset()
        callback.on_rollout_start()
        for _ in range(n_rollout_steps):
            rows, counts = legal_rows(observation)
            context = observation["context"]
            actions, values, log_chances = self.policy(packed(rows, counts, context, self.device))
            actions = actions.cpu().numpy()
            observation, rewards, ended = env.step_arrays(actions)
            self.num_timesteps += env.num_envs
            self.ep_info_buffer.extend(env.finished_episodes(self.ep_info_buffer.maxlen))
            if not callback.on_step():
                return False
            rollout_buffer.add_rows(rows, counts)
            rollout_buffer.add(context, actions, rewards, self._last_episode_starts, values, log_chances)
            self._last_obs, self._last_episode_starts = observation, ended
        last = packed(*legal_rows(observation), observation["context"], self.device)
        rollout_buffer.compute_returns_and_advantage(self.policy.predict_values(last), ended)
        callback.on_rollout_end()
        return True


class _Weighting(BaseCallback):
    """Sets the loss's weights before each update."""

    def __init__(
        self, learner: MaskablePPO, network: RowNetwork, settings: PpoSettings, progress: Callable[[], float]
    ) -> None:
        super().__init__()
        self._learner, self._network, self._settings, self._progress = learner, network, settings, progress

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        # Returns shrink a hundredfold as the agent learns, and differ as much between problems.
        # Measured in their own size, the value loss keeps its weight against the policy's.
        size = float(np.sqrt(np.mean(self._learner.rollout_buffer.returns**2)))
        scale = _SCALE_MEMORY * float(self._network.value_scale) + (1 - _SCALE_MEMORY) * max(size, _LEAST_SCALE)
        self._network.rescale_values(scale)
        self._learner.vf_coef = self._settings.value_weight / scale**2
        self._learner.ent_coef = self._settings.entropy_weight * (1 - self._progress())

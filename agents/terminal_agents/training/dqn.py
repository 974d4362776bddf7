"""Stable-Baselines3's DQN with action masks, double Q-learning and multi-step returns, on packed observations."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import RolloutReturn
from stable_baselines3.dqn.policies import MultiInputPolicy
from torch import Tensor

from terminal_agents.inference.weights import MASKED_SCORE
from terminal_agents.network import RowNetwork
from terminal_agents.settings import DqnSettings
from terminal_agents.training.buffers import MAX_REPLAY_BYTES, Replay
from terminal_agents.training.experience import Experience, tensors
from terminal_agents.training.ppo import ADAM
from terminal_gym.errors import InputError

# A score of 1 is this fraction of the returns' size, because a single action changes the return only a little.
_ADVANTAGE_UNIT = 0.1
_WARM_UP_STEPS = 32


class RowQNetwork(BasePolicy):
    """A duelling Q-network: Q is the state's value plus the action's scaled score, less that of the best action."""

    def __init__(self, observation_space: Any, action_space: Any, width: int) -> None:
        super().__init__(observation_space, action_space)
        features, context = observation_space["candidates"].shape[1], observation_space["context"].shape[0]
        self.network = RowNetwork(features, context, width)

    def forward(self, observation: Mapping[str, Tensor]) -> Tensor:
        scores, value = self.network(observation)
        advantages = (scores - scores.amax(1, keepdim=True)) * (_ADVANTAGE_UNIT * self.network.value_scale)
        return (value + advantages).masked_fill(observation["mask"] == 0, MASKED_SCORE)

    def _predict(self, observation: Any, deterministic: bool = True) -> Tensor:
        return self.network(observation)[0].argmax(1)


class _RowQPolicy(MultiInputPolicy):
    def make_q_net(self) -> Any:
        return RowQNetwork(self.observation_space, self.action_space, *self.net_arch).to(self.device)


class RowDQN(DQN):
    """DQN that considers only legal actions: in the warm-up, when exploring, when greedy, and in the target.

    `progress` returns the fraction of the training that is done. Set `experience` before calling `learn`.
    """

    experience: Experience

    def __init__(self, env: Any, settings: DqnSettings, seed: int, device: str, progress: Callable[[], float]) -> None:
        observation_bytes = 4 * np.prod(env.observation_space["candidates"].shape)
        if 2 * float(observation_bytes) * settings.envs * (settings.return_steps + 1) > MAX_REPLAY_BYTES:
            raise InputError("envs × return_steps: too many for a replay buffer of 3.5 GB")
        super().__init__(
            _RowQPolicy,
            env,
            learning_rate=lambda _: settings.rate_at(progress()),
            buffer_size=1,  # `_replay` takes its place
            learning_starts=0,
            gradient_steps=settings.updates,
            policy_kwargs={"net_arch": [settings.width], "optimizer_kwargs": dict(ADAM)},
            seed=seed % 2**32,
            device=device,
        )
        assert isinstance(self.q_net.network, RowNetwork)
        self.network = self.q_net.network
        self._settings, self._progress, self._rng = settings, progress, np.random.default_rng(seed)
        self._replay = Replay(settings.replay // settings.envs, settings.return_steps, settings.gamma)

    @torch.no_grad()
    def collect_rollouts(self, env: Any, callback: BaseCallback, *arguments: Any, **options: Any) -> RolloutReturn:
        """Take one exploring step in all environments, and add it to the replay buffer."""
        observation = self.experience.observation
        self.exploration_rate = self._settings.exploration * (1 - 0.9 * self._progress())
        warming_up = self.num_timesteps < _WARM_UP_STEPS * env.num_envs and self._progress() < 0.01
        exploring = warming_up | (self._rng.random(env.num_envs) < self.exploration_rate)
        scores = self.network(tensors(observation, self.device))[0].cpu().numpy()
        # Noise on the scores explores the near-best actions, which a uniformly random action seldom finds.
        scores += self._settings.temperature * (1 - 0.9 * self._progress()) * self._rng.gumbel(size=scores.shape)
        actions = np.where(exploring, self._rng.integers(observation.counts), scores.argmax(1))
        self._replay.add(self.experience.step(actions))
        self.num_timesteps += env.num_envs
        return RolloutReturn(env.num_envs, 0, callback.on_step())

    def train(self, gradient_steps: int, batch_size: int = 0) -> None:
        """Make `gradient_steps` updates, each on one sampled step of all environments."""
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(gradient_steps if self._replay.ready else 0):
            if self._n_updates % self._settings.target_every == 0:
                self.q_net_target.load_state_dict(self.q_net.state_dict())
                target: Any = self.q_net_target.network
                target.low_precision, target.passes = self.network.low_precision, self.network.passes
            step, returns, next_observation, discounts = self._replay.sample(self._rng)
            targets = self.targets(self._on_device(returns), self._on_device(discounts), next_observation)
            scale = self.network.rescale_values(targets.cpu().numpy(), 0.01)
            actions, observation = self._on_device(step.actions), tensors(step.observation, self.device)
            with torch.no_grad():  # advantage learning (Bellemare et al., 2016) widens the gaps between Q-values
                target_q = self.q_net_target(observation)
                targets += self._settings.gap_weight * (target_q.gather(1, actions[:, None])[:, 0] - target_q.amax(1))
            q_taken = self.q_net(observation).gather(1, actions[:, None])[:, 0]
            loss = torch.nn.functional.mse_loss(q_taken / scale, targets / scale)
            self.policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self.q_net.parameters(), 1.0)
            self.policy.optimizer.step()
            self._n_updates += 1
            self.logger.record_mean("train/loss", loss.item())

    @torch.no_grad()
    def targets(self, returns: Tensor, discounts: Tensor, next_observation: Any) -> Tensor:
        """Compute double Q-learning targets: the online network picks the action, and the target network values it."""
        inputs = tensors(next_observation, self.device)
        best = self.q_net._predict(inputs)
        return returns + discounts * self.q_net_target(inputs).gather(1, best[:, None])[:, 0]

    def _on_device(self, array: Any) -> Tensor:
        return torch.from_numpy(array).to(self.device)

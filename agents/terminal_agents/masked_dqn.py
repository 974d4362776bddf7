"""Stable-Baselines3's DQN, restricted to the actions that the observation's mask allows."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3 import DQN
from torch import Tensor, nn

from terminal_agents.inference.weights import MASKED_SCORE
from terminal_gym.errors import InputError

_MOST_TRANSITIONS = 1_000_000  # Stable-Baselines3's default
_REPLAY_BYTES = 10**9


class MaskedDQN(DQN):
    """A Stable-Baselines3 `DQN` that never takes a masked action.

    It reads the observation's `mask` in the warm-up, when it explores, when it is greedy, and in the learning target.
    Save and load the whole model, with `save` and `MaskedDQN.load`: a policy that is saved alone does not mask.

    Args:
        policy: "MultiInputPolicy", or a subclass of Stable-Baselines3's `DQNPolicy`.
        env: An environment or a `VecEnv`, such as `TerminalVecEnv`, whose observation is a dict with a `mask`.
        learning_rate: The learning rate, or a function of the fraction of the training that remains.
        buffer_size: The number of transitions in the replay buffer. The default is as many as fit in 1 GB, up to a
            million.
        *arguments: The further arguments of `DQN`.
        **options: The further arguments of `DQN`, by name.

    Raises:
        InputError: The observation has no `mask` with one entry for each action.

    Example:
        >>> from terminal_agents import MaskedDQN, TerminalVecEnv
        >>> envs = TerminalVecEnv("TerminalGym/QuayCrane-v0", num_envs=4, preset="small", strict=True)
        >>> model = MaskedDQN("MultiInputPolicy", envs, gamma=1.0, seed=0).learn(256)
        >>> actions, _ = model.predict(envs.reset(), deterministic=True)
        >>> actions.shape
        (4,)
    """

    def __init__(
        self,
        policy: Any,
        env: Any,
        learning_rate: Any = 1e-4,
        buffer_size: int | None = None,
        *arguments: Any,
        **options: Any,
    ) -> None:
        # The default size depends on the observation space, so `_setup_model` replaces the 0.
        super().__init__(policy, env, learning_rate, buffer_size or 0, *arguments, **options)

    def _setup_model(self) -> None:
        parts: Any = self.observation_space.spaces if isinstance(self.observation_space, spaces.Dict) else {}
        assert isinstance(self.action_space, spaces.Discrete)
        if "mask" not in parts or parts["mask"].shape != (self.action_space.n,):
            raise InputError('MaskedDQN needs a dict observation whose "mask" has one entry for each action')
        if not self.buffer_size:
            transition_bytes = 2 * sum(int(np.prod(part.shape)) * part.dtype.itemsize for part in parts.values())
            self.buffer_size = min(_MOST_TRANSITIONS, _REPLAY_BYTES // transition_bytes)
        super()._setup_model()
        for network in (self.q_net, self.q_net_target):  # a hook serves the networks of any policy class
            network.register_forward_hook(_masked)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[NDArray[Any], Any]:
        """Choose a legal action for one observation, or for each in a batch.

        Args:
            observation: One observation or a batch.
            state: Unused; only recurrent policies have one.
            episode_start: Unused.
            deterministic: Whether always to take the best action. Otherwise, each action is a random legal one with
                the probability `exploration_rate`.

        Returns:
            The actions, and `state`.
        """
        actions, state = self.policy.predict(observation, state, episode_start, deterministic)
        if not deterministic:
            exploring = self.action_space.np_random.random(actions.shape) < self.exploration_rate
            actions = np.where(exploring, self._random_actions(observation), actions)
        return actions, state

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        if self.num_timesteps >= learning_starts:
            return super()._sample_action(learning_starts, action_noise, n_envs)
        actions = self._random_actions(self._last_obs)
        return actions, actions

    def _random_actions(self, observation: Any) -> NDArray[np.int64]:
        legal = np.asarray(observation["mask"]) != 0
        return np.where(legal, self.action_space.np_random.random(legal.shape), -1).argmax(-1)


def _masked(network: nn.Module, inputs: tuple[Any, ...], q_values: Tensor) -> Tensor:
    return q_values.masked_fill(inputs[0]["mask"] == 0, MASKED_SCORE)

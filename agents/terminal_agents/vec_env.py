"""Any terminal-gym environment as a native Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from terminal_gym.engine.batch import Observation
from terminal_gym.engine.driver import SAME_STEP
from terminal_gym.envs import common


class TerminalVecEnv(VecEnv):
    """Gives what `DummyVecEnv` over the single form would. It takes the same arguments as `gym.make`."""

    def __init__(self, env_id: str, num_envs: int = 1, render_mode: str | None = None, **arguments: Any) -> None:
        self.batch = batch = common.new_batch(env_id, num_envs, **arguments)
        self._actions = np.zeros(batch.size, np.int64)
        self.render_mode = common.checked_render_mode(render_mode)
        self.feature_names = batch.dynamics.features
        self.context_names = batch.dynamics.context
        super().__init__(batch.size, common.observation_space(batch), gym.spaces.Discrete(batch.max_rows))

    def reset(self) -> Observation:
        self.batch.seed(self._seeds)
        self._reset_seeds()
        self._reset_options()
        self.batch.restart()
        return self.batch.observe()

    def step_async(self, actions: NDArray[Any]) -> None:
        common.require_begun(self.batch)
        self._actions = self.batch.checked_actions(actions)

    def step_arrays(self, actions: NDArray[np.int64]) -> tuple[Observation, NDArray[np.float64], NDArray[np.bool_]]:
        """`step` without the infos, which take a dict for each environment."""
        batch = self.batch
        observation = batch.step(batch.checked_actions(actions), SAME_STEP)
        ended = batch.episodes["ended"].copy()
        return observation, batch.episodes["reward"].copy(), ended

    def finished_returns(self) -> list[float]:
        """Of the episodes that the last step ended."""
        return self.batch.episodes["paid"][self.batch.episodes["ended"]].tolist()

    def step_wait(self) -> VecEnvStepReturn:
        batch = self.batch
        observation, rewards, ended = self.step_arrays(self._actions)
        infos: list[dict[str, Any]] = [
            {"illegal_action": illegal, "TimeLimit.truncated": False} for illegal in batch.episodes["illegal"].tolist()
        ]
        for env in np.flatnonzero(ended):
            infos[env]["objective"] = float(batch.episodes["objective"][env])
            infos[env]["terminal_observation"] = batch.final_observation()
        return observation, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> NDArray[np.bool_]:
        """Which rows are legal now, one line an environment."""
        return self.batch.masks()

    def get_images(self) -> Sequence[NDArray[np.uint8]]:
        return [common.picture(self.batch, env) for env in range(self.num_envs)]

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise AttributeError("the environments are one object, so an attribute is set for all or none")
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"action_masks is the only method of single environments, not {method_name}")
        masks = self.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

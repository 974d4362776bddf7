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
    """A Stable-Baselines3 `VecEnv` that steps many episodes of one environment in compiled code.

    It gives the same observations, rewards and infos as a `DummyVecEnv` of `gym.make` environments, and is much faster.
    An episode that ends is reset within the same step. It reports its return and length, so no `Monitor` is needed.

    Args:
        env_id: An environment id, such as "TerminalGym/QuayCrane-v0", or the TOML file of a variant.
        num_envs: The number of environments.
        render_mode: "rgb_array" or None.
        **arguments: The other arguments of `gym.make`: `preset`, `instance`, `instances`, `reward`, `strict`, generator
            settings and modes.

    Attributes:
        feature_names: The names of the columns of the observation's `candidates`.
        context_names: The names of the entries of the observation's `context`.

    Raises:
        InputError: The environment is unknown, or an argument is invalid.

    Example:
        >>> import numpy as np
        >>> from terminal_agents import TerminalVecEnv
        >>> envs = TerminalVecEnv("TerminalGym/QuayCrane-v0", num_envs=4, preset="small")
        >>> envs.seed(0)
        [0, 1, 2, 3]
        >>> observation = envs.reset()
        >>> observation, rewards, dones, infos = envs.step(np.zeros(4, int))  # action 0 is always legal
        >>> rewards.shape, infos[0]["illegal_action"]
        ((4,), False)
    """

    def __init__(self, env_id: str, num_envs: int = 1, render_mode: str | None = None, **arguments: Any) -> None:
        self.batch = batch = common.new_batch(env_id, num_envs, **arguments)
        self._actions = np.zeros(batch.size, np.int64)
        self._lengths = np.zeros(batch.size, np.int64)  # the steps of each running or just ended episode
        self.render_mode = common.checked_render_mode(render_mode)
        self.feature_names = batch.dynamics.features
        self.context_names = batch.dynamics.context
        super().__init__(batch.size, common.observation_space(batch), gym.spaces.Discrete(batch.max_rows))

    def reset(self) -> Observation:
        """Start a new episode in every environment, with the seeds of the last call of `seed`, if any.

        Returns:
            The arrays `candidates`, `context` and `mask`, each with a first axis of length `num_envs`.
        """
        self.batch.seed(self._seeds)
        self._reset_seeds()
        self._reset_options()
        self.batch.restart()
        self._lengths[:] = 0
        return self.batch.observe()

    def step_async(self, actions: NDArray[Any]) -> None:
        """Store the actions that `step_wait` will take. `step` calls both methods.

        Args:
            actions: The index of a candidate action for each environment.

        Raises:
            InputError: There is not one integer for each environment, or an action lies outside the action space.
            ResetNeeded: `reset` has not been called.
        """
        common.require_reset(self.batch)
        self._actions = self.batch.checked_actions(actions)

    def step_arrays(self, actions: NDArray[np.int64]) -> tuple[Observation, NDArray[np.float64], NDArray[np.bool_]]:
        """Step all environments. This is faster than `step`, because it builds no info dicts.

        Args:
            actions: The index of a candidate action for each environment.

        Returns:
            The observations, the rewards as float64, and whether each episode has ended.

        Raises:
            InputError: An action lies outside the action space, or is masked while `strict` is set.
        """
        batch = self.batch
        restarted = batch.episodes["ended"].copy()
        observation = batch.step(batch.checked_actions(actions), SAME_STEP)
        self._lengths[restarted] = 0
        self._lengths += 1
        ended = batch.episodes["ended"].copy()
        return observation, batch.episodes["reward"].copy(), ended

    def finished_returns(self) -> list[float]:
        """Return the total reward of each episode that the last step ended."""
        return self.batch.episodes["episode_return"][self.batch.episodes["ended"]].tolist()

    def step_wait(self) -> VecEnvStepReturn:
        """Take the actions that `step_async` stored.

        Returns:
            The observations, the rewards as float32, whether each episode has ended, and an info dict for each
            environment. Every info has `illegal_action` and `objective`, which is infinite until the end. It then gains
            `terminal_observation`, and the observation is the first of the next episode. The key `episode` then holds
            the return `r` and the length `l`, from which Stable-Baselines3 logs `ep_rew_mean` and `ep_len_mean`.

        Raises:
            InputError: An action is masked, and `strict` is set.
        """
        batch = self.batch
        observation, rewards, ended = self.step_arrays(self._actions)
        infos: list[dict[str, Any]] = [
            {"illegal_action": illegal, "objective": common.NO_OBJECTIVE, "TimeLimit.truncated": False}
            for illegal in batch.episodes["illegal"].tolist()
        ]
        for env in np.flatnonzero(ended):
            infos[env]["objective"] = float(batch.episodes["objective"][env])
            infos[env]["terminal_observation"] = batch.final_observation()
            infos[env]["episode"] = {"r": float(batch.episodes["episode_return"][env]), "l": int(self._lengths[env])}
        return observation, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> NDArray[np.bool_]:
        """Return a Boolean array (environments × actions) that is true for each legal action."""
        return self.batch.masks()

    def get_images(self) -> Sequence[NDArray[np.uint8]]:
        """Return an RGB picture (height × width × 3) of each environment's schedule so far."""
        return [common.picture(self.batch, env) for env in range(self.num_envs)]

    def close(self) -> None:
        """Do nothing, because the environments hold no resources."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Read an attribute. Each environment has its own `instance`, and they share all other attributes.

        Args:
            attr_name: The attribute's name.
            indices: The environments to read it for, or None for all.

        Returns:
            The value for each of those environments.

        Raises:
            ResetNeeded: `instance` is read before `reset` has been called.
        """
        if attr_name == "instance":
            common.require_reset(self.batch)
            envs = range(self.num_envs)
            return [self.batch.instance(envs[env]).as_planned() for env in self._get_indices(indices)]
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute, which all the environments share.

        Args:
            attr_name: The attribute's name.
            value: Its new value.
            indices: Must be None.

        Raises:
            AttributeError: `indices` is not None.
        """
        if indices is not None:
            raise AttributeError("the environments are one object, so an attribute is set for all or none")
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> Any:
        """Call a method of the individual environments. The only one is `action_masks`, which sb3-contrib calls.

        Args:
            method_name: Must be "action_masks".
            *args: Ignored.
            indices: The environments to call it for, or None for all.
            **kwargs: Ignored.

        Returns:
            A Boolean array with the mask of each of those environments.

        Raises:
            AttributeError: `method_name` names another method.
        """
        if method_name != "action_masks":
            raise AttributeError(f"action_masks is the only method of single environments, not {method_name}")
        masks = self.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Report that no environment has a wrapper.

        Args:
            wrapper_class: Ignored.
            indices: The environments to report on, or None for all.

        Returns:
            False for each of those environments.
        """
        return [False for _ in self._get_indices(indices)]

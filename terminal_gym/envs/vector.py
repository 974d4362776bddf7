"""The environment that `gym.make_vec` returns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from terminal_gym.base.schema import whole_number
from terminal_gym.engine.batch import Observation
from terminal_gym.engine.driver import HOLD, NEXT_STEP, ON_REQUEST, RESTART, SAME_STEP
from terminal_gym.engine.streams import checked_seed
from terminal_gym.envs import common
from terminal_gym.errors import InputError, located, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result

Info = dict[str, Any]

_RESTARTS = {AutoresetMode.NEXT_STEP: NEXT_STEP, AutoresetMode.SAME_STEP: SAME_STEP, AutoresetMode.DISABLED: ON_REQUEST}
# The attributes of a single environment that all have in common, and their names here.
_SHARED = {name: name for name in ("feature_names", "context_names", "render_mode", "metadata", "spec")}
_SHARED |= {name: f"single_{name}" for name in ("observation_space", "action_space")}


class TerminalVectorEnv(VectorEnv[Observation, Any, Any]):
    """A vector environment that steps all its episodes in one compiled call. Create it with `gym.make_vec`.

    It gives the same episodes as Gymnasium's `SyncVectorEnv` over `TerminalEnv` would, on any number of threads.
    Actions and rewards are as in `TerminalEnv`. Below, *N* is `num_envs`, *A* the size of one action space, *F* the
    number of features of an action, and *C* the number of context features.

    | Array | Shape | Type | Contents |
    | --- | --- | --- | --- |
    | `observations["candidates"]` | (*N*, *A*, *F*) | float32, −1 to 1 | Each legal action's features, then zeros |
    | `observations["context"]` | (*N*, *C*) | float32, −1 to 1 | Features of each state as a whole |
    | `observations["mask"]` | (*N*, *A*) | int8 | 1 for each legal action, and 0 for the padding |
    | `actions` | (*N*,) | Any integer type | The index of a row of `candidates` |
    | `rewards` | (*N*,) | float64 | The reward of the step |
    | `terminated` | (*N*,) | bool | Whether the episode ended in this step |
    | `truncated` | (*N*,) | bool | Whether the episode reached `max_episode_steps` in this step |

    Later steps never change the arrays that were returned. `set_threads` limits the number of threads.

    Args:
        env_id: The environment's id, which `gym.make_vec` passes on.
        num_envs: The number of episodes that run side by side.
        autoreset_mode: When a finished episode is replaced: "NextStep", "SameStep" or "Disabled", or that member of
            Gymnasium's `AutoresetMode`. "SameStep" discards the schedule before `result_of` can return it.
        render_mode: "rgb_array" to enable `render`, or None.
        max_episode_steps: Truncate each episode after this many steps, as `gym.make` does. With None, never.
        **arguments: As for `TerminalEnv`: one of `preset`, `instance` and `instances`; `order`; `reward`; `strict`;
            any generator setting; and any mode of the problem.

    Attributes:
        autoreset_mode (AutoresetMode): When a finished episode is replaced.
        single_observation_space (spaces.Dict): The observation space of one environment.
        single_action_space (spaces.Discrete): The indices from 0 to *A* − 1.
        feature_names (tuple[str, ...]): The names of the *F* columns of `candidates`.
        context_names (tuple[str, ...]): The names of the *C* columns of `context`.

    Raises:
        InputError: An argument is unknown or invalid, or the batch would take more than half of the machine's memory.

    Example:
        >>> import gymnasium as gym
        >>> import terminal_gym as tg
        >>> envs = gym.make_vec("TerminalGym/QuayCrane-v0", num_envs=4, preset="small")
        >>> observations, infos = envs.reset(seed=0)
        >>> first_legal = envs.action_masks().argmax(1)
        >>> observations, rewards, terminated, truncated, infos = envs.step(first_legal)
        >>> rewards.shape, observations["candidates"].dtype
        ((4,), dtype('float32'))
    """

    metadata = common.METADATA

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown("autoreset mode", autoreset_mode, (mode.value for mode in AutoresetMode)) from None
        self._batch = common.new_batch(env_id, num_envs, **arguments)
        with located("max_episode_steps"):  # for Gymnasium, -1 means no limit too
            self._step_limit = 0 if max_episode_steps in (None, -1) else whole_number(max_episode_steps, 1, 2**62)
        self._steps = np.zeros(self._batch.size, np.int64)  # of each episode; counted only under a limit
        self._env_id, self._modes = env_id, common.modes_in(self._batch, arguments)
        self.num_envs = self._batch.size
        self.metadata = common.METADATA | {"autoreset_mode": self.autoreset_mode}
        self.render_mode = common.checked_render_mode(render_mode)
        self.single_observation_space = common.observation_space(self._batch)
        self.single_action_space = spaces.Discrete(self._batch.max_rows)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.feature_names = self._batch.dynamics.features
        self.context_names = self._batch.dynamics.context

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start a new episode in every environment, or in some of them.

        Args:
            seed: One number *s*, which seeds the environments with *s*, *s* + 1 and so on, or a list of *N* seeds.
                With None, alone or in the list, the current random stream continues.
            options: `{"reset_mask": mask}` resets only the environments for which `mask`, *N* booleans, is true.
                `{"instance": instance}` has each environment that is reset play that instance for one episode.

        Returns:
            The observations of all *N* environments, and an info dict with the keys of `step` and no valid entry.

        Raises:
            InputError: A seed is invalid, the reset mask has the wrong shape or type or is all false, or the instance
                is invalid or does not fit the environment.
        """
        chosen = self._reset_mask(options)
        instance = common.chosen_instance(self._batch, self._env_id, self._modes, options)
        seeds = self._seeds(seed)
        self._batch.seed([seed if wanted else None for seed, wanted in zip(seeds, chosen, strict=True)])
        super().reset(seed=None if seeds[0] is None else checked_seed(seeds[0]))
        if instance is None:
            self._batch.restart(chosen)
        else:
            self._batch.restart_on(instance, chosen)
        self._steps[chosen] = 0
        none = np.zeros(self.num_envs, bool)
        return self._batch.observe(), self._info(none, none)

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, Info]:
        """Take one action in each environment.

        With "NextStep", an environment whose episode has ended ignores its action, restarts, and gets a reward of 0.

        Args:
            actions: *N* integers from 0 to *A* − 1. A masked action is replaced by action 0, unless `strict` is set.

        Returns:
            `(observations, rewards, terminated, truncated, infos)`. `infos` always has `illegal_action` (bool) and
            `objective` (float64), each of shape (*N*,). As usual in Gymnasium, `_illegal_action` and `_objective` say
            which entries are valid, and the others are 0. An objective is valid only where an episode ended. With
            "SameStep", the finished episodes' values are under `final_info`, and their last observations under
            `final_obs`.

        Raises:
            InputError: The actions have the wrong shape or type, or one is outside the action space, or one is masked
                and `strict` is set.
            ResetNeeded: `reset` has not been called, or autoreset is disabled and a finished episode was not reset.
        """
        batch = self._batch
        common.require_reset(batch)
        mode, rows = self.autoreset_mode, batch.checked_actions(actions)
        if mode is AutoresetMode.DISABLED and (over := (batch.rows == 0) | self._at_limit()).any():
            raise ResetNeeded(f"environment {over.argmax()} has ended; reset it with options['reset_mask']")
        if self._step_limit:
            rows = np.where(self._at_limit(), RESTART, rows)
        observation = batch.step(rows, _RESTARTS[mode])
        episodes = batch.episodes
        if self._step_limit:
            self._steps = np.where(episodes["stepped"], self._steps + 1, 0)
        rewards, ended, truncated = episodes["reward"].copy(), episodes["ended"].copy(), self._at_limit()
        if mode is not AutoresetMode.SAME_STEP:
            return observation, rewards, ended, truncated, self._info(episodes["stepped"], ended)
        over = ended | truncated
        info = self._info(~over, np.zeros(batch.size, bool))
        if over.any():
            info |= self._final_info(observation, ended, over)
            self._steps[over] = 0
            if (cut_short := over & ~ended).any():
                observation = batch.step(np.where(cut_short, RESTART, HOLD))
        return observation, rewards, ended, truncated, info

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each environment, or read an attribute, as `SyncVectorEnv.call` does.

        Args:
            name: The methods `action_masks`, `describe_actions`, `result`, `realised_instance` and `render`, or the
                attributes `instance`, `feature_names`, `context_names`, `observation_space`, `action_space`,
                `render_mode`, `metadata` and `spec`, as `TerminalEnv` has them.
            *args: The method's arguments.
            **kwargs: The method's keyword arguments.

        Returns:
            One value for each environment.

        Raises:
            AttributeError: `name` is none of those.
        """
        batch, envs = self._batch, range(self.num_envs)
        if name in _SHARED:
            return (getattr(self, _SHARED[name]),) * self.num_envs
        if name == "action_masks":
            return tuple(self.action_masks(*args, **kwargs))
        if name == "render":
            return self.render(*args, **kwargs) or (None,) * self.num_envs
        methods: dict[str, Any] = {
            "describe_actions": batch.describe_actions,
            "instance": self.instance_of,
            "result": self.result_of,
            "realised_instance": self.realised_instance_of,
        }
        if name not in methods:
            known = ", ".join(["action_masks", "render", *methods, *_SHARED])
            raise AttributeError(f"the environments of a batch have no {name!r}; they have {known}")
        common.require_reset(batch)
        return tuple(methods[name](env, *args, **kwargs) for env in envs)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute of each environment, as `SyncVectorEnv.get_attr` does.

        Args:
            name: One of the names that `call` takes.

        Returns:
            One value for each environment.

        Raises:
            AttributeError: `call` does not take the name.
        """
        return self.call(name)

    def render(self) -> Any:
        """Draw each environment's schedule so far.

        Returns:
            A tuple of *N* uint8 RGB arrays of shape (560, 1000, 3), or None if there is no `render_mode`.
        """
        if self.render_mode is None:
            return None
        return tuple(common.picture(self._batch, env) for env in range(self.num_envs))

    def action_masks(self) -> NDArray[np.bool_]:
        """Return the masks as booleans of shape (*N*, *A*)."""
        return self._batch.masks()

    def instance_of(self, env: int) -> Instance:
        """Return the instance of one environment's running or just finished episode, with its planned times.

        Args:
            env: The index of the environment, from 0.

        Raises:
            ResetNeeded: `reset` has not been called.
        """
        common.require_reset(self._batch)
        return self._batch.instance(env).as_planned()

    def realised_instance_of(self, env: int) -> Instance:
        """Return the instance of one environment's finished episode, with the times that actually occurred.

        It differs from `instance_of(env)` only in a stochastic environment.

        Args:
            env: The index of the environment, from 0.

        Raises:
            NoScheduleError: The episode has not ended, or the environment has already restarted.
            ResetNeeded: `reset` has not been called.
        """
        return common.realised_instance(self._batch, env)

    def result_of(self, env: int) -> Result:
        """Return the schedule of one environment's finished episode, which has passed the checker.

        Args:
            env: The index of the environment, from 0.

        Raises:
            NoScheduleError: The episode has not ended, or the environment has already restarted.
            InvalidScheduleError: The problem's dynamics built a schedule that its checker rejects.
            ResetNeeded: `reset` has not been called.
        """
        return common.finished_result(self._batch, env)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return common.copy_sharing_spec(self, memo)

    def _info(self, stepped: NDArray[np.bool_], ended: NDArray[np.bool_]) -> Info:
        episodes = self._batch.episodes
        return {
            "illegal_action": episodes["illegal"] & stepped,
            "_illegal_action": stepped.copy(),
            "objective": np.where(ended, episodes["objective"], 0.0),
            "_objective": ended.copy(),
        }

    def _at_limit(self) -> NDArray[np.bool_]:
        return self._steps >= self._step_limit if self._step_limit else np.zeros(self.num_envs, bool)

    def _final_info(self, observation: Observation, ended: NDArray[np.bool_], over: NDArray[np.bool_]) -> Info:
        """Describe the episodes that are `over`. Those that `ended` have restarted, and the truncated ones not yet."""
        final_observations = np.full(self.num_envs, None, object)
        final_observations[ended] = self._batch.final_observation()
        for env in np.flatnonzero(over & ~ended):
            final_observations[env] = {name: array[env] for name, array in observation.items()}
        return {
            "final_obs": final_observations,
            "_final_obs": over.copy(),
            "final_info": self._info(over, ended),
            "_final_info": over.copy(),
        }

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            first = checked_seed(seed)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(f"seed: give one number or {self.num_envs}, not {len(seed)}")
        return list(seed)

    def _reset_mask(self, options: dict[str, Any] | None) -> NDArray[np.bool_]:
        if not options or "reset_mask" not in options:
            return np.ones(self.num_envs, bool)
        chosen = np.asarray(options["reset_mask"])
        if chosen.dtype != bool or chosen.shape != (self.num_envs,) or not chosen.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not all false")
        return chosen

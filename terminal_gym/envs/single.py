"""The environment that `gym.make` returns."""

import copy
import operator
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from terminal_gym.engine.batch import Observation, Snapshot
from terminal_gym.engine.driver import HOLD, RESTART
from terminal_gym.envs import common
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result


class TerminalEnv(gym.Env[Observation, Any]):
    """A Gymnasium environment in which each episode builds one schedule. Create it with `gym.make(env_id, ...)`.

    An observation is a dict of three arrays. *A* is the size of the action space, *F* the number of features of an
    action, and *C* the number of context features.

    | Key | Shape | Type | Contents |
    | --- | --- | --- | --- |
    | `candidates` | (*A*, *F*) | float32, −1 to 1 | One row of features for each legal action, then rows of zeros |
    | `context` | (*C*,) | float32, −1 to 1 | Features of the state as a whole |
    | `mask` | (*A*,) | int8 | 1 for each legal action, and 0 for the padding |

    An action is the index of a row of `candidates`. The legal actions always come first, so an index has no fixed
    meaning. The mask is never empty: an episode's last observation has one legal row of zeros. Later steps never change
    the arrays that were returned.

    The dense reward is (bound before the step − bound after it) / max(bound at the start, 1), where the bound is a
    lower bound on the objective that the episode can still reach. Some problems use an estimate in its place. The
    sparse reward is 0 until the last step, which receives the whole return.

    Give at most one of `preset`, `instance` and `instances`.

    Args:
        env_id: The environment's id, which `gym.make` passes on.
        render_mode: "rgb_array" to enable `render`, or None.
        **arguments: The keywords below, any generator setting such as `tasks=30`, and any mode of the problem.

    Keyword Args:
        preset (str): The preset that each episode's instance is sampled from. The default is the environment's own,
            which is "medium" for the built-in ones.
        instance (Instance | PathLike | dict): The instance of every episode. The spaces are sized to fit it.
        instances (Sequence | PathLike): A list of instances or files, or a folder. Each episode has one of them.
        order (str): With "random", the default, each episode samples one of `instances`. With "cycle", they are played
            in turn, and `reset` with a seed goes back to the first.
        reward (str | Callable): "dense", "sparse", or a function of a `Step`. The default is "dense", unless a variant
            has its own.
        strict (bool): Whether a masked action raises an error. By default, it is replaced by action 0.

    Attributes:
        observation_space (gym.spaces.Dict): The space of the three arrays above.
        action_space (gym.spaces.Discrete): The indices from 0 to *A* − 1.
        feature_names (tuple[str, ...]): The names of the *F* columns of `candidates`.
        context_names (tuple[str, ...]): The names of the *C* entries of `context`.

    Raises:
        InputError: An argument is unknown or invalid, or an instance belongs in another environment. For an unknown
            keyword, the error is a `TypeError` too.

    Example:
        >>> import gymnasium as gym
        >>> import terminal_gym as tg
        >>> env = gym.make("TerminalGym/QuayCrane-v0", preset="small")
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:
        ...     observation, reward, terminated, truncated, info = env.step(0)
        >>> env.unwrapped.result().objective == info["objective"]
        True
    """

    metadata = common.METADATA

    def __init__(self, env_id: str, render_mode: str | None = None, **arguments: Any) -> None:
        self._batch = common.new_batch(env_id, 1, **arguments)
        self._env_id, self._modes = env_id, common.modes_in(self._batch, arguments)
        self._running = False
        self.render_mode = common.checked_render_mode(render_mode)
        self.observation_space = common.observation_space(self._batch)
        self.action_space = gym.spaces.Discrete(self._batch.max_rows)
        self.feature_names = self._batch.dynamics.features
        self.context_names = self._batch.dynamics.context

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start a new episode.

        Args:
            seed: A whole number from 0 to 2⁶⁴ − 1. With a preset, it selects the instance that `generate` returns for
                that seed. With None, the current random stream continues.
            options: `{"instance": instance}` plays that instance, path or dict for this one episode, in the
                environment's modes. Other keys are ignored.

        Returns:
            The first observation, and an info dict with the same keys as that of `step`.

        Raises:
            InputError: The seed or the instance is invalid, or the instance belongs in another environment or can have
                more legal actions than the action space holds.
        """
        instance = common.chosen_instance(self._batch, self._env_id, self._modes, options)
        if seed is not None:
            self._batch.seed([seed])
        super().reset(seed=None if seed is None else int(seed))
        if instance is not None:
            self._batch.restart_on(instance, np.ones(1, bool))
        self._running = True
        observation = self._batch.step_single(RESTART if instance is None else HOLD)
        return observation, {"illegal_action": False, "objective": common.NO_OBJECTIVE}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take an action, and then any following actions that are the only legal one.

        Args:
            action: An integer from 0 to *A* − 1. A masked action is replaced by action 0, unless `strict` is set.

        Returns:
            `(observation, reward, terminated, truncated, info)`. `truncated` is always False.
            `info["illegal_action"]` says whether the action was masked. `info["objective"]` holds the objective at
            the last step, and infinity before it.

        Raises:
            InputError: The action is outside the action space, or is masked and `strict` is set.
            ResetNeeded: No episode is running.
        """
        batch = self._batch
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        try:
            row = operator.index(action)
        except TypeError:
            raise InputError(f"an action is one whole number, not {action!r}") from None
        if not 0 <= row < batch.max_rows:
            raise batch.out_of_range(row)
        observation = batch.step_single(row)
        # The last five fields of `driver.EPISODE`, read in one call for speed.
        reward, objective, _, illegal, ended = batch.episodes.item(0)[-5:]
        self._running = not ended
        info = {"illegal_action": illegal, "objective": objective if ended else common.NO_OBJECTIVE}
        return observation, reward, ended, False, info

    def get_state(self) -> Snapshot:
        """Take a snapshot of this moment, for `set_state`. Its cost does not depend on the number of `instances`.

        The snapshot includes the random stream and a stochastic episode's hidden future. It includes neither the state
        of wrappers nor anything that a reward function of your own remembers.

        Returns:
            An opaque object that later steps never change. It is not a file format: other versions may not take it.

        Raises:
            InputError: The episode is written in plain Python, and `copy.deepcopy` cannot copy it.
            ResetNeeded: `reset` has not been called.

        Example:
            >>> import gymnasium as gym
            >>> import terminal_gym as tg
            >>> env = gym.make("TerminalGym/QuayCrane-v0", preset="small").unwrapped
            >>> observation, info = env.reset(seed=0)
            >>> state = env.get_state()
            >>> reward = env.step(1)[1]
            >>> observation = env.set_state(state)
            >>> env.step(1)[1] == reward
            True
        """
        common.require_reset(self._batch)
        return self._batch.snapshot()

    def set_state(self, state: Snapshot) -> Observation:
        """Go back to the moment of a snapshot. This works any number of times, also after the end or a `reset`.

        Args:
            state: What `get_state` returned, on this environment or on a copy or fork of it.

        Returns:
            The observation at that moment.

        Raises:
            InputError: `state` is not a snapshot, or belongs to another environment.
        """
        self._batch.restore(state)
        self._running = self._batch.rows.item(0) > 0
        return self._batch.step_single(HOLD)

    def fork(self, seed: int) -> Self:
        """Return a copy with the same past and observation, whose hidden future is sampled afresh.

        The times of work not yet begun, the rest of the work under way, and the coming breakdowns and repairs are all
        sampled given only what has happened so far. A fork therefore reveals nothing about this environment's future,
        whereas `copy.deepcopy` and `get_state` keep it. In a deterministic environment, a fork is a plain copy.

        Args:
            seed: A whole number from 0 to 2⁶⁴ − 1. The same past and seed give the same fork.

        Returns:
            The new environment, without wrappers. This one is unchanged.

        Raises:
            InputError: The seed is invalid.
            ResetNeeded: `reset` has not been called.

        Example:
            >>> import gymnasium as gym
            >>> import terminal_gym as tg
            >>> env = gym.make("TerminalGym/LiveAgvLoading-v0", preset="small").unwrapped
            >>> observation, info = env.reset(seed=0)
            >>> env.fork(1).describe_actions() == env.describe_actions()
            True
        """
        common.require_reset(self._batch)
        forked = copy.deepcopy(self)
        forked._batch.resample_future(0, seed)
        return forked

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return common.copy_sharing_spec(self, memo)

    def render(self) -> Any:
        """Draw the schedule so far.

        Returns:
            A uint8 RGB array of shape (560, 1000, 3), or None if there is no `render_mode`.
        """
        return common.picture(self._batch, 0) if self.render_mode else None

    def action_masks(self) -> NDArray[np.bool_]:
        """Return the mask as booleans of shape (*A*,), which is what sb3-contrib's `MaskablePPO` expects."""
        return self._batch.masks()[0]

    def describe_actions(self) -> list[str]:
        """Say what each legal action would do, using the instance's own ids.

        Returns:
            One description for each legal action, in the order of the rows. The list is empty once the episode ends.

        Raises:
            ResetNeeded: `reset` has not been called.
        """
        common.require_reset(self._batch)
        return self._batch.describe_actions(0)

    @property
    def instance(self) -> Instance:
        """The instance of the running or just finished episode. A stochastic environment gives the planned times."""
        common.require_reset(self._batch)
        return self._batch.instance(0).as_planned()

    def realised_instance(self) -> Instance:
        """Return the finished episode's instance with the times that actually occurred.

        `result()` is a schedule for this instance. It differs from `instance` only in a stochastic environment.

        Raises:
            NoScheduleError: The episode has not ended.
            ResetNeeded: `reset` has not been called.
        """
        return common.realised_instance(self._batch, 0)

    def result(self) -> Result:
        """Return the finished episode's schedule, which has passed the checker.

        Raises:
            NoScheduleError: The episode has not ended.
            InvalidScheduleError: The problem's dynamics built a schedule that its checker rejects.
            ResetNeeded: `reset` has not been called.
        """
        return common.finished_result(self._batch, 0)

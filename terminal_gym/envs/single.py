"""The environment that `gym.make` returns."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from terminal_gym.engine.batch import Observation
from terminal_gym.engine.driver import RESTART
from terminal_gym.envs import common
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result


class TerminalEnv(gym.Env[Observation, Any]):
    """One episode at a time. The arguments are listed in docs/environments.md."""

    metadata = common.METADATA

    def __init__(self, env_id: str, render_mode: str | None = None, **arguments: Any) -> None:
        self._batch = common.new_batch(env_id, 1, **arguments)
        self._running = False
        self.render_mode = common.checked_render_mode(render_mode)
        self.observation_space = common.observation_space(self._batch)
        self.action_space = gym.spaces.Discrete(self._batch.max_rows)
        self.feature_names = self._batch.dynamics.features
        self.context_names = self._batch.dynamics.context

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if seed is not None:
            self._batch.seed([seed])
        super().reset(seed=None if seed is None else int(seed))
        self._running = True
        return self._batch.step_alone(RESTART), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self._batch
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        try:
            row = operator.index(action)
        except TypeError:
            raise InputError(f"an action is one whole number, not {action!r}") from None
        if not 0 <= row < batch.max_rows:
            raise batch.out_of_range(row)
        observation = batch.step_alone(row)
        reward, objective, _, illegal, ended = batch.episodes.item(0)[-5:]
        self._running = not ended
        info = {"illegal_action": illegal, "objective": objective} if ended else {"illegal_action": illegal}
        return observation, reward, ended, False, info

    def render(self) -> Any:
        return common.picture(self._batch, 0) if self.render_mode else None

    def action_masks(self) -> NDArray[np.bool_]:
        """Which rows are legal now."""
        return self._batch.masks()[0]

    def describe_actions(self) -> list[str]:
        """What each legal row would do, in the instance's own ids."""
        common.require_begun(self._batch)
        return self._batch.describe_rows(0)

    @property
    def instance(self) -> Instance:
        """The instance of the running or just finished episode."""
        common.require_begun(self._batch)
        return self._batch.instance(0).as_planned()

    def realised_instance(self) -> Instance:
        """The finished episode's instance with the times that it really had. `result()` is a schedule of this."""
        return common.realised_instance(self._batch, 0)

    def result(self) -> Result:
        """The finished episode's schedule, checked."""
        return common.finished_result(self._batch, 0)

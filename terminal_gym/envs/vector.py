"""The environment that `gym.make_vec` returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from terminal_gym.engine.batch import Observation
from terminal_gym.engine.driver import NEXT_STEP, ON_REQUEST, SAME_STEP
from terminal_gym.engine.streams import checked_seed
from terminal_gym.envs import common
from terminal_gym.errors import InputError, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result

Info = dict[str, Any]

_RESTARTS = {AutoresetMode.NEXT_STEP: NEXT_STEP, AutoresetMode.SAME_STEP: SAME_STEP, AutoresetMode.DISABLED: ON_REQUEST}


class TerminalVectorEnv(VectorEnv[Observation, Any, Any]):
    """Steps all episodes in compiled code, and gives what `SyncVectorEnv` over the single form would."""

    metadata = common.METADATA

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        try:
            self._mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown("autoreset mode", autoreset_mode, (mode.value for mode in AutoresetMode)) from None
        self._batch = common.new_batch(env_id, num_envs, **arguments)
        self.num_envs = self._batch.size
        self.metadata = common.METADATA | {"autoreset_mode": self._mode}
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
        chosen = self._reset_mask(options)
        seeds = self._seeds(seed)
        self._batch.seed([seed if wanted else None for seed, wanted in zip(seeds, chosen, strict=True)])
        super().reset(seed=None if seeds[0] is None else checked_seed(seeds[0]))
        self._batch.restart(chosen)
        return self._batch.observe(), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, Info]:
        batch = self._batch
        common.require_begun(batch)
        if self._mode is AutoresetMode.DISABLED and not batch.rows.all():
            raise ResetNeeded(f"environment {batch.rows.argmin()} has ended; reset it with options['reset_mask']")
        observation = batch.step(batch.checked_actions(actions), _RESTARTS[self._mode])
        ended = batch.episodes["ended"].copy()
        if self._mode is AutoresetMode.SAME_STEP:
            info = self._info(~ended, np.zeros(batch.size, bool)) | self._final_info(ended)
        else:
            info = self._info(batch.episodes["stepped"], ended)
        return observation, batch.episodes["reward"].copy(), ended, np.zeros(batch.size, bool), info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(common.picture(self._batch, env) for env in range(self.num_envs))

    def action_masks(self) -> NDArray[np.bool_]:
        """Which rows are legal now, one line an environment."""
        return self._batch.masks()

    def instance_of(self, env: int) -> Instance:
        """The instance of one environment's running or just finished episode."""
        common.require_begun(self._batch)
        return self._batch.instance(env).as_planned()

    def realised_instance_of(self, env: int) -> Instance:
        """One environment's finished instance with the times that it really had."""
        return common.realised_instance(self._batch, env)

    def result_of(self, env: int) -> Result:
        """One environment's finished schedule, checked. It is gone once that environment restarts."""
        return common.finished_result(self._batch, env)

    def _info(self, stepped: NDArray[np.bool_], ended: NDArray[np.bool_]) -> Info:
        episodes = self._batch.episodes
        info: Info = {}
        if stepped.any():
            info |= {"illegal_action": episodes["illegal"] & stepped, "_illegal_action": stepped.copy()}
        if ended.any():
            info |= {"objective": episodes["objective"].copy(), "_objective": ended.copy()}
        return info

    def _final_info(self, ended: NDArray[np.bool_]) -> Info:
        if not ended.any():
            return {}
        final_observations = np.full(self.num_envs, None, object)
        final_observations[ended] = self._batch.final_observation()
        return {
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": self._info(ended, ended),
            "_final_info": ended.copy(),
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

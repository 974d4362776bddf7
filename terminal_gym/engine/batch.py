"""A batch of episodes. Every form of environment, and every solver that plays one, is a thin layer on this."""

import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_gym.engine.driver import EPISODE, driver_for
from terminal_gym.engine.sources import Source
from terminal_gym.engine.states import new_states, state_at, state_bytes
from terminal_gym.engine.streams import new_streams, pick
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.instance import Instance
from terminal_gym.limits import require_memory
from terminal_gym.result import Result
from terminal_gym.schema import whole_number

Observation = dict[str, NDArray[Any]]

_REWARDS = ("dense", "sparse")
_MAX_SIZE = 10**9


class Batch:
    """`size` episodes side by side. The legal rows of each are always its first ones."""

    def __init__(self, source: Source, size: int, *, reward: str = "dense", strict: bool = False) -> None:
        if reward not in _REWARDS:
            raise unknown("reward", reward, _REWARDS)
        with located("num_envs"):
            self.size = whole_number(size, 1, _MAX_SIZE)
        self.source = source
        self.dynamics = source.problem.dynamics
        self.max_rows: int = source.sizes.rows
        require_memory(f"{self.size:,} environments", self.size * episode_bytes(source))
        self.states = new_states(self.dynamics, source.sizes, self.size)
        self.episodes = np.zeros(self.size, EPISODE)
        self.begun = np.zeros(self.size, np.int64)  # episodes since the last seeding
        self._sparse = reward == "sparse"
        self._strict = strict
        self._picks = np.zeros(self.size, np.int64)
        first_seed = secrets.randbits(62)
        self._streams = new_streams(range(first_seed, first_seed + self.size))

    @property
    def rows(self) -> NDArray[np.int64]:
        """How many rows each episode has on offer: 0 where it has ended."""
        return self.episodes["rows"]

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Seed each environment. None leaves its stream running."""
        envs = [env for env, seed in enumerate(seeds) if seed is not None]
        self._streams[envs] = new_streams(seed for seed in seeds if seed is not None)
        self.begun[envs] = 0

    def restart(self, chosen: NDArray[np.bool_] | None = None) -> None:
        """Begin a new episode in the chosen environments, or in all."""
        envs = np.arange(self.size) if chosen is None else np.flatnonzero(chosen)
        if len(envs) == 0:
            return
        self._picks[envs] = picks = pick(self._streams, envs, self.source.choices)
        self.source.fill(self.states, self._streams, envs, picks)
        driver_for(self.source.problem).begin(self.states, self.episodes, envs)
        self.begun[envs] += 1

    def checked_actions(self, actions: Any) -> NDArray[np.int64]:
        """A user's actions, fit for `advance`."""
        rows = np.asarray(actions)
        if rows.dtype.kind not in "iu" or rows.shape != (self.size,):
            raise InputError(f"actions must be {self.size} whole numbers, not {quote(rows.tolist())}")
        if rows.min() < 0 or rows.max() >= self.max_rows:
            raise self.out_of_range(rows[(rows < 0) | (rows >= self.max_rows)][0])
        return np.ascontiguousarray(rows, np.int64)

    def out_of_range(self, action: int) -> InputError:
        return InputError(f"action {action} is out of range; rows run from 0 to {self.max_rows - 1}")

    def advance(self, actions: NDArray[np.int64]) -> None:
        """Take one row in each running episode. The outcome is in `episodes`."""
        if self._strict:
            for env in np.flatnonzero((actions >= self.rows) & (self.rows > 0)):
                raise InputError(
                    f"action {actions[env]} is illegal; the mask allows rows 0 to {self.rows[env] - 1}"
                    + (f" in environment {env}" if self.size > 1 else "")
                )
        driver_for(self.source.problem).advance(self.states, self.episodes, actions, self._sparse)

    def observe(self) -> Observation:
        """New arrays each time, because learners keep the ones that they were given."""
        observation = self._blank(self.size)
        driver_for(self.source.problem).show(self.states, self.episodes, *observation.values())
        return observation

    def final_observation(self) -> Observation:
        """What any one episode shows once it has ended: nothing but one blank row."""
        observation = self._blank()
        observation["mask"][0] = 1
        return observation

    def _blank(self, *leading: int) -> Observation:
        return {
            "candidates": np.zeros((*leading, self.max_rows, len(self.dynamics.features)), np.float32),
            "context": np.zeros((*leading, len(self.dynamics.context)), np.float32),
            "mask": np.zeros((*leading, self.max_rows), np.int8),
        }

    def masks(self) -> NDArray[np.bool_]:
        return np.arange(self.max_rows) < np.maximum(self.rows, 1)[:, None]

    def instance(self, env: int) -> Instance:
        later = f".{self.begun[env] - 1}" if self.begun[env] > 1 else ""
        label = f"{self._streams['seed'][env]}{later}"
        return self.source.instance(state_at(self.states, env), self._picks[env], label)

    def schedule(self, env: int) -> tuple[Instance, Result]:
        """An episode's instance and its schedule so far, not yet checked."""
        instance = self.instance(env)
        return instance, self.dynamics.result(instance, state_at(self.states, env))

    def describe_rows(self, env: int) -> list[str]:
        instance, state = self.instance(env), state_at(self.states, env)
        return [self.dynamics.describe(instance, state, row) for row in range(self.rows[env])]


def episode_bytes(source: Source) -> int:
    """The memory of one environment: its state, and two observations in flight."""
    dynamics = source.problem.dynamics
    return state_bytes(dynamics, source.sizes) + 2 * 4 * source.sizes.rows * len(dynamics.features)

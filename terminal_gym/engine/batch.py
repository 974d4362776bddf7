"""A batch of episodes. Every form of environment, and every solver that plays one, is a thin layer on this."""

import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_gym.base.limits import require_memory
from terminal_gym.base.schema import whole_number
from terminal_gym.engine.driver import CHUNK, EPISODE, HOLD, ON_REQUEST, RESTART, RESTART_IN_ORDER, driver_for
from terminal_gym.engine.sources import Source
from terminal_gym.engine.states import new_states, state_at, state_bytes
from terminal_gym.engine.streams import new_streams
from terminal_gym.engine.threads import ALONE, in_chunks, thread_count
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Dynamics
from terminal_gym.model.result import Result

Observation = dict[str, NDArray[Any]]

REWARDS = ("dense", "sparse")
_MAX_SIZE = 10**9
_REAL, _BYTE = np.dtype(np.float32), np.dtype(np.int8)
# Waking a thread takes about as long as stepping this many episodes.
_LEAST_SHARE = 4 * CHUNK


class Batch:
    """`size` episodes side by side. The legal rows of each are always its first ones."""

    has_own_reward = False

    def __init__(self, source: Source, size: int, *, reward: str = "dense", strict: bool = False) -> None:
        if reward not in REWARDS:
            raise unknown("reward", reward, REWARDS)
        with located("num_envs"):
            self.size = whole_number(size, 1, _MAX_SIZE)
        self.source = source
        self.max_rows: int = source.sizes.rows
        require_memory(f"{self.size:,} environments", self.size * episode_bytes(source))
        self.states = new_states(self.dynamics, source.sizes, self.size)
        self.episodes = np.zeros(self.size, EPISODE)
        self.ready = False  # whether every environment has begun an episode
        self._strict = strict
        self._lengths = self.max_rows, len(self.dynamics.features), len(self.dynamics.context)
        self._nothing, self._action = self._empty(0), np.zeros(1, np.int64)
        first_seed = secrets.randbits(62)
        self._streams = new_streams(range(first_seed, first_seed + self.size))
        self._given = (self.states, self.episodes, self._streams, source.states, source.settings, reward == "sparse")

    @property
    def dynamics(self) -> Dynamics:
        return self.source.problem.dynamics

    @property
    def rows(self) -> NDArray[np.int64]:
        """How many rows each episode has on offer: 0 where it has ended."""
        return self.episodes["rows"]

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Seed each environment. None leaves its stream running."""
        envs = [env for env, seed in enumerate(seeds) if seed is not None]
        self._streams[envs] = new_streams(seed for seed in seeds if seed is not None)
        self.episodes["begun"][envs] = 0

    def restart(self, chosen: NDArray[np.bool_] | None = None) -> None:
        """Begin a new episode in the chosen environments, or in all."""
        self._run(np.where(np.ones(self.size, bool) if chosen is None else chosen, RESTART, HOLD), self._nothing)
        self.ready = bool(self.episodes["begun"].all())

    def restart_in_order(self) -> None:
        """Begin each environment on the source's instance of the same number."""
        self._run(np.full(self.size, RESTART_IN_ORDER), self._nothing)
        self.ready = True

    def checked_actions(self, actions: Any) -> NDArray[np.int64]:
        """A user's actions, fit for `advance`."""
        rows = np.asarray(actions)
        if rows.dtype.kind not in "iu" or rows.shape != (self.size,):
            raise InputError(f"actions must be {self.size} whole numbers, not {quote(rows.tolist())}")
        checked = np.ascontiguousarray(rows, np.int64)
        if checked.view(np.uint64).max() >= self.max_rows:  # as unsigned, a negative one is huge
            raise self.out_of_range(rows[(rows < 0) | (rows >= self.max_rows)][0])
        return checked

    def out_of_range(self, action: int) -> InputError:
        return InputError(f"action {action} is out of range; rows run from 0 to {self.max_rows - 1}")

    def step(self, actions: NDArray[np.int64], restarts: int = ON_REQUEST) -> Observation:
        """Take one row in each running episode, and observe. The outcome is in `episodes`.

        The arrays are new each time, because learners keep the ones that they were given.
        """
        if self._strict:
            self._require_legal(actions)
        candidates, context, mask = arrays = self._empty(self.size)
        self._run(actions, arrays, restarts)
        return {"candidates": candidates, "context": context, "mask": mask}

    def step_alone(self, action: int) -> Observation:
        """`step` or a restart for a batch of one, with no leading axis. Here, each call of a function counts."""
        self._action[0] = action
        if self._strict:
            self._require_legal(self._action)
        candidates, context, mask = arrays = self._empty(1)
        arguments = (*self._given, self._action, ON_REQUEST, arrays)
        driver_for(self.source.problem, arguments)(*arguments, ALONE, 0)
        self.ready = True
        return {"candidates": candidates[0], "context": context[0], "mask": mask[0]}

    def _require_legal(self, actions: NDArray[np.int64]) -> None:
        for env in np.flatnonzero((actions >= self.rows) & (self.rows > 0)):
            raise InputError(
                f"action {actions[env]} is illegal; the mask allows rows 0 to {self.rows[env] - 1}"
                + (f" in environment {env}" if self.size > 1 else "")
            )

    def advance(self, actions: NDArray[np.int64]) -> None:
        """`step` without the observation."""
        self._run(np.ascontiguousarray(actions, np.int64), self._nothing)

    def observe(self) -> Observation:
        return self.step(np.full(self.size, HOLD))

    def final_observation(self) -> Observation:
        """What any one episode shows once it has ended: nothing but one blank row."""
        candidates, context, mask = (np.zeros_like(array[0]) for array in self._empty(1))
        mask[0] = 1
        return {"candidates": candidates, "context": context, "mask": mask}

    def _empty(self, size: int) -> tuple[NDArray[Any], ...]:
        rows, features, context = self._lengths
        return np.empty((size, rows, features), _REAL), np.empty((size, context), _REAL), np.empty((size, rows), _BYTE)

    def _run(self, actions: NDArray[np.int64], arrays: tuple[NDArray[Any], ...], restarts: int = ON_REQUEST) -> None:
        arguments, shares = (*self._given, actions, restarts, arrays), self.size // _LEAST_SHARE
        threads = min(shares, thread_count()) if shares > 1 and self.dynamics.compiled else 1
        in_chunks(driver_for(self.source.problem, arguments), arguments, threads)

    def masks(self) -> NDArray[np.bool_]:
        return np.arange(self.max_rows) < np.maximum(self.rows, 1)[:, None]

    def instance(self, env: int) -> Instance:
        begun, pick = self.episodes[["begun", "pick"]][env].tolist()
        state = state_at(self.states, env)
        return self.source.problem.as_played(self.source.instance(state, pick, self._label(env, begun - 1)), state)

    def _label(self, env: int, earlier: int) -> str:
        return f"{self._streams['seed'][env]}" + (f".{earlier}" if earlier > 0 else "")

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

"""A batch of episodes. Every environment, and every solver that rolls out a policy, is a thin layer on this."""

import copy
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_gym.base.limits import require_memory
from terminal_gym.base.schema import whole_number
from terminal_gym.base.user_code import user_errors
from terminal_gym.engine.driver import CHUNK, EPISODE, HOLD, ON_REQUEST, RESTART, RESTART_IN_ORDER, driver_for
from terminal_gym.engine.sources import MadeInPython, Pool, Source
from terminal_gym.engine.states import enlarged, largest, new_states, state_at, state_bytes
from terminal_gym.engine.streams import checked_seed, new_streams
from terminal_gym.engine.threads import ALONE, in_chunks, thread_count
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Dynamics, Sizes, State, Table
from terminal_gym.model.result import Result

Observation = dict[str, NDArray[Any]]

REWARDS = ("dense", "sparse")
# The cached properties that refer to a batch's arrays, and that a copy must make anew.
_VIEWS = ("_fixed_arguments", "_memory")
_MAX_SIZE = 10**9
_REAL, _BYTE = np.dtype(np.float32), np.dtype(np.int8)
# Waking a thread takes about as long as stepping this many episodes.
_MIN_EPISODES_PER_THREAD = 4 * CHUNK
# The `source_index` of an episode whose instance the batch holds itself. The driver overwrites it at a restart.
HELD = -1


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A moment of an environment, which `get_state` returns and `set_state` takes. Its fields are internal."""

    origin: str
    sizes: Sizes = field(repr=False)
    numbers: list[bytes] = field(repr=False)
    objects: list[Table] = field(repr=False)
    held: dict[int, Instance] = field(repr=False)


class Batch:
    """Runs `size` episodes side by side, through the problem's driver.

    An action is the index of a row of the observation's `candidates`, and the legal actions are always the first rows.
    `states` holds the problem's states, and `episodes` holds one `driver.EPISODE` record for each environment.
    """

    has_own_reward = False

    def __init__(self, source: Source, size: int, *, reward: str = "dense", strict: bool = False) -> None:
        if reward not in REWARDS:
            raise unknown("reward", reward, REWARDS)
        with located("num_envs"):
            self.size = whole_number(size, 1, _MAX_SIZE)
        self.source = source
        self.max_rows: int = source.sizes.rows
        require_memory(f"{self.size:,} environments", self.size * episode_bytes(source))
        self.episodes = np.zeros(self.size, EPISODE)
        self.ready = False  # whether every environment has started an episode
        self._strict = strict
        self._lengths = self.max_rows, len(self.dynamics.features), len(self.dynamics.context)
        self._no_observation, self._action = self._empty(0), np.zeros(1, np.int64)
        first_seed = secrets.randbits(62)
        self._streams = new_streams(range(first_seed, first_seed + self.size))
        self._sparse = reward == "sparse"
        self._held: dict[int, Instance] = {}
        self._origin = secrets.token_hex(8)  # copies keep it, so that they take each other's snapshots
        self.sizes = source.sizes
        self.states = new_states(self.dynamics, source.sizes, self.size)

    @cached_property
    def _fixed_arguments(self) -> tuple[Any, ...]:
        """The driver's leading arguments, which are the same in every call."""
        # An instance from Python is loaded in place, so the states serve as their own pool.
        pool = self.states if isinstance(self.source, MadeInPython) else self.source.states
        return self.states, self.episodes, self._streams, pool, self.source.settings, self._sparse

    def _changing_arrays(self) -> list[Table]:
        """Return every array that an episode changes."""
        return [*self.states, self.episodes, self._streams]

    @cached_property
    def _memory(self) -> tuple[list[memoryview], list[Table]]:
        """The changing arrays: of numbers as bytes, which copy far faster than records, and of Python objects."""
        arrays = self._changing_arrays()
        numbers = [array.reshape(-1).view(np.uint8).data for array in arrays if not array.dtype.hasobject]
        return numbers, [array for array in arrays if array.dtype.hasobject]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _VIEWS}

    @property
    def dynamics(self) -> Dynamics:
        return self.source.problem.dynamics

    @property
    def rows(self) -> NDArray[np.int64]:
        """The number of legal actions in each episode. It is 0 for an episode that has ended."""
        return self.episodes["rows"]

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Seed each environment's random stream. A seed of None lets that stream continue."""
        envs = [env for env, seed in enumerate(seeds) if seed is not None]
        self._streams[envs] = new_streams(seed for seed in seeds if seed is not None)
        self.episodes["started"][envs] = 0

    def restart(self, chosen: NDArray[np.bool_] | None = None) -> None:
        """Start a new episode in the chosen environments, or in all."""
        self._run(np.where(np.ones(self.size, bool) if chosen is None else chosen, RESTART, HOLD), self._no_observation)
        self.ready = bool(self.episodes["started"].all())

    def restart_in_order(self) -> None:
        """Start environment i on the source's instance or settings i, wrapping round if there are too few."""
        self._run(np.full(self.size, RESTART_IN_ORDER), self._no_observation)
        self.ready = True

    def restart_on(self, instance: Instance, chosen: NDArray[np.bool_]) -> None:
        """Start an episode on `instance`, which need not be the source's, in the chosen environments."""
        self.require_fit(instance)
        self._make_room(self.dynamics.sizes(instance))
        pool = Pool([instance], self.source.problem, self.sizes)
        for env in np.flatnonzero(chosen).tolist():
            one = slice(env, env + 1)
            states = type(self.states)(*(table[one] for table in self.states))
            arguments = (states, self.episodes[one], self._streams[one], pool.states, pool.settings, self._sparse)
            everything = (*arguments, np.full(1, RESTART), ON_REQUEST, self._no_observation)
            driver_for(pool.problem, everything)(*everything, ALONE, 0)
            self._hold(env, instance)
        self.ready = bool(self.episodes["started"].all())

    def require_fit(self, instance: Instance) -> None:
        """Raise `InputError` unless the action space is large enough for `instance`."""
        if (rows := self.dynamics.sizes(instance).rows) > self.max_rows:
            raise InputError(
                f"{instance.name} can have {rows} legal actions, but the action space has {self.max_rows}; "
                "make the environment with this instance, or with a larger preset"
            )

    def _hold(self, env: int, instance: Instance) -> None:
        self._held[env], self.episodes["source_index"][env] = instance, HELD

    def _make_room(self, needed: Sizes) -> None:
        """Enlarge the states if they are smaller than `needed`, keeping the episodes that are under way."""
        if (sizes := largest([self.sizes, needed])) != self.sizes:
            require_memory(f"{self.size:,} environments", self.size * state_bytes(self.dynamics, sizes))
            self._replace_states(enlarged(self.states, self.dynamics, sizes), sizes)

    def _replace_states(self, states: State, sizes: Sizes) -> None:
        if isinstance(self.source, Pool):  # the driver copies whole states from it
            self.source = Pool(self.source.instances, self.source.problem, sizes)
        self.states, self.sizes = states, sizes
        for name in _VIEWS:
            vars(self).pop(name, None)

    def snapshot(self) -> Snapshot:
        """Return all that episodes change, including the random streams. The source is no part of it."""
        numbers, objects = self._memory
        return Snapshot(self._origin, self.sizes, [*map(bytes, numbers)], _copies(objects), self._held.copy())

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot of this batch or of a copy of it. Raise `InputError` for any other."""
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"a state must come from get_state(), and not be a {type(snapshot).__name__}")
        if snapshot.origin != self._origin:
            raise InputError("the state belongs to another environment; only its own and that one's copies take it")
        if snapshot.sizes != self.sizes:
            self._replace_states(new_states(self.dynamics, snapshot.sizes, self.size), snapshot.sizes)
        numbers, objects = self._memory
        for array, copied in zip(objects, _copies(snapshot.objects), strict=True):
            array[...] = copied
        for memory, saved in zip(numbers, snapshot.numbers, strict=True):
            memory[:] = saved
        self._held, self.ready = snapshot.held.copy(), True

    def resample_future(self, env: int, seed: int) -> None:
        """Sample all that is hidden from one environment afresh, in this episode and in those that follow."""
        seed, problem = checked_seed(seed), self.source.problem
        if problem.stochastic:
            self._hold(env, problem.forked(self.instance(env), state_at(self.states, env), seed))
            self._streams[env] = new_streams(np.random.SeedSequence(seed).generate_state(1, np.uint64).tolist())[0]

    def checked_actions(self, actions: Any) -> NDArray[np.int64]:
        """Convert a user's actions for `step` and `advance`. Raise `InputError` unless all are in the action space."""
        rows = np.asarray(actions)
        if rows.dtype.kind not in "iu" or rows.shape != (self.size,):
            raise InputError(f"actions must be {self.size} whole numbers, not {quote(rows.tolist())}")
        checked = np.ascontiguousarray(rows, np.int64)
        if checked.view(np.uint64).max() >= self.max_rows:  # as unsigned, a negative action is huge
            raise self.out_of_range(rows[(rows < 0) | (rows >= self.max_rows)][0])
        return checked

    def out_of_range(self, action: int) -> InputError:
        """Return the error for an action outside the action space."""
        return InputError(f"action {action} is out of range; actions run from 0 to {self.max_rows - 1}")

    def step(self, actions: NDArray[np.int64], restarts: int = ON_REQUEST) -> Observation:
        """Take one action in each running episode, and return the observation. Rewards and flags are in `episodes`.

        The arrays are new each time, because learners keep the ones that they were given.
        """
        if self._strict:
            self._require_legal(actions)
        candidates, context, mask = arrays = self._empty(self.size)
        self._run(actions, arrays, restarts)
        return {"candidates": candidates, "context": context, "mask": mask}

    def step_single(self, action: int) -> Observation:
        """Step or restart a batch of one, and return arrays with no leading axis.

        This calls the driver directly, because for one episode each extra Python call is a noticeable cost.
        """
        self._action[0] = action
        if self._strict:
            self._require_legal(self._action)
        candidates, context, mask = arrays = self._empty(1)
        arguments = (*self._fixed_arguments, self._action, ON_REQUEST, arrays)
        driver_for(self.source.problem, arguments)(*arguments, ALONE, 0)
        self.ready = True
        return {"candidates": candidates[0], "context": context[0], "mask": mask[0]}

    def _require_legal(self, actions: NDArray[np.int64]) -> None:
        for env in np.flatnonzero((actions >= self.rows) & (self.rows > 0)):
            raise InputError(
                f"action {actions[env]} is illegal; the mask allows actions 0 to {self.rows[env] - 1}"
                + (f" in environment {env}" if self.size > 1 else "")
            )

    def advance(self, actions: NDArray[np.int64]) -> None:
        """Take one action in each running episode, without observing. Masked actions never raise here."""
        self._run(np.ascontiguousarray(actions, np.int64), self._no_observation)

    def observe(self) -> Observation:
        """Return the current observation, without taking an action."""
        return self.step(np.full(self.size, HOLD))

    def final_observation(self) -> Observation:
        """Return the observation of a single episode that has ended: all zeros, with one legal row."""
        candidates, context, mask = (np.zeros_like(array[0]) for array in self._empty(1))
        mask[0] = 1
        return {"candidates": candidates, "context": context, "mask": mask}

    def _empty(self, size: int) -> tuple[NDArray[Any], ...]:
        rows, features, context = self._lengths
        return np.empty((size, rows, features), _REAL), np.empty((size, context), _REAL), np.empty((size, rows), _BYTE)

    def _run(self, actions: NDArray[np.int64], arrays: tuple[NDArray[Any], ...], restarts: int = ON_REQUEST) -> None:
        arguments, useful_threads = (
            (*self._fixed_arguments, actions, restarts, arrays),
            self.size // _MIN_EPISODES_PER_THREAD,
        )
        threads = min(useful_threads, thread_count()) if useful_threads > 1 and self.dynamics.compiled else 1
        in_chunks(driver_for(self.source.problem, arguments), arguments, threads)

    def masks(self) -> NDArray[np.bool_]:
        """Return the action masks as booleans of shape (size, max_rows)."""
        return np.arange(self.max_rows) < np.maximum(self.rows, 1)[:, None]

    def instance(self, env: int) -> Instance:
        """Return one environment's current instance. A stochastic instance has this episode's seed."""
        started, source_index = self.episodes[["started", "source_index"]][env].tolist()
        state = state_at(self.states, env)
        if source_index == HELD or isinstance(self.source, MadeInPython):
            instance = self._held[env]
        else:
            instance = self.source.instance(state, source_index, self._label(env, started - 1))
        return self.source.problem.as_played(instance, state)

    def _label(self, env: int, earlier: int) -> str:
        """The end of a sampled instance's name: the seed, then the number of earlier episodes on that seed, if any."""
        return f"{self._streams['seed'][env]}" + (f".{earlier}" if earlier > 0 else "")

    def schedule(self, env: int) -> tuple[Instance, Result]:
        """Return an episode's instance and its schedule so far, which has not been checked."""
        instance = self.instance(env)
        return instance, self.dynamics.result(instance, state_at(self.states, env))

    def describe_actions(self, env: int) -> list[str]:
        """Describe each legal action of one episode."""
        instance, state = self.instance(env), state_at(self.states, env)
        return [self.dynamics.describe(instance, state, row) for row in range(self.rows[env])]


def _copies(objects: list[Table]) -> list[Table]:
    """Copy the arrays that hold episodes in plain Python, with all that those refer to."""
    if not objects:
        return []
    with user_errors("the episode cannot be copied"):
        return copy.deepcopy(objects)


def episode_bytes(source: Source) -> int:
    """Return the memory that one environment needs: its state, and two float32 observations in use at once."""
    dynamics = source.problem.dynamics
    return state_bytes(dynamics, source.sizes) + 2 * 4 * source.sizes.rows * len(dynamics.features)

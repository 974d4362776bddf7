"""A batch that returns to Python between stepping and restarting, to load an instance or call a user's reward."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terminal_gym.base.user_code import user_errors
from terminal_gym.checker import checked_result
from terminal_gym.engine.batch import Batch, Observation
from terminal_gym.engine.driver import HOLD, NEXT_STEP, ON_REQUEST, RESTART, RESTART_IN_ORDER, SAME_STEP
from terminal_gym.engine.sources import MadeInPython, Source
from terminal_gym.engine.states import state_at
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Table
from terminal_gym.model.variants import Reward, Step

# The fields of `EPISODE` that describe a step, and must survive a restart within that step.
_OUTCOME = ["reward", "objective", "episode_return", "stepped", "illegal", "ended"]


def batch_of(source: Source, size: int, reward: Reward = "dense", strict: bool = False) -> Batch:
    """Return a plain `Batch`, or the slower `StagedBatch` if the instances or the rewards come from Python."""
    if isinstance(source, MadeInPython) or not isinstance(reward, str):
        return StagedBatch(source, size, reward, strict)
    return Batch(source, size, reward=reward, strict=strict)


class StagedBatch(Batch):
    """A batch that makes new instances or computes rewards in Python, between calls of the driver."""

    def __init__(self, source: Source, size: int, reward: Reward, strict: bool) -> None:
        super().__init__(source, size, reward="dense" if callable(reward) else reward, strict=strict)
        self._reward, self.has_own_reward = reward, callable(reward)
        self._returns = np.zeros(self.size)
        self._made = np.zeros(self.size, np.int64)  # the instances that the source has made since the last seeding

    def _changing_arrays(self) -> list[Table]:
        return [*super()._changing_arrays(), self._returns, self._made]

    def seed(self, seeds: Sequence[int | None]) -> None:
        super().seed(seeds)
        self._made[[env for env, seed in enumerate(seeds) if seed is not None]] = 0

    def restart_on(self, instance: Instance, chosen: NDArray[np.bool_]) -> None:
        super().restart_on(instance, chosen)
        self._returns[chosen] = 0

    def step_single(self, action: int) -> Observation:
        observation = self.step(np.array([action], np.int64))
        self.ready = True
        return {name: array[0] for name, array in observation.items()}

    def _run(self, actions: NDArray[np.int64], arrays: tuple[NDArray[Any], ...], restarts: int = ON_REQUEST) -> None:
        before = self.observe()["candidates"] if self.has_own_reward and (actions >= 0).any() else None
        due = (actions <= RESTART) | ((restarts == NEXT_STEP) & (self.rows == 0))
        super()._run(self._with_restarts(actions, due), arrays)
        if before is not None:
            self._apply_own_reward(before, actions)
        if restarts == SAME_STEP and self.episodes["ended"].any():
            outcome = self.episodes.copy()[_OUTCOME]
            super()._run(self._with_restarts(np.full(self.size, HOLD), outcome["ended"]), arrays)
            self.episodes[_OUTCOME] = outcome

    def _with_restarts(self, actions: NDArray[np.int64], due: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Return `actions` with a restart for each `due` environment, after loading any instance made in Python."""
        self._returns[due] = 0
        if not isinstance(self.source, MadeInPython):
            return np.where(due, np.minimum(actions, RESTART), actions)
        for env in np.flatnonzero(due).tolist():
            seed, earlier = int(self._streams["seed"][env]), int(self._made[env])
            self._load(env, self.source.make(seed, earlier, self._label(env, earlier)))
            self._made[env] += 1
        return np.where(due, RESTART_IN_ORDER, actions)

    def _load(self, env: int, instance: Instance) -> None:
        needed = self.dynamics.sizes(instance)
        if needed.rows > self.max_rows:
            raise InputError(
                f"{instance.name} can have {needed.rows} legal actions, but the generator's sample left room for "
                f"{self.max_rows}; register a variant with rows={needed.rows} or more"
            )
        self._make_room(needed)
        for table in self.states:
            table[env] = np.zeros((), table.dtype)
        self.dynamics.load(instance, state_at(self.states, env))
        self._held[env] = instance

    def _apply_own_reward(self, candidates: NDArray[np.float32], actions: NDArray[np.int64]) -> None:
        """Replace each step's reward by the user's. `candidates` is the observation from before the step."""
        assert callable(self._reward)
        episodes = self.episodes
        for env in np.flatnonzero(episodes["stepped"]).tolist():
            taken = candidates[env, 0 if episodes["illegal"][env] else actions[env]].tolist()
            instance = result = None
            if episodes["ended"][env]:
                instance, result = self.schedule(env)
                instance, result = instance.as_realised(), checked_result(instance, result, solver="episode")
            features = dict(zip(self.dynamics.features, taken, strict=True))
            with user_errors("the reward"):
                reward = float(self._reward(Step(float(episodes["reward"][env]), features, instance, result)))
                if not math.isfinite(reward):
                    raise InputError(f"must be a finite number, not {reward}")
            self._returns[env] += reward
            episodes["reward"][env], episodes["episode_return"][env] = reward, self._returns[env]

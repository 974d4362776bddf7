"""PPO's rollouts and DQN's replay, both without padding."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium import spaces
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBufferSamples
from stable_baselines3.common.buffers import RolloutBuffer

from terminal_agents.inference.packed import Packed, gather
from terminal_agents.training.experience import Step, tensors
from terminal_gym.model.problem import Table

MOST_REPLAY_BYTES = 3_500_000_000


class RowRolloutBuffer(RolloutBuffer):
    """To Stable-Baselines3 an observation is its context. The rows are kept beside it."""

    def __init__(self, buffer_size: int, observation_space: spaces.Dict, *arguments: Any, **options: Any) -> None:
        super().__init__(buffer_size, observation_space["context"], *arguments, **options)
        # Room for every row there could be. The system provides only the pages that get written.
        most_rows, features = observation_space["candidates"].shape or ()
        self._rows = np.empty((buffer_size * self.n_envs * most_rows, features), np.float32)
        self._counts = np.zeros((buffer_size, self.n_envs), np.int64)

    def add_rows(self, seen: Packed) -> None:
        """Before `add`, for the same step."""
        first = self._counts[: self.pos].sum()
        self._rows[first : first + len(seen.rows)], self._counts[self.pos] = seen.rows, seen.counts

    def get(self, batch_size: int | None = None) -> Iterator[Any]:  # type: ignore[override]
        counts = self._counts.reshape(-1)
        firsts, contexts = counts.cumsum() - counts, self.observations.reshape(len(counts), -1)
        fields = self.actions, self.values, self.log_probs, self.advantages, self.returns
        columns = np.stack([field.reshape(-1) for field in fields], dtype=np.float32)
        order, size = np.random.permutation(len(counts)), batch_size or len(counts)
        for start in range(0, len(order), size):
            chosen = order[start : start + size]
            seen = Packed(gather(self._rows, firsts[chosen], counts[chosen]), counts[chosen], contexts[chosen])
            values: Any = self.to_torch(columns[:, chosen], copy=False)
            yield MaskableDictRolloutBufferSamples(tensors(seen, self.device), *values, None)  # type: ignore[call-arg]


class Replay:
    """Whole steps of all environments. These are independent of one another, so one step is a minibatch as it is."""

    def __init__(self, most_steps: int, return_steps: int, gamma: float, most_bytes: int = MOST_REPLAY_BYTES) -> None:
        self._steps: deque[Step] = deque()
        self._most_steps, self._most_bytes = most_steps, most_bytes
        self._return_steps, self._gamma = return_steps, gamma
        self.bytes = 0

    @property
    def ready(self) -> bool:
        return len(self._steps) > self._return_steps

    def add(self, step: Step) -> None:
        self._steps.append(step)
        self.bytes += _bytes(step)
        while len(self._steps) > max(self._most_steps, self._return_steps + 1) or self.bytes > self._most_bytes:
            self.bytes -= _bytes(self._steps.popleft())

    def sample(self, draws: np.random.Generator) -> tuple[Step, Table, Packed, Table]:
        """A step, its return over the next ones, what is seen after those, and the weight of that state's value."""
        first = int(draws.integers(len(self._steps) - self._return_steps))
        returns, weights = np.zeros_like(self._steps[first].rewards), np.ones_like(self._steps[first].rewards)
        for position in range(first, first + self._return_steps):
            returns += weights * self._steps[position].rewards
            weights *= np.float32(self._gamma) * ~self._steps[position].ended
        return self._steps[first], returns, self._steps[first + self._return_steps].seen, weights


def _bytes(step: Step) -> int:
    return sum(array.nbytes for array in (*step.seen, *step[1:]))

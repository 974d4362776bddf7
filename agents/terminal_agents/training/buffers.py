"""PPO's rollout buffer and DQN's replay buffer. Both store packed observations."""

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

MAX_REPLAY_BYTES = 3_500_000_000


class RowRolloutBuffer(RolloutBuffer):
    """PPO's rollout buffer. The base class stores only the context; this class adds the packed candidate actions."""

    def __init__(self, buffer_size: int, observation_space: spaces.Dict, *arguments: Any, **options: Any) -> None:
        super().__init__(buffer_size, observation_space["context"], *arguments, **options)
        # Sized for the worst case. The operating system allocates only the pages that are written.
        max_rows, features = observation_space["candidates"].shape or ()
        self._rows = np.empty((buffer_size * self.n_envs * max_rows, features), np.float32)
        self._counts = np.zeros((buffer_size, self.n_envs), np.int64)

    def add_rows(self, observation: Packed) -> None:
        """Store a step's candidate actions. Call this before `add` for the same step."""
        first = self._counts[: self.pos].sum()
        self._rows[first : first + len(observation.rows)], self._counts[self.pos] = observation.rows, observation.counts

    def get(self, batch_size: int | None = None) -> Iterator[Any]:  # type: ignore[override]
        """Yield the stored transitions as shuffled minibatches."""
        counts = self._counts.reshape(-1)
        starts, contexts = counts.cumsum() - counts, self.observations.reshape(len(counts), -1)
        fields = self.actions, self.values, self.log_probs, self.advantages, self.returns
        columns = np.stack([field.reshape(-1) for field in fields], dtype=np.float32)
        order, size = np.random.permutation(len(counts)), batch_size or len(counts)
        for start in range(0, len(order), size):
            chosen = order[start : start + size]
            observation = Packed(gather(self._rows, starts[chosen], counts[chosen]), counts[chosen], contexts[chosen])
            values: Any = self.to_torch(columns[:, chosen], copy=False)
            yield MaskableDictRolloutBufferSamples(tensors(observation, self.device), *values, None)  # type: ignore[call-arg]


class Replay:
    """DQN's replay buffer, which drops its oldest steps at a limit on their number or their bytes.

    An entry is one step of all environments. The environments are independent, so an entry serves as a minibatch.
    """

    def __init__(self, max_steps: int, return_steps: int, gamma: float, max_bytes: int = MAX_REPLAY_BYTES) -> None:
        self._steps: deque[Step] = deque()
        self._max_steps, self._max_bytes = max_steps, max_bytes
        self._return_steps, self._gamma = return_steps, gamma
        self.bytes = 0

    @property
    def ready(self) -> bool:
        """Whether the buffer holds enough steps for a multi-step return."""
        return len(self._steps) > self._return_steps

    def add(self, step: Step) -> None:
        self._steps.append(step)
        self.bytes += _bytes(step)
        while len(self._steps) > max(self._max_steps, self._return_steps + 1) or self.bytes > self._max_bytes:
            self.bytes -= _bytes(self._steps.popleft())

    def sample(self, rng: np.random.Generator) -> tuple[Step, Table, Packed, Table]:
        """Sample a step, and return it with its n-step returns, the observations n steps later, and their discounts.

        A discount is gamma to the power n, or 0 if the episode ended within the n steps.
        """
        first = int(rng.integers(len(self._steps) - self._return_steps))
        returns, discounts = np.zeros_like(self._steps[first].rewards), np.ones_like(self._steps[first].rewards)
        for position in range(first, first + self._return_steps):
            returns += discounts * self._steps[position].rewards
            discounts *= np.float32(self._gamma) * ~self._steps[position].ended
        return self._steps[first], returns, self._steps[first + self._return_steps].observation, discounts


def _bytes(step: Step) -> int:
    return sum(array.nbytes for array in (*step.observation, *step[1:]))

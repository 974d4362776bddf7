"""Stores observations without their padding, which is most of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBufferSamples
from stable_baselines3.common.buffers import RolloutBuffer
from torch import Tensor

from terminal_gym.engine.batch import Observation
from terminal_gym.engine.jit import kernel
from terminal_gym.problem import Table

# As an observation, but `candidates` holds only the legal rows, one after another, and `mask` is no wider than needed.
Packed = dict[str, Tensor]


def legal_rows(observation: Observation) -> tuple[Table, Table]:
    """The legal rows end to end, and how many each environment has. They are always its first ones."""
    size, rows, features = observation["candidates"].shape
    counts = observation["mask"].sum(1, dtype=np.int64)
    return gather(observation["candidates"].reshape(-1, features), np.arange(size) * rows, counts), counts


def packed(rows: Table, counts: Table, context: Table, device: torch.device) -> Packed:
    arrays = {"candidates": rows, "context": context, "mask": np.arange(counts.max()) < counts[:, None]}
    return {name: torch.from_numpy(array).to(device) for name, array in arrays.items()}


@kernel
def gather(rows: Table, firsts: Table, counts: Table) -> Table:
    """The stretches of `rows` that begin at `firsts`, end to end."""
    features = rows.shape[1]
    gathered = np.empty((counts.sum(), features), rows.dtype)
    written, read, position = gathered.reshape(-1), rows.reshape(-1), 0
    for index in range(len(counts)):
        length = counts[index] * features
        target, source = written[position : position + length], read[firsts[index] * features :]
        for offset in range(length):
            target[offset] = source[offset]
        position += length
    return gathered


class RowRolloutBuffer(RolloutBuffer):
    """To Stable-Baselines3 an observation is its context. The rows are kept beside it."""

    def __init__(self, buffer_size: int, observation_space: spaces.Dict, *arguments: Any, **options: Any) -> None:
        super().__init__(buffer_size, observation_space["context"], *arguments, **options)
        # Room for every row there could be. The system provides only the pages that get written.
        most_rows, features = observation_space["candidates"].shape or ()
        self._rows = np.empty((buffer_size * self.n_envs * most_rows, features), np.float32)
        self._counts = np.zeros((buffer_size, self.n_envs), np.int64)

    def add_rows(self, rows: Table, counts: Table) -> None:
        """Before `add`, for the same step."""
        first = self._counts[: self.pos].sum()
        self._rows[first : first + len(rows)], self._counts[self.pos] = rows, counts

    def get(self, batch_size: int | None = None) -> Iterator[Any]:  # type: ignore[override]
        rows, counts = self._rows, self._counts.reshape(-1)
        firsts, contexts = counts.cumsum() - counts, self.observations.reshape(len(counts), -1)
        columns = np.stack(
            [one.reshape(-1) for one in (self.actions, self.values, self.log_probs, self.advantages, self.returns)],
            dtype=np.float32,
        )
        order, size = np.random.permutation(len(counts)), batch_size or len(counts)
        for start in range(0, len(order), size):
            chosen = order[start : start + size]
            observation = packed(
                gather(rows, firsts[chosen], counts[chosen]), counts[chosen], contexts[chosen], self.device
            )
            values: Any = self.to_torch(columns[:, chosen], copy=False)
            yield MaskableDictRolloutBufferSamples(observation, *values, None)  # type: ignore[call-arg]

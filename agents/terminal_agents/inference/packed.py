"""Observations without their padding, which is most of them."""

from typing import NamedTuple

import numpy as np

from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.batch import Observation
from terminal_gym.model.problem import Table


class Packed(NamedTuple):
    rows: Table  # (all legal rows, features), one environment's after another's
    counts: Table  # (environments,)
    context: Table  # (environments, context features)


def pack(observation: Observation) -> Packed:
    """An environment's legal rows are always its first ones."""
    size, rows, features = observation["candidates"].shape
    counts = observation["mask"].sum(1, dtype=np.int64)
    legal = gather(observation["candidates"].reshape(-1, features), np.arange(size) * rows, counts)
    return Packed(legal, counts, observation["context"])


def mask_of(counts: Table) -> Table:
    """No wider than it must be."""
    return np.arange(counts.max()) < counts[:, None]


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

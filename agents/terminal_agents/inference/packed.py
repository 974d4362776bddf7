"""Packed observations, which leave out the padding that fills most of `candidates`."""

from typing import NamedTuple

import numpy as np

from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.batch import Observation
from terminal_gym.model.problem import Table


class Packed(NamedTuple):
    """A batch of observations that holds the legal actions only."""

    rows: Table  # (all legal actions, features), in the order of the environments
    counts: Table  # (environments,), the number of legal actions in each
    context: Table  # (environments, context features)


def pack(observation: Observation) -> Packed:
    """Remove the padding from a batch of observations. The legal actions are always an environment's first rows."""
    size, rows, features = observation["candidates"].shape
    counts = observation["mask"].sum(1, dtype=np.int64)
    legal = gather(observation["candidates"].reshape(-1, features), np.arange(size) * rows, counts)
    return Packed(legal, counts, observation["context"])


def mask_of(counts: Table) -> Table:
    """Return the mask for these numbers of legal actions. It is only as wide as the largest number."""
    return np.arange(counts.max()) < counts[:, None]


@kernel
def gather(rows: Table, starts: Table, counts: Table) -> Table:
    """Concatenate the slices `rows[starts[i] : starts[i] + counts[i]]`."""
    features = rows.shape[1]
    gathered = np.empty((counts.sum(), features), rows.dtype)
    flat_out, flat_in, position = gathered.reshape(-1), rows.reshape(-1), 0
    for index in range(len(counts)):
        length = counts[index] * features
        target, source = flat_out[position : position + length], flat_in[starts[index] * features :]
        for offset in range(length):
            target[offset] = source[offset]
        position += length
    return gathered

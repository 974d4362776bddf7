"""Random numbers for kernels: one SplitMix64 stream an episode, so that no two share any state."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from terminal_gym.base.schema import whole_number
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.errors import located
from terminal_gym.model.problem import Table

STREAM = np.dtype([("seed", "u8"), ("position", "u8")])


def checked_seed(seed: Any) -> int:
    with located("seed"):
        return whole_number(seed, 0, 2**64 - 1)


def new_streams(seeds: Iterable[int]) -> Table:
    seeds = np.array([checked_seed(seed) for seed in seeds], dtype=np.uint64)
    streams = np.zeros(len(seeds), STREAM)
    streams["seed"] = seeds
    # Scrambled, so that neighbouring seeds start far apart in the one long sequence.
    streams["position"] = scrambled.py_func(seeds)  # type: ignore[attr-defined]
    return streams


@inlined
def scrambled(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(stream: Table) -> float:
    """A float from 0 up to, but not including, 1."""
    stream.position += np.uint64(0x9E3779B97F4A7C15)
    return (scrambled(stream.position) >> np.uint64(11)) / 2.0**53


@inlined
def integer(stream: Table, least: int, most: int) -> int:
    """A whole number from `least` to `most`, both included."""
    return least + int(uniform(stream) * (most - least + 1))


@kernel
def normal(stream: Table) -> float:
    return math.sqrt(-2.0 * math.log(1.0 - uniform(stream))) * math.cos(2.0 * math.pi * uniform(stream))


@kernel
def shuffle(stream: Table, values: Table) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = integer(stream, 0, last)
        values[last], values[other] = values[other], values[last]

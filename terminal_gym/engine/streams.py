"""Random numbers for kernels. Each environment has its own SplitMix64 stream, so threads share no random state."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.base.schema import whole_number
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.errors import located
from terminal_gym.model.problem import Table

STREAM = np.dtype([("seed", "u8"), ("position", "u8")])


def checked_seed(seed: Any) -> int:
    """Return `seed` as an int. Raise `InputError` unless it is a whole number that fits in 64 unsigned bits."""
    with located("seed"):
        return whole_number(seed, 0, 2**64 - 1)


def new_streams(seeds: Iterable[int]) -> Table:
    """Return an array of `STREAM` records, one for each seed."""
    seeds = np.array([checked_seed(seed) for seed in seeds], dtype=np.uint64)
    streams = np.zeros(len(seeds), STREAM)
    streams["seed"] = seeds
    # Scrambled, so that neighbouring seeds start far apart in the one long sequence.
    streams["position"] = scrambled.py_func(seeds)  # type: ignore[attr-defined]
    return streams


@inlined
def scrambled(bits: Any) -> Any:
    """Apply SplitMix64's mixing function, which maps 64 bits to 64 bits that look random."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(stream: Table) -> float:
    """Sample a float uniformly from 0 up to, but not including, 1.

    Call this, `integer`, `normal` and `shuffle` from a kernel such as `Generator.draw`, and use no other source of
    randomness. Each environment has its own stream, so a seed then gives the same numbers on any number of threads.

    Args:
        stream: The random stream that the kernel was given. The call advances it.

    Returns:
        The sample.
    """
    stream.position += np.uint64(0x9E3779B97F4A7C15)
    return (scrambled(stream.position) >> np.uint64(11)) / 2.0**53


@inlined
def integer(stream: Table, least: int, most: int) -> int:
    """Sample a whole number uniformly from `least` to `most`, both included. Call this from a kernel.

    Args:
        stream: The random stream that the kernel was given. The call advances it.
        least: The smallest possible value.
        most: The largest possible value. It must be at least `least`, which is not checked.

    Returns:
        The sample.
    """
    return least + int(uniform(stream) * (most - least + 1))


@kernel
def normal(stream: Table) -> float:
    """Sample the standard normal distribution, by the Box–Muller method. Call this from a kernel.

    Args:
        stream: The random stream that the kernel was given. The call advances it.

    Returns:
        A finite sample with mean 0 and standard deviation 1.
    """
    return math.sqrt(-2.0 * math.log(1.0 - uniform(stream))) * math.cos(2.0 * math.pi * uniform(stream))


@inlined
def handling_time(stream: Table, least: int, most: int, skew: float) -> int:
    """Sample a time uniformly, or else, if `skew` is positive, log-normally with that sigma and the same mean."""
    if skew == 0:
        return integer(stream, least, most)
    return max(1, round(min((least + most) / 2 * math.exp(skew * (normal(stream) - skew / 2)), MAX_TIME)))


@kernel
def shuffle(stream: Table, values: Table) -> None:
    """Shuffle an array in place, with every order equally likely. Call this from a kernel.

    Args:
        stream: The random stream that the kernel was given. The call advances it.
        values: A one-dimensional array of numbers. To shuffle records or rows, shuffle their indices: swapping views
            would overwrite some of them. Pass a slice if the array is longer than the instance needs.
    """
    for last in range(len(values) - 1, 0, -1):
        other = integer(stream, 0, last)
        values[last], values[other] = values[other], values[last]

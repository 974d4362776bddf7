"""Helpers that turn times and distances into features without units."""

import keyword
from collections import namedtuple
from collections.abc import Sequence
from typing import Any

import numpy as np

from terminal_gym.compiler.jit import inlined


def columns(names: Sequence[str]) -> Any:
    """Name the columns of an observation, so that a kernel writes `out[FEATURE.wait]` and not `out[1]`.

    Args:
        names: The names of the features or of the context, in their order. Each must be a Python identifier.

    Returns:
        A named tuple of each name's position. Keep it in a global, which a kernel compiles in as constants.
        A name that is a Python keyword gets a trailing underscore.

    Raises:
        ValueError: A name is repeated or is not an identifier.

    Example:
        >>> from terminal_gym.authoring import columns
        >>> FEATURE = columns(("pass", "wait"))
        >>> FEATURE.pass_, FEATURE.wait
        (0, 1)
    """
    fields = [name + "_" * keyword.iskeyword(name) for name in names]
    return namedtuple("Columns", fields)(*range(len(fields)))


@inlined
def squash(value: float, scale: float | np.float32) -> float:
    """Map any value into -1 to 1, with `scale` at a half. Unlike clipping, this keeps the order."""
    small = np.float32(value)
    return small / (abs(small) + np.float32(scale))  # type: ignore[return-value]


@inlined
def soft_max(first: float, second: float, blur: float) -> float:
    """The greater of two times that are known only to within `blur`, so that the lesser still counts for something."""
    return (first + second + np.sqrt((first - second) ** 2 + blur**2)) / 2


@inlined
def sign(value: int) -> int:
    return int(value > 0) - int(value < 0)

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
    """Scale any value into the range from -1 to 1, as `value / (abs(value) + scale)`.

    This is softsign scaling. Unlike clipping, it keeps the order of large values. It works in kernels and in plain
    Python, and computes in float32, the type of observations.

    Args:
        value: A finite number, such as a waiting time.
        scale: The value that maps to 0.5, in the same unit. It must be positive. Take it from the instance, such as the
            mean handling time, so that the feature does not depend on the unit.

    Returns:
        A number from -1 to 1 with the sign of `value`.

    Example:
        >>> from terminal_gym.authoring import squash
        >>> squash(60, 60), squash(-180, 60)
        (0.5, -0.75)
    """
    small = np.float32(value)
    return small / (abs(small) + np.float32(scale))  # type: ignore[return-value]


@inlined
def soft_max(first: float, second: float, blur: float) -> float:
    """Return a smooth maximum of two times that are known only to within `blur`, so that the lesser still counts.

    The result exceeds the true maximum by `blur / 2` if the times are equal, and by less as they move apart.
    """
    return (first + second + np.sqrt((first - second) ** 2 + blur**2)) / 2


@inlined
def sign(value: int) -> int:
    return int(value > 0) - int(value < 0)

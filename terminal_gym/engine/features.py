"""Helpers that turn times and distances into features without units."""

import numpy as np

from terminal_gym.compiler.jit import inlined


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

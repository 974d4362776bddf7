"""Helpers that turn times and distances into features without units."""

import numpy as np

from terminal_gym.engine.jit import inlined


@inlined
def squash(value: float, scale: float) -> np.float32:
    """Map any value into -1 to 1, with `scale` at a half. Unlike clipping, this keeps the order."""
    small = np.float32(value)
    return small / (abs(small) + np.float32(scale))


@inlined
def sign(value: int) -> int:
    return int(value > 0) - int(value < 0)

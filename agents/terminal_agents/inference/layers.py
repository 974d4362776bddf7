"""Linear layers as kernels. All arrays are C-contiguous float32, and their outputs fill whole tiles."""

import numpy as np

from terminal_gym.compiler import simd
from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table

# A layer's `floor`, to which lower outputs are raised.
RELU, LINEAR = np.float32(0), np.float32(-np.inf)
_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...]) -> Table:
    """Return float32 zeros that begin on a cache line, since a vector that straddles two is slow to load."""
    size = 4 * int(np.prod(shape))
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(shape)


@inlined
def layer(
    inputs: Table, first: int, count: int, weights: Table, bias: Table, floor: np.float32, outputs: Table, to: int
) -> None:
    """Apply a layer to `count` rows of `inputs` from `first` on, and write them to `outputs` from row `to` on."""
    depth = len(weights)
    for column in range(0, weights.shape[1], simd.COLUMNS):
        row = 0
        while row + simd.ROWS <= count:
            simd.most_rows(inputs, first + row, depth, weights, bias, floor, outputs, to + row, column)
            row += simd.ROWS
        if simd.ROWS > 3 and row + 3 <= count:
            simd.three_rows(inputs, first + row, depth, weights, bias, floor, outputs, to + row, column)
            row += 3
        if count - row == 2:
            simd.two_rows(inputs, first + row, depth, weights, bias, floor, outputs, to + row, column)
        elif count - row == 1:
            simd.one_row(inputs, first + row, depth, weights, bias, floor, outputs, to + row, column)


@inlined
def vector_layer(
    inputs: Table, row: int, depth: int, weights: Table, bias: Table, floor: np.float32, outputs: Table, to: int
) -> None:
    """Apply a layer to the first `depth` numbers in one row of `inputs`."""
    for column in range(0, weights.shape[1], simd.COLUMNS):
        simd.one_row(inputs, row, depth, weights, bias, floor, outputs, to, column)


@inlined
def weight_gradient(inputs: Table, errors: Table, zeros: Table, gradient: Table) -> None:
    """Write `inputs.T @ errors` into `gradient`."""
    depth, count = len(inputs), len(gradient)
    for column in range(0, errors.shape[1], simd.COLUMNS):
        row = 0
        while row + simd.ROWS <= count:
            simd.most_columns(inputs, row, depth, errors, zeros, LINEAR, gradient, row, column)
            row += simd.ROWS
        while row + 2 <= count:
            simd.two_columns(inputs, row, depth, errors, zeros, LINEAR, gradient, row, column)
            row += 2
        if row < count:
            simd.one_column(inputs, row, depth, errors, zeros, LINEAR, gradient, row, column)

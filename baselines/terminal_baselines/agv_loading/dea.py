"""Data envelopment analysis: the linear programme of the paper's Appendix 2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linprog

from terminal_gym.errors import InputError


class Efficiency(NamedTuple):
    """A case's score from 0 to 1, under the weights that favour it most while no case scores above 1."""

    score: float
    output_weight: float
    input_weights: tuple[float, ...]

    def score_of(self, inputs: Sequence[float], output: float) -> float:
        """Another case's score under these weights, as in the paper's Table 3."""
        return float(self.output_weight * output / np.dot(self.input_weights, inputs))


def dea(inputs: ArrayLike, outputs: ArrayLike) -> list[Efficiency]:
    """Each case's efficiency among all, given one row of `inputs` and one output a case."""
    used, made = _positive("inputs", inputs, 2), _positive("outputs", outputs, 1)
    if len(used) != len(made):
        raise InputError(f"inputs has {len(used)} cases, but outputs has {len(made)}")
    # The solver's tolerances are absolute, so every column is brought to a like size.
    input_units, output_unit = used.max(axis=0), made.max()
    used, made = used / input_units, made / output_unit
    none_above_one = np.column_stack([made, -used])
    scores = []
    for case, (own_inputs, own_output) in enumerate(zip(used, made, strict=True)):
        best = linprog(
            [-own_output, *np.zeros_like(own_inputs)],
            A_ub=none_above_one,
            b_ub=np.zeros(len(made)),
            A_eq=[[0, *own_inputs]],
            b_eq=[1],
        )
        if not best.success:
            raise InputError(f"inputs[{case}]: the cases differ too much in size to be weighed")
        weights = np.abs(best.x) / [output_unit, *input_units]  # abs, for the solver's -0.0
        scores.append(Efficiency(min(1.0, -best.fun), float(weights[0]), tuple(weights[1:].tolist())))
    return scores


def _positive(name: str, values: ArrayLike, dimensions: int) -> NDArray[np.float64]:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != dimensions or array.size == 0:
        shape = "one number" if dimensions == 1 else "one row of numbers, all of one length,"
        raise InputError(f"{name} must hold {shape} for each case")
    for place in np.argwhere(~(np.isfinite(array) & (array > 0))):
        raise InputError(f"{name}{''.join(f'[{index}]' for index in place)}: must be above 0, not {array[*place]:g}")
    return array

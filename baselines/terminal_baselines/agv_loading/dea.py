"""Data envelopment analysis (DEA), by the linear program of the paper's Appendix 2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linprog

from terminal_gym.errors import InputError


class Efficiency(NamedTuple):
    """A case's efficiency, with the weights that favour it most while no case scores above 1.

    Attributes:
        score: The weighted output divided by the weighted inputs, from 0 to 1. A case that scores 1 is efficient.
        output_weight: The weight of one unit of output.
        input_weights: The weight of one unit of each input. They are scaled so that this case's weighted inputs add up
            to 1.
    """

    score: float
    output_weight: float
    input_weights: tuple[float, ...]

    def score_of(self, inputs: Sequence[float], output: float) -> float:
        """Score another case with this case's weights, as the paper's Table 3 does.

        Args:
            inputs: The other case's inputs, in the order and units that `dea` was given.
            output: The other case's output, in the unit that `dea` was given.

        Returns:
            `output_weight` × `output`, divided by the weighted sum of `inputs`. It can exceed 1 for a case that `dea`
            was not given.
        """
        return float(self.output_weight * output / np.dot(self.input_weights, inputs))


def dea(inputs: ArrayLike, outputs: ArrayLike) -> list[Efficiency]:
    """Score each case's efficiency relative to the others, by data envelopment analysis.

    A case's efficiency is its weighted output divided by the weighted sum of its inputs. Each case gets the weights
    that favour it most, provided that no case scores above 1 with them. The scores do not depend on the units.

    Args:
        inputs: One row for each case, with the amount of each resource that it uses, such as its numbers of quay
            cranes, AGVs and yard cranes. All must be above 0.
        outputs: One number for each case, such as the containers that it loads per minute. All must be above 0.

    Returns:
        One `Efficiency` for each case, in the order given. Each has the fields `score`, `output_weight` and
        `input_weights`, and the method `score_of`.

    Raises:
        InputError: An argument is empty or has the wrong shape, the two differ in their number of cases, a value is not
            finite and above 0, or the cases differ too much in magnitude to be compared.

    Example:
        >>> from terminal_baselines import dea
        >>> first, second = dea(inputs=[(2, 4), (4, 8)], outputs=[1.0, 1.5])
        >>> round(first.score, 3), round(second.score, 3)
        (1.0, 0.75)
    """
    input_table, output_column = _positive_array("inputs", inputs, 2), _positive_array("outputs", outputs, 1)
    if len(input_table) != len(output_column):
        raise InputError(f"inputs has {len(input_table)} cases, but outputs has {len(output_column)}")
    # The solver's tolerances are absolute, so each column is scaled to a maximum of 1.
    input_units, output_unit = input_table.max(axis=0), output_column.max()
    input_table, output_column = input_table / input_units, output_column / output_unit
    none_above_one = np.column_stack([output_column, -input_table])
    scores = []
    for case, (own_inputs, own_output) in enumerate(zip(input_table, output_column, strict=True)):
        best = linprog(
            [-own_output, *np.zeros_like(own_inputs)],
            A_ub=none_above_one,
            b_ub=np.zeros(len(output_column)),
            A_eq=[[0, *own_inputs]],
            b_eq=[1],
        )
        if not best.success:
            raise InputError(f"inputs[{case}]: the cases differ too much in magnitude to be compared")
        weights = np.abs(best.x) / [output_unit, *input_units]  # abs turns the solver's -0.0 into 0.0
        scores.append(Efficiency(min(1.0, -best.fun), float(weights[0]), tuple(weights[1:].tolist())))
    return scores


def _positive_array(name: str, values: ArrayLike, dimensions: int) -> NDArray[np.float64]:
    """Convert `values` to an array, or raise `InputError` unless it has these dimensions and is all above 0."""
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

"""`RowNetwork`'s scores in NumPy, so that solving needs no torch. Importing torch takes longer than scheduling."""

from collections.abc import Mapping

import numpy as np

from terminal_agents.inference.packed import Packed, mask_of
from terminal_gym.model.problem import Table

Weights = Mapping[str, Table]

# Finite, because the entropy multiplies it by a probability of 0, and 0 × infinity is NaN.
MASKED_SCORE = -1e9
_MOST_ROUNDING = 1e-3


def shapes(features: int, context: int, width: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each of a `RowNetwork`'s weights, by name."""
    without_bias = {"row_in": (width, features), "row_out": (width // 2, width), "score": (1, width // 2)}
    with_bias = {
        "context_in": (width, context),
        "row_hidden": (width, width),
        "summary": (width, width + context),
        "summary_out": (width // 2, width),
        "value_hidden": (width, width),
        "value": (1, width),
    }
    weights: dict[str, tuple[int, ...]] = {
        f"{name}.weight": shape for name, shape in (without_bias | with_bias).items()
    }
    return weights | {f"{name}.bias": shape[:1] for name, shape in with_bias.items()} | {"value_scale": ()}


def scores(weights: Weights, observation: Packed) -> Table:
    """Score every action. The result has one row for each environment, with minus infinity for masked actions."""
    rows, counts, context = observation

    def layer(name: str, inputs: Table) -> Table:
        outputs = inputs @ weights[f"{name}.weight"].T
        return outputs + weights[f"{name}.bias"] if f"{name}.bias" in weights else outputs

    hidden = np.maximum(layer("row_in", rows) + layer("context_in", context).repeat(counts, 0), 0)
    hidden = np.maximum(layer("row_hidden", hidden), 0)
    starts = counts.cumsum() - counts
    mean = np.add.reduceat(hidden, starts) / counts[:, None].astype(np.float32)
    summary = np.maximum(layer("summary", np.hstack((mean, context))), 0)
    hidden = np.maximum(layer("row_out", hidden) + layer("summary_out", summary).repeat(counts, 0), 0)
    mask = mask_of(counts)
    table = np.full(mask.shape, -np.inf, np.float32)
    table[mask] = layer("score", hidden)[:, 0]
    _level_ties(table, rows, starts)
    return table


def _level_ties(table: Table, rows: Table, starts: Table) -> None:
    """Give the best score to every row that equals the best row, so that `argmax` takes the first of them.

    A matrix product rounds equal rows differently, by their place and by the processor.
    """
    envs, places = np.nonzero(table >= table.max(1, keepdims=True) - _MOST_ROUNDING)
    if len(envs) > len(table):
        best = table.argmax(1)[envs]
        equal = (rows[starts[envs] + places] == rows[starts[envs] + best]).all(1)
        table[envs[equal], places[equal]] = table[envs[equal], best[equal]]

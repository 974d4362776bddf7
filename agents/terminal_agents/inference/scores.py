"""The row network's scores in NumPy. Solving then needs no torch, which takes longer to import than to schedule."""

from collections.abc import Mapping

import numpy as np

from terminal_agents.inference.packed import Packed, mask_of
from terminal_gym.model.problem import Table

Weights = Mapping[str, Table]


def shapes(features: int, context: int, width: int) -> dict[str, tuple[int, ...]]:
    """Of a `RowNetwork`'s weights, by name."""
    plain = {"row_in": (width, features), "row_out": (width // 2, width), "score": (1, width // 2)}
    biased = {
        "context_in": (width, context),
        "row_hidden": (width, width),
        "summary": (width, width + context),
        "summary_out": (width // 2, width),
        "value_hidden": (width, width),
        "value": (1, width),
    }
    weights: dict[str, tuple[int, ...]] = {f"{name}.weight": shape for name, shape in (plain | biased).items()}
    return weights | {f"{name}.bias": shape[:1] for name, shape in biased.items()} | {"value_scale": ()}


def scores(weights: Weights, seen: Packed) -> Table:
    """One line an environment, with minus infinity for a masked row."""
    rows, counts, context = seen

    def layer(name: str, inputs: Table) -> Table:
        outputs = inputs @ weights[f"{name}.weight"].T
        return outputs + weights[f"{name}.bias"] if f"{name}.bias" in weights else outputs

    hidden = np.maximum(layer("row_in", rows) + layer("context_in", context).repeat(counts, 0), 0)
    hidden = np.maximum(layer("row_hidden", hidden), 0)
    mean = np.add.reduceat(hidden, counts.cumsum() - counts) / counts[:, None].astype(np.float32)
    summary = np.maximum(layer("summary", np.hstack((mean, context))), 0)
    hidden = np.maximum(layer("row_out", hidden) + layer("summary_out", summary).repeat(counts, 0), 0)
    mask = mask_of(counts)
    table = np.full(mask.shape, -np.inf, np.float32)
    table[mask] = layer("score", hidden)[:, 0]
    return table

"""The names and shapes of a `RowNetwork`'s weights."""

from collections.abc import Mapping

from terminal_gym.model.problem import Table

Weights = Mapping[str, Table]

# Finite, because the entropy multiplies it by a probability of 0, and 0 × infinity is NaN.
MASKED_SCORE = -1e9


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

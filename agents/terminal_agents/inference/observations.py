"""Checks the observations that users give to an agent, which may have any number of rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from terminal_gym.engine.batch import Observation
from terminal_gym.errors import InputError

KEYS = ("candidates", "context", "mask")


def as_batch(observation: Any, features: int, context: int) -> tuple[Observation, bool]:
    """Return the three arrays of one observation or of a batch, with a batch axis, and whether they had that axis.

    Raise an InputError unless they suit a network with these numbers of features and context features.
    """
    if not isinstance(observation, Mapping) or not all(key in observation for key in KEYS):
        hint = "; reset() returns the observation and the info" if isinstance(observation, tuple) else ""
        raise InputError(f"an observation must be a dict with candidates, context and mask{hint}")
    try:
        arrays = {key: np.asarray(observation[key], np.float32) for key in KEYS}
    except (TypeError, ValueError):
        raise InputError("an observation's candidates, context and mask must be arrays of numbers") from None
    shape = arrays["mask"].shape
    if len(shape) not in (1, 2) or 0 in shape:
        raise InputError(f"the observation's mask has the shape {shape}; it needs one entry for each row")
    for key, wanted in (("candidates", (*shape, features)), ("context", (*shape[:-1], context))):
        if arrays[key].shape != wanted:
            raise InputError(
                f"the observation's {key} has the shape {arrays[key].shape}, but the agent needs {wanted}; "
                "was it trained for another problem?"
            )
    arrays["mask"] = arrays["mask"] != 0
    batched = len(shape) == 2
    return (arrays if batched else {key: array[None] for key, array in arrays.items()}), batched

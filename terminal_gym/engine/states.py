"""Defines record types, and allocates single states and batches of states from Python."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Dynamics, Sizes, State


def record(
    *wholes: str, reals: str = "", counts: str = "", flags: str = "", base: np.dtype[Any] | None = None
) -> np.dtype[Any]:
    """Make the NumPy record type for an array of a `State`.

    Each argument holds field names separated by spaces. The names must be distinct Python identifiers. A kernel reads a
    field as `job.start`, whereas Python code must write `job["start"]`.

    Args:
        *wholes: The names of 64-bit integers. Use these for times.
        reals: The names of 64-bit floats.
        counts: The names of 32-bit integers, which keep more of a batch in the processor's cache. Their values must
            stay below 2³¹, because an overflow is not detected.
        flags: The names of booleans.
        base: A record type to extend.

    Returns:
        An aligned structured type with the fields of `base`, then those of `wholes`, `reals`, `counts` and `flags`.

    Raises:
        ValueError: A name repeats.

    Example:
        >>> import numpy as np
        >>> from terminal_gym.authoring import record
        >>> jobs = np.zeros(3, record("start end", reals="cost", flags="done"))
        >>> jobs.dtype.names
        ('start', 'end', 'cost', 'done')
    """
    inherited = [] if base is None else [(name, base[name]) for name in base.names or ()]
    kinds = ((" ".join(wholes), "i8"), (reals, "f8"), (counts, "i4"), (flags, "?"))
    return np.dtype([*inherited, *((name, kind) for names, kind in kinds for name in names.split())], align=True)


def largest(sizes: Iterable[Sizes]) -> Sizes:
    """Return the maximum of each field: the smallest sizes that fit all of `sizes`."""
    listed = list(sizes)
    return type(listed[0])(*map(max, zip(*listed, strict=True)))


def state_bytes(dynamics: Dynamics, sizes: Sizes) -> int:
    return sum(table.nbytes for table in dynamics.allocate(sizes))


def new_states(dynamics: Dynamics, sizes: Sizes, count: int) -> State:
    """Return `count` states of zeros, as one `State` whose arrays have a leading axis."""
    one = dynamics.allocate(sizes)
    return type(one)(*(np.zeros((count, *table.shape), table.dtype) for table in one))


def state_at(states: State, index: int) -> State:
    """Return a view of one state in a batch."""
    return type(states)(*(table[index] for table in states))


def enlarged(states: State, dynamics: Dynamics, sizes: Sizes) -> State:
    """Return a copy of a batch of states, padded with zeros to `sizes`."""
    grown = new_states(dynamics, sizes, len(states[0]))
    for new, old in zip(grown, states, strict=True):
        new[tuple(map(slice, old.shape))] = old
    return grown


def loaded_state(dynamics: Dynamics, instance: Instance) -> State:
    """Return a single state that holds `instance`, for a solver to run the kernels on."""
    state = state_at(new_states(dynamics, dynamics.sizes(instance), 1), 0)
    dynamics.load(instance, state)
    return state

"""Makes states, alone and in batches, from Python."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Dynamics, Sizes, State


def record(
    *wholes: str, reals: str = "", counts: str = "", flags: str = "", base: np.dtype[Any] | None = None
) -> np.dtype[Any]:
    """The type of a table's rows: the fields of `base`, then these. Each text holds names parted by spaces.

    Counts have 32 bits, which keeps more of a batch in the processor's cache.
    """
    inherited = [] if base is None else [(name, base[name]) for name in base.names or ()]
    kinds = ((" ".join(wholes), "i8"), (reals, "f8"), (counts, "i4"), (flags, "?"))
    return np.dtype([*inherited, *((name, kind) for names, kind in kinds for name in names.split())], align=True)


def largest(sizes: Iterable[Sizes]) -> Sizes:
    """The least sizes that hold each of `sizes`."""
    listed = list(sizes)
    return type(listed[0])(*map(max, zip(*listed, strict=True)))


def state_bytes(dynamics: Dynamics, sizes: Sizes) -> int:
    return sum(table.nbytes for table in dynamics.allocate(sizes))


def new_states(dynamics: Dynamics, sizes: Sizes, count: int) -> State:
    """`count` zeroed states, as one State whose arrays have a leading axis."""
    one = dynamics.allocate(sizes)
    return type(one)(*(np.zeros((count, *table.shape), table.dtype) for table in one))


def state_at(states: State, index: int) -> State:
    """A view of one state in a batch."""
    return type(states)(*(table[index] for table in states))


def loaded_state(dynamics: Dynamics, instance: Instance) -> State:
    """One state that holds `instance`, for a solver to run the kernels on."""
    state = state_at(new_states(dynamics, dynamics.sizes(instance), 1), 0)
    dynamics.load(instance, state)
    return state

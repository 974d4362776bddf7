"""Makes states, alone and in batches, from Python."""

from collections.abc import Iterable

import numpy as np

from terminal_gym.instance import Instance
from terminal_gym.problem import Dynamics, Sizes, State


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

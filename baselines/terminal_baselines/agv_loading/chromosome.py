"""The chromosome of the paper's Figure 3, and its decoding into a schedule.

A chromosome has three rows: each container's AGV, each container's yard crane, and the quay cranes' sequences laid end
to end. Crane q's sequence runs from `cuts[q]` to `cuts[q + 1]`.
"""

from typing import Literal, NamedTuple, get_args

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import NEVER, NONE, LoadingState
from terminal_gym.problems.agv_loading.timing import clear, dispatch, lift

AGV, YARD_CRANE, SEQUENCES = range(3)

Order = Literal["turns", "cranes", "listed"]
_IN_TURNS, _BY_CRANES, _AS_LISTED = range(3)


class Decoder(NamedTuple):
    """How to turn a chromosome into a schedule."""

    order: int
    cuts: Table
    turns: Table  # the positions in the row of sequences, in the order in which the quay cranes take turns


def group_by_crane(state: LoadingState) -> tuple[Table, Table]:
    """Return the containers' indices grouped by quay crane, and the cuts between the groups."""
    cranes = state.containers["crane"]
    grouped = np.argsort(cranes, kind="stable")
    return grouped, np.searchsorted(cranes[grouped], np.arange(len(state.cranes) + 1))


def decoder_for(state: LoadingState, order: Order) -> Decoder:
    """Return what `decode` needs to send the containers out of the yard in this order."""
    cuts = group_by_crane(state)[1]
    # Each crane's turns are spread evenly, so that cranes with unequal loads finish together.
    due = np.concatenate([(np.arange(count) + 0.5) / count for count in np.diff(cuts)])
    return Decoder(get_args(Order).index(order), cuts, np.argsort(due, kind="stable"))


@inlined
def decode(state: LoadingState, decoder: Decoder, genes: Table) -> int:
    """Build a chromosome's schedule in `state`, and return its makespan. The rows may be laid end to end."""
    rows = genes.reshape((3, len(decoder.turns)))
    clear(state)
    if decoder.order == _IN_TURNS:
        for position in decoder.turns:
            index = rows[SEQUENCES, position]
            dispatch(state, index, rows[YARD_CRANE, index], rows[AGV, index])
            lift(state, index)
    elif decoder.order == _BY_CRANES:
        _decode_by_cranes(state, rows, decoder.cuts)
    else:
        _decode_as_listed(state, rows, decoder.cuts)
    return state.terminal.makespan


@kernel
def _decode_by_cranes(state: LoadingState, genes: Table, cuts: Table) -> None:
    """Let the quay crane that is free first call its next container, which sets the other machines' order too."""
    position = cuts[:-1].copy()
    for _ in range(genes.shape[1]):
        caller, earliest = 0, NEVER
        for crane in range(len(position)):
            if position[crane] < cuts[crane + 1] and state.cranes[crane].free_at < earliest:
                caller, earliest = crane, state.cranes[crane].free_at
        index = genes[SEQUENCES, position[caller]]
        position[caller] += 1
        dispatch(state, index, genes[YARD_CRANE, index], genes[AGV, index])
        lift(state, index)


@inlined
def _decode_as_listed(state: LoadingState, genes: Table, cuts: Table) -> None:
    """Dispatch the containers in the instance's order.

    When a loaded AGV is needed again, its quay crane works through its sequence until that AGV is empty. The crane
    skips containers that are still in the yard, because waiting for them would be a deadlock.
    """
    for index in range(genes.shape[1]):
        agv = state.agvs[genes[AGV, index]]
        position = cuts[max(0, agv.crane)]
        while agv.load != NONE:
            _lift_if_waiting(state, genes[SEQUENCES, position])
            position += 1
        dispatch(state, index, genes[YARD_CRANE, index], genes[AGV, index])
    for index in genes[SEQUENCES]:
        _lift_if_waiting(state, index)


@inlined
def _lift_if_waiting(state: LoadingState, index: int) -> None:
    if state.containers[index].agv != NONE and state.containers[index].lifted_at == NONE:
        lift(state, index)

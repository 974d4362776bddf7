"""The chromosome of the paper's Figures 5 and 6, and its decoding into a schedule.

A chromosome holds each container's carrier, and then a permutation of all slots. The imports take the first slots of
the permutation.
"""

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import approach_time, clear_schedule, handover_time, serve, store


def slot_genes_of(state: StraddleState) -> Table:
    """Return the position of each import's slot in a chromosome, by container."""
    return len(state.containers) + np.cumsum(~state.containers["is_export"]) - 1


@inlined
def decode(state: StraddleState, slot_genes: Table, genes: Table) -> int:
    """Build a chromosome's schedule in `state`, and return its makespan."""
    clear_schedule(state)
    for _ in range(state.vessel.containers):
        index = _most_urgent(state)
        carrier, container = state.carriers[genes[index]], state.containers[index]
        approach = approach_time(state, carrier, container)
        serve(state, index, genes[index], handover_time(state, carrier, container, approach))
        if not container.is_export:
            store(state, carrier, genes[slot_genes[index]])
    return state.vessel.makespan


@inlined
def _most_urgent(state: StraddleState) -> int:
    """Return the next container, of any crane, whose trip must start soonest to keep its crane working."""
    chosen, earliest = NONE, NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.next != NONE:
            start = crane.needed_at - state.containers[crane.next].trip
            if start <= earliest:
                chosen, earliest = crane.next, start
    return chosen

"""The chromosome of the paper's Figure 3, its crossover and mutation, and its decoding into a schedule.

A chromosome has three rows: each container's AGV, each container's yard crane, and the quay cranes' sequences laid end
to end. Crane q's sequence runs from `cuts[q]` to `cuts[q + 1]`.
"""

import numpy as np

from terminal_baselines.heuristics.evolution import swap_two
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import integer, shuffle, uniform
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import NEVER, NONE, LoadingState
from terminal_gym.problems.agv_loading.timing import clear, dispatch, lift

AGV, YARD_CRANE, SEQUENCES = range(3)


def group_by_crane(state: LoadingState) -> tuple[Table, Table]:
    """Return the containers' indices grouped by quay crane, and the cuts between the groups."""
    cranes = state.containers["crane"]
    grouped = np.argsort(cranes, kind="stable")
    return grouped, np.searchsorted(cranes[grouped], np.arange(len(state.cranes) + 1))


@kernel
def random_population(state: LoadingState, grouped: Table, cuts: Table, size: int, stream: Table) -> Table:
    """Return `size` chromosomes with random machines and random sequences, in shape (size, 3, containers)."""
    population = np.empty((size, 3, len(grouped)), np.int32)
    for genes in population:
        for index in range(len(grouped)):
            genes[AGV, index] = integer(stream, 0, state.terminal.agvs - 1)
            genes[YARD_CRANE, index] = integer(stream, 0, state.terminal.yard_cranes - 1)
            genes[SEQUENCES, index] = grouped[index]
        for crane in range(len(cuts) - 1):
            shuffle(stream, genes[SEQUENCES, cuts[crane] : cuts[crane + 1]])
    return population


@kernel
def cross(first: Table, second: Table, child: Table, stream: Table) -> None:
    """Fill `child` by uniform crossover of the machines, and uniform order-based crossover of the sequences."""
    count = child.shape[1]
    kept = np.zeros(count, np.bool_)
    for index in range(count):
        parent = first if uniform(stream) < 0.5 else second
        child[AGV, index], child[YARD_CRANE, index] = parent[AGV, index], parent[YARD_CRANE, index]
        kept[first[SEQUENCES, index]] = uniform(stream) < 0.5
    # Both parents have the same containers between any two cuts, so the gaps fill crane by crane.
    donor = 0
    for index in range(count):
        if kept[first[SEQUENCES, index]]:
            child[SEQUENCES, index] = first[SEQUENCES, index]
            continue
        while kept[second[SEQUENCES, donor]]:
            donor += 1
        child[SEQUENCES, index] = second[SEQUENCES, donor]
        donor += 1


@kernel
def mutate(genes: Table, cuts: Table, stream: Table) -> None:
    """Swap two genes in each row, in place. The two in the row of sequences belong to the same quay crane."""
    swap_two(genes[AGV], stream)
    swap_two(genes[YARD_CRANE], stream)
    position, crane = integer(stream, 0, genes.shape[1] - 1), 0
    while cuts[crane + 1] <= position:
        crane += 1
    swap_two(genes[SEQUENCES, cuts[crane] : cuts[crane + 1]], stream)


@kernel
def decode(state: LoadingState, genes: Table, cuts: Table, as_listed: bool) -> int:
    """Build a chromosome's schedule in `state`, and return its makespan.

    With `as_listed`, containers leave the yard in the instance's order, and otherwise as the quay cranes call them.
    """
    clear(state)
    if as_listed:
        _decode_as_listed(state, genes, cuts)
    else:
        _decode_by_cranes(state, genes, cuts)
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

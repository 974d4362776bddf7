"""The chromosome of the paper's Figure 3, its two operators, and its timing.

A chromosome has three rows: each container's AGV, each container's yard crane, and the quay cranes' sequences laid
end to end. Crane q's sequence runs from `cuts[q]` to `cuts[q + 1]`.
"""

import numpy as np

from terminal_baselines.heuristics.evolution import swap_two
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import integer, shuffle, uniform
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import NEVER, NONE, LoadingState
from terminal_gym.problems.agv_loading.timing import clear, dispatch, lift

AGV, YARD_CRANE, SEQUENCES = range(3)


def layout(state: LoadingState) -> tuple[Table, Table]:
    """The containers grouped by quay crane, and the cuts between the groups."""
    cranes = state.containers["crane"]
    grouped = np.argsort(cranes, kind="stable")
    return grouped, np.searchsorted(cranes[grouped], np.arange(len(state.cranes) + 1))


@kernel
def random_population(state: LoadingState, grouped: Table, cuts: Table, size: int, stream: Table) -> Table:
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
    """Uniform crossover of the machines, and uniform order-based crossover of the sequences."""
    count = child.shape[1]
    kept = np.zeros(count, np.bool_)
    for index in range(count):
        parent = first if uniform(stream) < 0.5 else second
        child[AGV, index], child[YARD_CRANE, index] = parent[AGV, index], parent[YARD_CRANE, index]
        kept[first[SEQUENCES, index]] = uniform(stream) < 0.5
    # Both parents have the same containers between any two cuts, so the gaps fill crane by crane.
    taken = 0
    for index in range(count):
        if kept[first[SEQUENCES, index]]:
            child[SEQUENCES, index] = first[SEQUENCES, index]
            continue
        while kept[second[SEQUENCES, taken]]:
            taken += 1
        child[SEQUENCES, index] = second[SEQUENCES, taken]
        taken += 1


@kernel
def mutate(genes: Table, cuts: Table, stream: Table) -> None:
    """Swap two genes in each row. Those of the sequences belong to one crane."""
    swap_two(genes[AGV], stream)
    swap_two(genes[YARD_CRANE], stream)
    position, crane = integer(stream, 0, genes.shape[1] - 1), 0
    while cuts[crane + 1] <= position:
        crane += 1
    swap_two(genes[SEQUENCES, cuts[crane] : cuts[crane + 1]], stream)


@kernel
def carry_out(state: LoadingState, genes: Table, cuts: Table, as_listed: bool) -> int:
    """Time a chromosome, and return its makespan."""
    clear(state)
    if as_listed:
        _follow_the_list(state, genes, cuts)
    else:
        _follow_the_cranes(state, genes, cuts)
    return state.terminal.makespan


@kernel
def _follow_the_cranes(state: LoadingState, genes: Table, cuts: Table) -> None:
    """The quay crane that is free first calls its next container, which sets the other machines' order too."""
    position = cuts[:-1].copy()
    for _ in range(genes.shape[1]):
        caller, soonest = 0, NEVER
        for crane in range(len(position)):
            if position[crane] < cuts[crane + 1] and state.cranes[crane].free_at < soonest:
                caller, soonest = crane, state.cranes[crane].free_at
        index = genes[SEQUENCES, position[caller]]
        position[caller] += 1
        dispatch(state, index, genes[YARD_CRANE, index], genes[AGV, index])
        lift(state, index)


@inlined
def _follow_the_list(state: LoadingState, genes: Table, cuts: Table) -> None:
    """Containers leave the yard as listed. A crane skips those of its sequence that could only come in a circle."""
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

"""The operators of the GA's weak reading: one try for each child, and a mutation rate for each chromosome."""

import numpy as np

from terminal_baselines.agv_loading.chromosome import AGV, SEQUENCES, YARD_CRANE, Decoder, decode
from terminal_baselines.heuristics.evolution import roulette, swap_two
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.streams import integer, shuffle, uniform
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import LoadingState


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
def makespans(state: LoadingState, members: Table, decoder: Decoder) -> Table:
    costs = np.empty(len(members), np.int64)
    for index in range(len(members)):
        costs[index] = decode(state, decoder, members[index])
    return costs


@kernel
def cross_all(
    state: LoadingState, members: Table, costs: Table, decoder: Decoder, rate: float, stream: Table
) -> tuple[Table, Table]:
    """Return the next generation and its makespans.

    A child replaces its parent only if it beats the mean of both parents.
    """
    parents = roulette(1.0 / costs, len(members), stream)
    children, child_costs, child = np.empty_like(members), np.empty_like(costs), np.empty_like(members[0])
    for index, parent in enumerate(parents):
        mate = parents[(index ^ 1) % len(parents)]
        source, child_costs[index] = members[parent], costs[parent]
        if uniform(stream) < rate:
            cross(members[parent], members[mate], child, stream)
            cost = decode(state, decoder, child)
            if 2 * cost < costs[parent] + costs[mate]:
                source, child_costs[index] = child, cost
        _copy(source, children[index])
    return children, child_costs


@kernel
def mutate_all(state: LoadingState, members: Table, costs: Table, decoder: Decoder, rate: float, stream: Table) -> None:
    """Mutate each member with probability `rate`, in place. A mutation is kept only if it shortens the makespan."""
    for index in range(len(members)):
        if uniform(stream) < rate:
            mutant = members[index].copy()
            mutate(mutant, decoder.cuts, stream)
            cost = decode(state, decoder, mutant)
            if cost < costs[index]:
                _copy(mutant, members[index])
                costs[index] = cost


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
def _copy(source: Table, target: Table) -> None:
    # Assigning a whole array takes Numba many seconds to compile.
    for row in range(source.shape[0]):
        for index in range(source.shape[1]):
            target[row, index] = source[row, index]

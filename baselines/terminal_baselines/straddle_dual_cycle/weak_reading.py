"""The operators of the GA's weak reading: one try for each child, and a mutation rate for each chromosome."""

import numpy as np

from terminal_baselines.heuristics.evolution import swap_two
from terminal_baselines.straddle_dual_cycle.chromosome import decode
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState


def random_population(state: StraddleState, size: int, seed: int) -> Table:
    """Return `size` chromosomes with random carriers and random slots."""
    rng = np.random.default_rng(seed)
    carriers = rng.integers(len(state.carriers), size=(size, len(state.containers)))
    return np.hstack([carriers, rng.permuted(np.tile(np.arange(len(state.slots)), (size, 1)), axis=1)])


@kernel
def makespans_of(state: StraddleState, slot_genes: Table, chromosomes: Table) -> Table:
    """Return the makespan of each chromosome."""
    makespans = np.empty(len(chromosomes), np.int64)
    for position in range(len(chromosomes)):
        makespans[position] = decode(state, slot_genes, chromosomes[position])
    return makespans


def accept(old: Table, old_makespans: Table, children: Table, makespans: Table, parents: Table) -> tuple[Table, Table]:
    """Return the next generation and its makespans.

    A child that does not beat its parents' mean is replaced by the better parent. The first child must beat the best
    chromosome, so the best makespan never rises.
    """
    parent_makespans = old_makespans[parents]
    limits = parent_makespans.mean(axis=1)
    limits[0] = old_makespans.min()
    rejected = makespans >= limits
    replacements = np.where(parent_makespans[:, 0] <= parent_makespans[:, 1], parents[:, 0], parents[:, 1])[rejected]
    children[rejected], makespans[rejected] = old[replacements], old_makespans[replacements]
    return children, makespans


@kernel
def breed(
    chromosomes: Table, makespans: Table, containers: int, crossover_rate: float, mutation_rate: float, stream: Table
) -> tuple[Table, Table]:
    """Return the children, and the two parents of each. The best chromosome is a parent of the first child."""
    children, parents = np.empty_like(chromosomes), np.empty((len(chromosomes), 2), np.int64)
    for index in range(len(children)):
        first = makespans.argmin() if index == 0 else _tournament(makespans, stream)
        crossed = uniform(stream) < crossover_rate
        second = _tournament(makespans, stream) if crossed else first
        parents[index, 0], parents[index, 1] = first, second
        child = children[index]
        for gene in range(containers):
            child[gene] = chromosomes[first if uniform(stream) < 0.5 else second, gene]
        uniform_order_crossover(
            chromosomes[first, containers:], chromosomes[second, containers:], child[containers:], stream
        )
        if uniform(stream) < mutation_rate:
            swap_two(child[:containers], stream)
            if len(child) > containers:
                swap_two(child[containers:], stream)
    return children, parents


@kernel
def _tournament(makespans: Table, stream: Table) -> int:
    """Return the index of the better of two random chromosomes."""
    first, second = integer(stream, 0, len(makespans) - 1), integer(stream, 0, len(makespans) - 1)
    return first if makespans[first] <= makespans[second] else second


@kernel
def uniform_order_crossover(first: Table, second: Table, child: Table, stream: Table) -> None:
    """Cross two permutations of 0 to n - 1 into `child`.

    Each gene of `first` stays in place with probability 1/2, and the others follow their order in `second`.
    """
    kept = np.zeros(len(first), np.bool_)
    for gene in first:
        kept[gene] = uniform(stream) < 0.5
    donor = 0
    for position, gene in enumerate(first):
        child[position] = gene
        if not kept[gene]:
            while kept[second[donor]]:
                donor += 1
            child[position] = second[donor]
            donor += 1

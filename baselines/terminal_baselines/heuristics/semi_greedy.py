"""The population of the AGV and straddle-carrier GAs, which accept a child only if it beats its parents' mean.

A chromosome is one row of machines for each fleet, with a gene for each job, and then a permutation.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.intrinsics import copy_member
from terminal_gym.compiler.jit import entry_point, inlined, specialise, unbound
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.streams import STREAM, integer, shuffle, uniform
from terminal_gym.engine.threads import ALONE, in_chunks, next_chunk, thread_count
from terminal_gym.model.problem import State, Table

# The options `reading`, which settles what a paper leaves open, and `tries`.
Reading = Literal["strong", "weak"]
Tries = Annotated[int, Field(ge=1, le=10**9)]

_FULL_TRIES = 100  # twice as many take nearly twice as long, and gain about 1%
# Without a cap on generations, many short ones gain more than a few full ones. These tries make one last about 1 ms.
_SHORT_GENERATION_STEPS, _FEWEST_TRIES = 3 * 10**5, 3
_STALL_GENERATIONS = 100
_STEPS_BETWEEN_CHECKS = 3 * 10**6  # some 10 ms of work, after which Python looks at the clock
_UNSCORED = np.iinfo(np.int64).max
_COINS = 32  # the coin tosses that one random number gives
_PADDING = 32  # unused items after a thread's array, so that no two threads write to one cache line


class Genome(NamedTuple):
    """The layout of a chromosome."""

    jobs: int
    fleets: Table  # the number of machines to choose from, for each row
    items: Table  # a permutation of 0 to n - 1, which a chromosome reorders within each section
    cuts: Table  # where the sections begin and end in a chromosome; each row of machines is a section too

    @classmethod
    def of(cls, jobs: int, fleets: Sequence[int], items: Table, cuts: Sequence[int] | Table) -> "Genome":
        """Lay out a chromosome. Here `cuts` are positions in `items`, from 0 to its length."""
        rows = jobs * np.arange(len(fleets))
        return cls(jobs, np.array(fleets), items, np.concatenate([rows, jobs * len(fleets) + np.asarray(cuts)]))


class _Parents(NamedTuple):
    """A generation and how to breed from it. The first generation's parents have no `wheel`."""

    members: Table
    costs: Table
    wheel: Table  # the cumulative weights of selection
    favourite: int  # the first parent of the first child, or -1 to select that parent like any other
    crossover_rate: float
    mutation_rate: float


class _Children(NamedTuple):
    """The places of the next generation."""

    members: Table
    costs: Table
    tries_left: Table  # 0 once the place is filled
    streams: Table


class Population:
    """Random chromosomes, which `breed` replaces generation by generation on all cores.

    `decode` is a kernel of (state, workspace, genes) that returns the makespan in about `decoding_steps` steps. It must
    not write to `workspace`. `tries` is the most children bred for one place, or None for the budget's default. Each
    place has its own random stream, so the outcome depends neither on the number of threads nor on where the work
    pauses for the clock.
    """

    def __init__(
        self,
        genome: Genome,
        decode: Callable[[State, Any, Table], int],
        state: State,
        workspace: Any,
        *,
        size: int,
        tries: int | None,
        decoding_steps: int,
        budget: Budget,
        seed: int,
        bound: float,
    ) -> None:
        length, threads = int(genome.cuts[-1]), min(thread_count(), size)
        require_memory("the population", 8 * size * (length + 10) + threads * sum(table.nbytes for table in state))
        self._budget, self._bound, steps = budget, bound, length + decoding_steps
        few_tries = min(_FULL_TRIES, max(_FEWEST_TRIES, _SHORT_GENERATION_STEPS // (size * steps)))
        self._tries = tries or (few_tries if budget.use_all_time else _FULL_TRIES)
        self._tries_between_checks = max(threads, _STEPS_BETWEEN_CHECKS // steps)
        self._streams = np.zeros(size, STREAM)
        self._streams["position"] = np.random.default_rng(seed).integers(2**64, size=size, dtype=np.uint64)
        scratch = np.zeros((2, len(genome.items) + 1), np.int32)
        self._arguments = [
            (type(state)(*map(_padded_copy, state)), workspace, genome, _padded_copy(scratch)) for _ in range(threads)
        ]
        self._members, self._spare = np.empty((size, length), np.int32), np.empty((size, length), np.int32)
        self.costs = np.full(size, _UNSCORED)
        self.best, self.best_cost = self._members[0], _UNSCORED
        no_parents = _Parents(self._members, self.costs, np.zeros(0), -1, 0.0, 0.0)
        samples = no_parents, self._empty_places(), ALONE, 0, ALONE, 0
        self._fill = entry_point(_fill_kernel(decode), *self._arguments[0], *samples)
        self._replace(no_parents)

    def generations(self, cap: int, converged: Callable[[Table], bool]) -> Iterator[int]:
        """Count the generations to breed: up to `cap`, the lower bound, the budget's end or `converged(costs)`.

        A budget that is to be used in full lifts `cap` and `converged`, because mutation still improves a uniform
        population. The count then ends once most of the run has gained nothing, when a restart promises more.
        """
        improved_at, best_cost = 0, self.best_cost
        for generation in self._budget.rounds(cap):
            if self.best_cost <= self._bound or self._budget.spent:
                return
            if self.best_cost < best_cost:
                improved_at, best_cost = generation, self.best_cost
            stalled = generation > 2 * improved_at + _STALL_GENERATIONS
            if stalled if self._budget.use_all_time else converged(self.costs):
                return
            yield generation

    def breed(self, weights: Table, crossover_rate: float, mutation_rate: float, *, from_best: bool = False) -> None:
        """Fill each place of the next generation with the first child that beats its parents' mean.

        Each try selects its parents afresh, in proportion to `weights`. `mutation_rate` applies to each gene. If all
        tries fail, the better of the last parents takes the place. With `from_best`, the best chromosome is a parent of
        the first child.
        """
        wheel, favourite = np.cumsum(weights, dtype=np.float64), int(self.costs.argmin()) if from_best else -1
        rates = float(crossover_rate), float(mutation_rate)
        self._replace(_Parents(self._members, self.costs, wheel, favourite, *rates))

    def _empty_places(self) -> _Children:
        size = len(self.costs)
        return _Children(self._spare, np.full(size, _UNSCORED), np.full(size, self._tries), self._streams)

    def _replace(self, parents: _Parents) -> None:
        children = self._empty_places()

        def work(places: Table, turn: int, progress: Table, thread: int) -> None:
            self._fill(*self._arguments[thread], parents, children, places, turn, progress, thread)

        while len(places := np.flatnonzero(children.tries_left)[: self._tries_between_checks]):
            in_chunks(work, (places, self._tries_between_checks // len(places)), len(self._arguments))
            self._budget.record(min(self.best_cost, children.costs.min()))
            if self._budget.spent:
                break
        self._members, self._spare, self.costs = children.members, self._members, children.costs
        if self.costs.min() < self.best_cost:
            self.best, self.best_cost = self._members[self.costs.argmin()].copy(), self.costs.min()


def _padded_copy(table: Table) -> Table:
    copy = np.empty(table.size + _PADDING, table.dtype)[: table.size].reshape(table.shape)
    copy[...] = table
    return copy[()]  # a record, if the table has no axes


@inlined
def randomise(genome: Genome, genes: Table, stream: Table) -> None:
    """Fill `genes` with random machines, and with each section's items in a random order."""
    rows = len(genome.fleets)
    for gene in range(rows * genome.jobs):
        genes[gene] = integer(stream, 0, genome.fleets[gene // genome.jobs] - 1)
    for position in range(len(genome.items)):
        genes[rows * genome.jobs + position] = genome.items[position]
    for section in range(rows, len(genome.cuts) - 1):
        shuffle(stream, genes[genome.cuts[section] : genome.cuts[section + 1]])


@inlined
def cross(genome: Genome, first: Table, second: Table, child: Table, scratch: Table, stream: Table) -> None:
    """Fill `child` by uniform crossover of the jobs' machines, and uniform order-based crossover of the permutation.

    `scratch` has two rows that are longer than the permutation. The loops avoid branches, which a coin would defeat.
    """
    jobs, assigned = genome.jobs, len(genome.fleets) * genome.jobs
    for start in range(0, jobs, _COINS):
        coins = integer(stream, 0, 2**_COINS - 1)
        for row in range(start, assigned, jobs):
            for toss in range(min(_COINS, jobs - start)):
                gene = np.uint64(row + toss)
                child[gene] = first[gene] + (coins >> toss & 1) * (second[gene] - first[gene])
    moves, donated, count = scratch[0], scratch[1], len(genome.items)
    for start in range(0, count, _COINS):
        coins = integer(stream, 0, 2**_COINS - 1)
        for toss in range(min(_COINS, count - start)):
            moves[np.uint64(start + toss)] = coins >> toss & 1
    # Both parents have the same items in each section, so the gaps fill section by section.
    donor = 0
    for item in second[assigned:]:
        donated[np.uint64(donor)] = item
        donor += moves[np.uint64(item)]
    donor = 0
    for position in range(assigned, len(child)):
        item = first[np.uint64(position)]
        moved = moves[np.uint64(item)]
        child[np.uint64(position)] = item + moved * (donated[np.uint64(donor)] - item)
        donor += moved


@inlined
def mutate(genome: Genome, genes: Table, rate: float, stream: Table) -> bool:
    """Swap each gene, with probability `rate`, with a random gene of its section. Return whether any gene changed."""
    if rate == 0:
        return False
    changed, gene, section, log_of_miss = False, -1, 0, math.log1p(-rate)
    while True:
        # The gaps between mutations are geometric, which spares a random number for each gene.
        gene += 1 + int(min(math.log(1.0 - uniform(stream)) / log_of_miss, len(genes)))
        if gene >= len(genes):
            return changed
        while genome.cuts[section + 1] <= gene:
            section += 1
        other = integer(stream, genome.cuts[section], genome.cuts[section + 1] - 1)
        changed |= genes[gene] != genes[other]
        genes[gene], genes[other] = genes[other], genes[gene]


@inlined
def _select(wheel: Table, stream: Table) -> int:
    """Spin the roulette wheel."""
    pointer, low, high = uniform(stream) * wheel[-1], 0, len(wheel) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if wheel[middle] <= pointer else (low, middle)
    return low


decode = unbound


def _fill(
    state: State,
    workspace: Any,
    genome: Genome,
    scratch: Table,
    parents: _Parents,
    children: _Children,
    places: Table,
    turn: int,
    progress: Table,
    thread: int,
) -> None:
    """Give each of `places` up to `turn` of the tries that it has left."""
    chunk = next_chunk(progress, thread, len(places), -1)
    while chunk >= 0:
        place = places[chunk]
        child, stream = children.members[place], children.streams[place]
        for _ in range(min(turn, children.tries_left[place])):
            children.tries_left[place] -= 1
            first = second = 0
            if len(parents.wheel) == 0:
                randomise(genome, child, stream)
                changed = True
            else:
                favoured = place == 0 and parents.favourite >= 0
                first = second = parents.favourite if favoured else _select(parents.wheel, stream)
                if uniform(stream) < parents.crossover_rate:
                    second = _select(parents.wheel, stream)
                    cross(genome, parents.members[first], parents.members[second], child, scratch, stream)
                else:
                    copy_member((children.members,), place, (parents.members,), first)
                changed = mutate(genome, child, parents.mutation_rate, stream) or first != second
            cost = decode(state, workspace, child) if changed else parents.costs[first]
            if cost - parents.costs[first] < parents.costs[second] - cost or len(parents.wheel) == 0:
                children.costs[place], children.tries_left[place] = cost, 0
                break
            if children.tries_left[place] == 0:
                better = first if parents.costs[first] <= parents.costs[second] else second
                copy_member((children.members,), place, (parents.members,), better)
                children.costs[place] = parents.costs[better]
        chunk = next_chunk(progress, thread, len(places), chunk)


@cache
def _fill_kernel(decode: Callable[[State, Any, Table], int]) -> Callable[..., None]:
    return specialise(_fill, f"{decode.__module__.split('.')[-2]}{decode.__qualname__}", lean=True, decode=decode)

"""A schedule as a row of whole numbers, which is all that the generic searches know of a problem."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from terminal_gym.base.plugins import entries
from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.engine.rules import RuleKernel, rule_kernel_of
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.threads import on_threads, thread_count
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, State, Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# Dearer rows are hardly ever part of a good schedule.
_MOST_CHOICES = 4
_GENES_A_THREAD = 4000  # about a millisecond of work
_NO_GENES = np.zeros(0, np.int64)


class Encoding(Protocol):
    @property
    def choices(self) -> Table:
        """Gene g runs from 0 to `choices[g]` - 1. Any such row is a valid schedule."""

    def greedy(self) -> Table:
        """The genes of the greedy start."""

    def score(self, population: Table) -> Table:
        """The objective of each row."""

    def result(self, genes: Table) -> Result: ...


def encoding_of(instance: Instance) -> Encoding:
    """The problem's own, or else the one around its greedy rule."""
    known = entries("encodings")
    if instance.problem in known:
        return known[instance.problem].load()(instance)
    return RuleRanks(instance, rule_kernel_of(find_problem(instance.problem)))


class Workbench:
    """A state for each thread, with the instance in it, to score a population on."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._dynamics = instance, find_problem(instance.problem).dynamics
        self.states = [loaded_state(self._dynamics, instance)]

    def score(self, play: Callable[[State, Table], Table], population: Table) -> Table:
        threads = max(1, min(thread_count(), len(population), population.size // _GENES_A_THREAD))
        threads = threads if self._dynamics.compiled else 1
        self.states += [loaded_state(self._dynamics, self._instance) for _ in range(len(self.states), threads)]
        parts = np.array_split(np.ascontiguousarray(population, np.int64), threads)
        return np.concatenate(on_threads(lambda thread: play(self.states[thread], parts[thread]), threads))

    def result(self) -> Result:
        """The schedule of a population of one that was just scored."""
        return self._dynamics.result(self._instance, self.states[0])


class RuleRanks:
    """Gene k says which row an episode's k-th decision takes: 0 for the guide's cheapest, 1 for the next, and so on."""

    def __init__(self, instance: Instance, rule_kernel: RuleKernel) -> None:
        problem = find_problem(instance.problem)
        self._bench, self._play = Workbench(instance), _player(problem, rule_kernel)
        self._rows = problem.dynamics.sizes(instance).rows

    @cached_property
    def choices(self) -> Table:
        (decisions,) = self._play(self._bench.states[0], _NO_GENES[None], self._rows)[1]
        # Other episodes may be longer than the greedy one. Past the last gene they are greedy too.
        return np.full(decisions + decisions // 8 + 1, min(_MOST_CHOICES, self._rows))

    def greedy(self) -> Table:
        return np.zeros(len(self.choices), np.int64)

    def score(self, population: Table) -> Table:
        return self._bench.score(lambda state, part: self._play(state, part, self._rows)[0], population)

    def result(self, genes: Table = _NO_GENES) -> Result:
        """Without genes, the guide's own schedule."""
        self.score(genes[None])
        return self._bench.result()


reset = step = bound = rule_kernel = unbound


def _play(state: State, population: Table, most_rows: int) -> tuple[Table, Table]:
    """Each row's objective, and its number of decisions."""
    costs = np.empty(most_rows)
    objectives, decisions = np.empty(len(population)), np.zeros(len(population), np.int64)
    for index in range(len(population)):
        rows = reset(state)
        while rows > 0:
            row = 0
            if rows > 1:
                rule_kernel(state, costs)
                rank = population[index, decisions[index]] if decisions[index] < population.shape[1] else 0
                row = cheapest(costs, rows, rank % rows)
                decisions[index] += 1
            rows = step(state, row)
        objectives[index] = bound(state)
    return objectives, decisions


@cache
def _player(problem: Problem, rule_kernel: RuleKernel) -> Callable[[State, Table, int], tuple[Table, Table]]:
    dynamics = problem.dynamics
    label = f"{problem.name}_{rule_kernel.__qualname__}"
    return specialise(
        _play, label, reset=dynamics.reset, step=dynamics.step, bound=dynamics.bound, rule_kernel=rule_kernel
    )


@inlined
def cheapest(costs: Table, rows: int, rank: int) -> int:
    """The row with `rank` cheaper ones. Their costs are spoilt."""
    best = 0
    for _ in range(rank + 1):
        best = 0
        for row in range(1, rows):
            if costs[row] < costs[best]:
                best = row
        costs[best] = np.inf
    return best

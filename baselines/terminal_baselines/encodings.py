"""A schedule as a row of whole numbers, which is all that the generic searches know of a problem."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from terminal_gym.engine.intrinsics import member
from terminal_gym.engine.jit import inlined, specialise, unbound
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.errors import InputError
from terminal_gym.instance import Instance
from terminal_gym.problem import Problem, State, Table
from terminal_gym.registry import entries, find_problem
from terminal_gym.result import Result

# A kernel that writes a cost for each row on offer. A greedy rule takes the cheapest.
Guide = Callable[[State, Table], None]

# Dearer rows are hardly ever part of a good schedule.
_MOST_CHOICES = 4
_NO_GENES = np.zeros(0, np.int64)


class Encoding(Protocol):
    choices: Table
    """Gene g runs from 0 to `choices[g]` - 1. Any such row is a valid schedule."""

    def greedy(self) -> Table:
        """The genes of the greedy start."""

    def score(self, population: Table) -> Table:
        """The objective of each row."""

    def result(self, genes: Table) -> Result: ...


def encoding_of(instance: Instance) -> Encoding:
    known = entries("encodings")
    if instance.problem not in known:
        raise InputError(f"{instance.problem} has no encoding to search in")
    return known[instance.problem].load()(instance)


class Guided:
    """Gene k says which row an episode's k-th decision takes: 0 for the guide's cheapest, 1 for the next, and so on."""

    def __init__(self, instance: Instance, guide: Guide) -> None:
        problem = find_problem(instance.problem)
        self._instance, self._dynamics, self._play = instance, problem.dynamics, _player(problem, guide)
        sizes = self._dynamics.sizes(instance)
        self._states, self._costs = new_states(self._dynamics, sizes, 1), np.zeros(sizes.rows)
        self._dynamics.load(instance, state_at(self._states, 0))

    @cached_property
    def choices(self) -> Table:
        (decisions,) = self._play(self._states, _NO_GENES[None], self._costs)[1]
        # Other episodes may be longer than the greedy one. Past the last gene they are greedy too.
        return np.full(decisions + decisions // 8 + 1, min(_MOST_CHOICES, len(self._costs)))

    def greedy(self) -> Table:
        return np.zeros(len(self.choices), np.int64)

    def score(self, population: Table) -> Table:
        return self._play(self._states, np.ascontiguousarray(population, np.int64), self._costs)[0]

    def result(self, genes: Table = _NO_GENES) -> Result:
        """Without genes, the guide's own schedule."""
        self.score(genes[None])
        return self._dynamics.result(self._instance, state_at(self._states, 0))


reset = step = bound = guide = unbound


def _play(states: State, population: Table, costs: Table) -> tuple[Table, Table]:
    """Each row's objective, and its number of decisions."""
    state = member(states, 0)
    objectives, decisions = np.empty(len(population)), np.zeros(len(population), np.int64)
    for index in range(len(population)):
        rows = reset(state)
        while rows > 0:
            row = 0
            if rows > 1:
                guide(state, costs)
                rank = population[index, decisions[index]] if decisions[index] < population.shape[1] else 0
                row = cheapest(costs, rows, rank % rows)
                decisions[index] += 1
            rows = step(state, row)
        objectives[index] = bound(state)
    return objectives, decisions


@cache
def _player(problem: Problem, guide: Guide) -> Callable[[State, Table, Table], tuple[Table, Table]]:
    dynamics = problem.dynamics
    label = f"{problem.name}_{guide.__name__}"
    return specialise(_play, label, reset=dynamics.reset, step=dynamics.step, bound=dynamics.bound, guide=guide)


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

"""Encodes a schedule as an array of integer genes, which is all that the generic searches know of a problem."""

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

# An action that the rule ranks lower than this is hardly ever part of a good schedule.
_MAX_CHOICES = 4
_GENES_PER_THREAD = 4000  # about a millisecond of work
_NO_GENES = np.zeros(0, np.int64)


class Encoding(Protocol):
    """How the schedules of one instance are written as genes."""

    @property
    def choices(self) -> Table:
        """The number of values of each gene. Any genes within 0 to `choices` - 1 give a valid schedule."""

    def greedy(self) -> Table:
        """Return the genes of the greedy schedule."""

    def score(self, population: Table) -> Table:
        """Return the objective of each row of genes."""

    def result(self, genes: Table) -> Result:
        """Decode the genes into a schedule."""


def encoding_of(instance: Instance) -> Encoding:
    """Return the problem's own encoding if it registers one, and otherwise `RuleRanks` over its dispatching rule."""
    known = entries("encodings")
    if instance.problem in known:
        return known[instance.problem].load()(instance)
    return RuleRanks(instance, rule_kernel_of(find_problem(instance.problem)))


class PopulationScorer:
    """Scores populations in parallel. It keeps one state for each thread, with the instance loaded."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._dynamics = instance, find_problem(instance.problem).dynamics
        self.states = [loaded_state(self._dynamics, instance)]

    def score(self, decode: Callable[[State, Table], Table], population: Table) -> Table:
        """Split the population among the threads, and join the objectives that `decode(state, part)` returns."""
        threads = max(1, min(thread_count(), len(population), population.size // _GENES_PER_THREAD))
        threads = threads if self._dynamics.compiled else 1
        self.states += [loaded_state(self._dynamics, self._instance) for _ in range(len(self.states), threads)]
        parts = np.array_split(np.ascontiguousarray(population, np.int64), threads)
        return np.concatenate(on_threads(lambda thread: decode(self.states[thread], parts[thread]), threads))

    def result(self) -> Result:
        """Return the schedule of the last population scored, which must have had a single member."""
        return self._dynamics.result(self._instance, self.states[0])


class RuleRanks:
    """An encoding in which gene k is the rank, under a dispatching rule, of the action taken at decision k.

    Rank 0 is the rule's own choice, 1 its second choice, and so on. A step with only one legal action uses no gene.
    """

    def __init__(self, instance: Instance, rule_kernel: RuleKernel) -> None:
        problem = find_problem(instance.problem)
        self._bench, self._roll_out = PopulationScorer(instance), _rollout_kernel(problem, rule_kernel)
        self._rows = problem.dynamics.sizes(instance).rows

    @cached_property
    def choices(self) -> Table:
        (decisions,) = self._roll_out(self._bench.states[0], _NO_GENES[None], self._rows)[1]
        # Other episodes may be longer than the greedy one, so add spare genes. After the last gene, the rank is 0.
        return np.full(decisions + decisions // 8 + 1, min(_MAX_CHOICES, self._rows))

    def greedy(self) -> Table:
        return np.zeros(len(self.choices), np.int64)

    def score(self, population: Table) -> Table:
        return self._bench.score(lambda state, part: self._roll_out(state, part, self._rows)[0], population)

    def result(self, genes: Table = _NO_GENES) -> Result:
        """Decode the genes into a schedule. Without genes, return the rule's own schedule."""
        self.score(genes[None])
        return self._bench.result()

    def final_state(self) -> State:
        """Roll out the rule itself, and return the state at the end of its episode."""
        self.score(_NO_GENES[None])
        return self._bench.states[0]


reset = step = bound = rule_kernel = unbound


def _roll_out(state: State, population: Table, max_rows: int) -> tuple[Table, Table]:
    """Roll out an episode for each row of genes, and return the objectives and the numbers of decisions."""
    costs = np.empty(max_rows)
    objectives, decisions = np.empty(len(population)), np.zeros(len(population), np.int64)
    for index in range(len(population)):
        rows = reset(state)
        while rows > 0:
            row = 0
            if rows > 1:
                rule_kernel(state, costs)
                rank = population[index, decisions[index]] if decisions[index] < population.shape[1] else 0
                row = action_at_rank(costs, rows, rank % rows)
                decisions[index] += 1
            rows = step(state, row)
        objectives[index] = bound(state)
    return objectives, decisions


@cache
def _rollout_kernel(problem: Problem, rule_kernel: RuleKernel) -> Callable[[State, Table, int], tuple[Table, Table]]:
    dynamics = problem.dynamics
    label = f"{problem.name}_{rule_kernel.__qualname__}"
    return specialise(
        _roll_out, label, reset=dynamics.reset, step=dynamics.step, bound=dynamics.bound, rule_kernel=rule_kernel
    )


@inlined
def action_at_rank(costs: Table, rows: int, rank: int) -> int:
    """Return the action with the given rank among the first `rows` costs, 0 being the lowest. Overwrites `costs`."""
    best = 0
    for _ in range(rank + 1):
        best = 0
        for row in range(1, rows):
            if costs[row] < costs[best]:
                best = row
        costs[best] = np.inf
    return best

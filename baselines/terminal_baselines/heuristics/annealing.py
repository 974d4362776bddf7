"""Simulated annealing on all cores, for any problem that can change and evaluate an array of genes."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from terminal_gym.compiler.intrinsics import copy_member, member
from terminal_gym.compiler.jit import entry_point, specialise, unbound
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams, uniform
from terminal_gym.engine.threads import on_threads, thread_count
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

# The option `effort`, which multiplies the number of trials in a search that has no time limit.
Effort = Annotated[float, Field(gt=0, le=10**6)]
# What an `evaluate` kernel returns when it gives up on a neighbour.
REJECTED = (math.inf, math.inf)

_CURRENT, _TRIAL, _BEST = range(3)  # a chain's three copies of the genes
# A chain runs in blocks of trials at a constant temperature, and checks the clock between blocks.
_BLOCK_SECONDS = 0.002
_MIN_BLOCKS, _MAX_BLOCK_TRIALS = 50, 2000


@dataclass(frozen=True)
class Landscape:
    """What the annealer needs from a problem: its moves, its cost function and its temperatures."""

    change: Callable[[State, Any, Table, Table], None]
    """A kernel of (state, workspace, genes, stream) that changes the genes, in place, into a random neighbour."""
    evaluate: Callable[[State, Any, Table, float], tuple[float, float]]
    """A kernel of (state, workspace, genes, limit) that returns the cost and the objective.

    The cost steers the annealing, and may be smoother than the objective. The kernel may return REJECTED as soon as
    the cost is sure to exceed the limit.
    """
    workspace: Any
    """The workspace: any arrays that the two kernels need. Each thread has its own copy."""
    hot: float
    """The initial temperature, in units of the cost."""
    cold: float
    """The final temperature. The temperature falls geometrically."""
    trials: float
    """The number of neighbours that all chains together try, if there is no time limit."""


class Found(NamedTuple):
    """A solution's objective and genes."""

    objective: float
    genes: Table


class Annealer:
    """Runs annealing chains in parallel, and stops them when one reaches the lower bound `bound`.

    Without a time limit, the outcome is the same on any number of threads.
    """

    def __init__(self, instance: Instance, landscape: Landscape, budget: Budget, seed: int, bound: float) -> None:
        dynamics = find_problem(instance.problem).dynamics
        self.state, self._threads = loaded_state(dynamics, instance), thread_count() if dynamics.compiled else 1
        self._instance, self.landscape, self.bound = instance, landscape, bound
        self._budget, self._rng, self._fraction_left = budget, np.random.default_rng(seed), 1.0
        self._first_optimal = math.inf  # the lowest index of a chain that has reached the bound

    def evaluate(self, genes: Table) -> Found:
        """Compute the objective of the genes, and leave their schedule in `state`."""
        return _Chain(self.landscape, self.state, self.landscape.workspace, genes, 0).found()

    def cool(self, starts: Sequence[Table], fraction: float, heat: float = 1.0) -> list[Found]:
        """Anneal from each start, and return each chain's best solution, the best first.

        `fraction` is the part of the whole search's time or trials to spend. `heat` sets the initial temperature to
        cold × (hot / cold) ** heat, so a value below 1 keeps the chains near their starts. Under a time limit, starts
        are repeated until every thread has the same number of chains.
        """
        found = [self.evaluate(genes) for genes in starts]
        self._budget.record(min(one.objective for one in found))
        of_remaining, self._fraction_left = min(1.0, fraction / self._fraction_left), self._fraction_left - fraction
        if self._budget.spent or min(one.objective for one in found) <= self.bound:
            return sorted(found, key=lambda one: one.objective)
        starts = [one.genes for one in found if one.objective < math.inf]
        clock = self._budget.part(of_remaining) if self._budget.timed else None
        threads = self._threads if clock else min(self._threads, len(starts))
        count = -(-len(starts) // threads) * threads if clock else len(starts)
        seeds, trials = self._rng.integers(2**63, size=count).tolist(), fraction * self.landscape.trials / count
        bests: dict[int, Found] = {}

        def work(thread: int) -> None:
            state, workspace = _copied(self.state), copy.deepcopy(self.landscape.workspace)
            for index in range(thread, count, threads):
                chain = _Chain(self.landscape, state, workspace, starts[index % len(starts)], seeds[index])
                chains_left = count // threads - index // threads
                self._run(chain, index, heat, clock and clock.part(1 / chains_left), trials)
                bests[index] = chain.found()

        on_threads(work, threads)
        return sorted((bests[index] for index in range(count)), key=lambda one: one.objective)

    def schedule_from(self, start: Table) -> Result:
        """Run a whole search from `start`, and return the best schedule.

        This requires an `evaluate` kernel that builds the schedule in the problem's own state.
        """
        found = self.cool([start] * 2, 0.9)
        self.evaluate(self.cool([found[0].genes] * 2, 0.1, heat=0.3)[0].genes)
        return find_problem(self._instance.problem).dynamics.result(self._instance, self.state)

    def _run(self, chain: "_Chain", index: int, heat: float, clock: Budget | None, trials: float) -> None:
        """Cool one chain over the time of `clock`, or without a clock over `trials` trials."""
        hot, cold = self.landscape.hot, self.landscape.cold
        block_trials = 1 if clock else math.ceil(min(trials / _MIN_BLOCKS, _MAX_BLOCK_TRIALS))
        trials_done, progress = 0, 0.0
        # Without a clock, only an earlier chain may stop this one, or the outcome would depend on the threads' timing.
        while progress < 1 and not self._budget.spent and self._first_optimal >= (math.inf if clock else index):
            before = clock.elapsed if clock else 0.0
            chain.walk(block_trials, cold * (hot / cold) ** (heat * (1 - progress)), self.bound)
            trials_done += block_trials
            self._budget.record(chain.best_objective)
            if chain.best_objective <= self.bound:
                self._first_optimal = min(self._first_optimal, index)
                return
            if clock is None:
                progress = trials_done / trials
            else:
                progress = 1.0 if clock.spent else clock.elapsed / clock.time_limit
                target_seconds = min(_BLOCK_SECONDS, clock.time_limit / _MIN_BLOCKS)
                block_trials = math.ceil(block_trials * min(4.0, target_seconds / max(clock.elapsed - before, 1e-6)))


def _copied(state: State) -> State:
    return type(state)(*(table.copy() for table in state))


class _Chain:
    """One Markov chain, with its current, trial and best genes and its own random stream."""

    def __init__(self, landscape: Landscape, state: State, workspace: Any, genes: Table, seed: int) -> None:
        self._genes, self._costs = np.stack([genes] * 3), np.full(2, math.inf)
        self._arguments = state, workspace, (self._genes,), self._costs, new_streams([seed])
        walk = _walk_kernel(landscape.change, landscape.evaluate)
        self._walk = entry_point(walk, *self._arguments, 0, 0.0, 0.0)
        self.walk(0, 0.0, 0.0)

    @property
    def best_objective(self) -> float:
        return float(self._costs[1])

    def walk(self, trials: int, temperature: float, bound: float) -> None:
        self._walk(*self._arguments, trials, temperature, float(bound))

    def found(self) -> Found:
        return Found(self.best_objective, self._genes[_BEST].copy())


change = evaluate = unbound


def _walk(
    state: State,
    workspace: Any,
    genes: Table,
    costs: Table,
    streams: Table,
    trials: int,
    temperature: float,
    bound: float,
) -> None:
    """Try `trials` neighbours at one temperature, and accept each by the Metropolis rule.

    `costs` holds the current cost and the best objective. With no trials, this kernel evaluates the starting genes.
    """
    (trial,), stream = member(genes, _TRIAL), streams[0]
    for _ in range(max(1, trials)):
        limit = math.inf
        if trials:
            copy_member(genes, _TRIAL, genes, _CURRENT)
            change(state, workspace, trial, stream)
            limit = costs[0] - temperature * math.log(1.0 - uniform(stream))
        cost, objective = evaluate(state, workspace, trial, limit)
        if cost <= limit:
            costs[0] = cost
            copy_member(genes, _CURRENT, genes, _TRIAL)
        if objective < costs[1]:
            costs[1] = objective
            copy_member(genes, _BEST, genes, _TRIAL)
            if objective <= bound:
                return


@cache
def _walk_kernel(change: Callable[..., None], evaluate: Callable[..., Any]) -> Callable[..., None]:
    label = f"{evaluate.__module__.split('.')[-2]}{evaluate.__qualname__}"
    return specialise(_walk, label, lean=True, change=change, evaluate=evaluate)

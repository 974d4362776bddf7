"""Simulated annealing on all cores, for any problem that can change and price a table of genes."""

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

# Multiplies the trials of a search that has no time limit.
Effort = Annotated[float, Field(gt=0, le=10**6)]
REJECTED = (math.inf, math.inf)

_CURRENT, _TRIAL, _BEST = range(3)
_LOOK_SECONDS = 0.002  # between two looks at the clock
_LEAST_LOOKS, _MOST_TRIALS_A_LOOK = 50, 2000


@dataclass(frozen=True)
class Landscape:
    change: Callable[[State, Any, Table, Table], None]
    """Kernel of (state, room, genes, stream): turn the genes into a neighbour."""
    price: Callable[[State, Any, Table, float], tuple[float, float]]
    """Kernel of (state, room, genes, limit): the cost to follow, which is smoother, and the objective.

    It may give up with REJECTED once the cost must pass the limit.
    """
    room: Any
    """Tables that the two kernels need. Each thread has its own copy."""
    hot: float
    cold: float
    trials: float
    """In all, where there is no time limit."""


class Found(NamedTuple):
    objective: float
    genes: Table


class Annealer:
    """Without a time limit, the outcome is the same on any number of threads."""

    def __init__(self, instance: Instance, landscape: Landscape, budget: Budget, seed: int, bound: float) -> None:
        dynamics = find_problem(instance.problem).dynamics
        self.state, self._threads = loaded_state(dynamics, instance), thread_count() if dynamics.compiled else 1
        self._instance, self.landscape, self.bound = instance, landscape, bound
        self._budget, self._draws, self._share_left = budget, np.random.default_rng(seed), 1.0
        self._settled_by = math.inf  # the first chain that has met the bound

    def price(self, genes: Table) -> Found:
        """Leaves their schedule in `state`."""
        return _Chain(self.landscape, self.state, self.landscape.room, genes, 0).found()

    def cool(self, starts: Sequence[Table], share: float, heat: float = 1.0) -> list[Found]:
        """Spend that share of the whole search on one chain from each start. Returns their bests, the best first.

        With less `heat`, the chains begin that far from cold to hot, and so stay near their starts.
        """
        found = [self.price(genes) for genes in starts]
        fraction, self._share_left = min(1.0, share / self._share_left), self._share_left - share
        if self._budget.spent or min(one.objective for one in found) <= self.bound:
            return sorted(found, key=lambda one: one.objective)
        starts = [one.genes for one in found if one.objective < math.inf]
        clock = self._budget.part(fraction) if self._budget.timed else None
        threads = self._threads if clock else min(self._threads, len(starts))
        count = -(-len(starts) // threads) * threads if clock else len(starts)
        seeds, trials = self._draws.integers(2**63, size=count).tolist(), share * self.landscape.trials / count
        bests: dict[int, Found] = {}

        def work(thread: int) -> None:
            state, room = _copied(self.state), copy.deepcopy(self.landscape.room)
            for index in range(thread, count, threads):
                chain = _Chain(self.landscape, state, room, starts[index % len(starts)], seeds[index])
                turns_left = count // threads - index // threads
                self._run(chain, index, heat, clock and clock.part(1 / turns_left), trials)
                bests[index] = chain.found()

        on_threads(work, threads)
        return sorted((bests[index] for index in range(count)), key=lambda one: one.objective)

    def schedule_from(self, start: Table) -> Result:
        """The whole search, where `price` times the genes on the problem's own state."""
        found = self.cool([start] * 2, 0.9)
        self.price(self.cool([found[0].genes] * 2, 0.1, heat=0.3)[0].genes)
        return find_problem(self._instance.problem).dynamics.result(self._instance, self.state)

    def _run(self, chain: "_Chain", index: int, heat: float, clock: Budget | None, trials: float) -> None:
        hot, cold = self.landscape.hot, self.landscape.cold
        stretch, made, progress = 1 if clock else math.ceil(min(trials / _LEAST_LOOKS, _MOST_TRIALS_A_LOOK)), 0, 0.0
        # Without a clock, only an earlier chain may stop this one, or the outcome would hang on the threads' pace.
        while progress < 1 and not self._budget.spent and self._settled_by >= (math.inf if clock else index):
            before = clock.elapsed if clock else 0.0
            chain.walk(stretch, cold * (hot / cold) ** (heat * (1 - progress)), self.bound)
            made += stretch
            if chain.least <= self.bound:
                self._settled_by = min(self._settled_by, index)
                return
            if clock is None:
                progress = made / trials
            else:
                progress = 1.0 if clock.spent else clock.elapsed / clock.time_limit
                wanted = min(_LOOK_SECONDS, clock.time_limit / _LEAST_LOOKS)
                stretch = math.ceil(stretch * min(4.0, wanted / max(clock.elapsed - before, 1e-6)))


def _copied(state: State) -> State:
    return type(state)(*(table.copy() for table in state))


class _Chain:
    def __init__(self, landscape: Landscape, state: State, room: Any, genes: Table, seed: int) -> None:
        self._genes, self._costs = np.stack([genes] * 3), np.full(2, math.inf)
        self._given = state, room, (self._genes,), self._costs, new_streams([seed])
        walk = _walker(landscape.change, landscape.price)
        self._walk = entry_point(walk, *self._given, 0, 0.0, 0.0)
        self.walk(0, 0.0, 0.0)

    @property
    def least(self) -> float:
        return float(self._costs[1])

    def walk(self, trials: int, temperature: float, bound: float) -> None:
        self._walk(*self._given, trials, temperature, float(bound))

    def found(self) -> Found:
        return Found(self.least, self._genes[_BEST].copy())


change = price = unbound


def _walk(
    state: State, room: Any, genes: Table, costs: Table, streams: Table, trials: int, temperature: float, bound: float
) -> None:
    """`costs` holds the current cost and the least objective. With no trials, this prices the start."""
    (trial,), stream = member(genes, _TRIAL), streams[0]
    for _ in range(max(1, trials)):
        limit = math.inf
        if trials:
            copy_member(genes, _TRIAL, genes, _CURRENT)
            change(state, room, trial, stream)
            limit = costs[0] - temperature * math.log(1.0 - uniform(stream))
        cost, objective = price(state, room, trial, limit)
        if cost <= limit:
            costs[0] = cost
            copy_member(genes, _CURRENT, genes, _TRIAL)
        if objective < costs[1]:
            costs[1] = objective
            copy_member(genes, _BEST, genes, _TRIAL)
            if objective <= bound:
                return


@cache
def _walker(change: Callable[..., None], price: Callable[..., Any]) -> Callable[..., None]:
    label = f"{price.__module__.split('.')[-2]}{price.__qualname__}"
    return specialise(_walk, label, lean=True, change=change, price=price)

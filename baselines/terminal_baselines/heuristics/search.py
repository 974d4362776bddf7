"""`search` for any problem: anneal which of its rule's favourite rows each decision takes."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_baselines.heuristics.genes import RuleRanks, cheapest
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rules import label_of, rule_kernel_of
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, State, Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

_HOT, _COLD = 0.1, 0.002  # of the objective's part in one decision
_DECISIONS, _DECISIONS_IN_PYTHON = 2 * 10**6, 10**5  # played in all, without a time limit


class _Room(NamedTuple):
    costs: Table


def _improve(instance: Instance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    return best_of([*starts, anneal(instance, budget, seed, effort)])


solve = search_by(_improve)


def anneal(instance: Instance, budget: Budget, seed: int, effort: float) -> Result:
    problem = find_problem(instance.problem)
    guided = RuleRanks(instance, rule_kernel_of(problem))
    genes = guided.greedy()
    unit = abs(guided.score(genes[None])[0]) / len(genes) or 1.0
    room = _Room(np.empty(problem.dynamics.sizes(instance).rows))
    compiled = problem.dynamics.compiled
    trials = effort * min(100 * len(genes) ** 2, (_DECISIONS if compiled else _DECISIONS_IN_PYTHON) / len(genes))
    change = _change if compiled else _change.py_func  # type: ignore[attr-defined]
    landscape = Landscape(change, _pricer(problem), room, _HOT * unit, _COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, problem.lower_bound(instance))
    found = annealer.cool([genes] * 4, 0.6)
    return guided.result(annealer.cool([found[0].genes] * 2, 0.4, heat=0.6)[0].genes)


@inlined
def _change(state: State, room: _Room, genes: Table, stream: Table) -> None:
    """Half of the changes undo one, or the genes would drift ever farther from the rule."""
    while True:
        gene = integer(stream, 0, len(genes) - 1)
        if uniform(stream) < 0.5:
            for _ in range(len(genes)):
                if genes[gene]:
                    break
                gene = (gene + 1) % len(genes)
        rank = 1
        while uniform(stream) < 0.5:
            rank += 1
        genes[gene] = 0 if genes[gene] and uniform(stream) < 0.7 else rank
        if uniform(stream) < 0.7:
            return


reset = step = bound = rule_kernel = unbound


def _price(state: State, room: _Room, genes: Table, limit: float) -> tuple[float, float]:
    rows, decision = reset(state), 0
    while rows > 0:
        row = 0
        if rows > 1:
            if bound(state) > limit:
                return REJECTED
            rule_kernel(state, room.costs)
            row = cheapest(room.costs, rows, genes[decision] % rows if decision < len(genes) else 0)
            decision += 1
        rows = step(state, row)
    return float(bound(state)), float(bound(state))


@cache
def _pricer(problem: Problem) -> Callable[[State, _Room, Table, float], tuple[float, float]]:
    dynamics = problem.dynamics
    kernels = {"reset": dynamics.reset, "step": dynamics.step, "bound": dynamics.bound}
    return specialise(_price, label_of(problem), lean=True, rule_kernel=rule_kernel_of(problem), **kernels)

"""The solver `search` for any problem: anneals which of the rule's top-ranked actions each decision takes."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_baselines.heuristics.genes import RuleRanks, action_at_rank
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rules import cache_label, rule_kernel_of
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, State, Table
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

_HOT, _COLD = 0.1, 0.002  # temperatures, as fractions of the objective per decision
_DECISIONS, _DECISIONS_IN_PYTHON = 2 * 10**6, 10**5  # simulated in total, without a time limit


class _Workspace(NamedTuple):
    """Scratch space for the rule's cost of each action."""

    costs: Table


def _improve(instance: Instance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    return best_of([*starts, anneal(instance, budget, seed, effort)])


solve = search_by(_improve)


def anneal(instance: Instance, budget: Budget, seed: int, effort: float) -> Result:
    """Anneal the genes of `RuleRanks`, starting from the rule's own schedule, and return the best schedule."""
    problem = find_problem(instance.problem)
    encoding = RuleRanks(instance, rule_kernel_of(problem))
    genes = encoding.greedy()
    unit = abs(encoding.score(genes[None])[0]) / len(genes) or 1.0
    workspace = _Workspace(np.empty(problem.dynamics.sizes(instance).rows))
    compiled = problem.dynamics.compiled
    trials = effort * min(100 * len(genes) ** 2, (_DECISIONS if compiled else _DECISIONS_IN_PYTHON) / len(genes))
    change = _change if compiled else _change.py_func  # type: ignore[attr-defined]
    landscape = Landscape(change, _evaluation_kernel(problem), workspace, _HOT * unit, _COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, problem.lower_bound(instance))
    found = annealer.cool([genes] * 4, 0.6)
    return encoding.result(annealer.cool([found[0].genes] * 2, 0.4, heat=0.6)[0].genes)


@inlined
def _change(state: State, workspace: _Workspace, genes: Table, stream: Table) -> None:
    """Change one or more genes.

    Half of the changes pick a gene that is not 0, and mostly reset it. Otherwise the genes would drift ever further
    from the rule.
    """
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


def _evaluate(state: State, workspace: _Workspace, genes: Table, limit: float) -> tuple[float, float]:
    """Roll out the genes and return the objective twice, or REJECTED as soon as the bound exceeds `limit`."""
    rows, decision = reset(state), 0
    while rows > 0:
        row = 0
        if rows > 1:
            if bound(state) > limit:
                return REJECTED
            rule_kernel(state, workspace.costs)
            row = action_at_rank(workspace.costs, rows, genes[decision] % rows if decision < len(genes) else 0)
            decision += 1
        rows = step(state, row)
    return float(bound(state)), float(bound(state))


@cache
def _evaluation_kernel(problem: Problem) -> Callable[[State, _Workspace, Table, float], tuple[float, float]]:
    dynamics = problem.dynamics
    kernels = {"reset": dynamics.reset, "step": dynamics.step, "bound": dynamics.bound}
    return specialise(_evaluate, cache_label(problem), lean=True, rule_kernel=rule_kernel_of(problem), **kernels)

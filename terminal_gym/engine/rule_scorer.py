"""A dispatching rule as a `Scorer`, which the compiled walks play."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.engine.rules import cache_label, rule_kernel_of
from terminal_gym.engine.walks import Scorer
from terminal_gym.model.problem import Problem, State, Table


class _Scratch(NamedTuple):
    scores: Table
    candidates: Table
    context: Table


def scorer_of(weights: Table, problem: Problem) -> Scorer:
    """Return the rule that takes the least weighted sum of features or, with no weights, the problem's rule kernel."""
    features, context = len(problem.dynamics.features), len(problem.dynamics.context)

    def new_scratch(rows: int, axes: tuple[int, ...]) -> _Scratch:
        observation = (np.zeros((*axes, *shape), np.float32) for shape in ((rows, features), (context,)))
        return _Scratch(np.zeros((*axes, rows)), *observation)

    return Scorer(_score_kernel(problem), no_value, weights, new_scratch)


observe = rule_kernel = unbound


def _score(state: State, weights: Table, scratch: _Scratch, rows: int, slot: int) -> None:
    if len(weights) == 0:
        rule_kernel(state, scratch.scores[:rows])
        for row in range(rows):
            scratch.scores[row] *= -1
        return
    for column in range(len(scratch.context)):
        scratch.context[column] = 0
    for row in range(rows):
        for column in range(len(weights)):
            scratch.candidates[row, column] = 0
    observe(state, scratch.candidates, scratch.context)
    for row in range(rows):
        cost = 0.0
        for column, weight in enumerate(weights):
            cost += weight * scratch.candidates[row, column]
        scratch.scores[row] = -cost


@inlined
def no_value(weights: Table, scratch: _Scratch) -> float:
    return 0.0


@cache
def _score_kernel(problem: Problem) -> Callable[[State, Table, _Scratch, int, int], None]:
    kernels = {"observe": problem.dynamics.observe, "rule_kernel": rule_kernel_of(problem)}
    return specialise(_score, cache_label(problem), lean=True, **kernels)

"""An agent as a `Scorer`, which the compiled searches play."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from terminal_agents.inference.compiled import Network, Scratch, new_scratch, score_rows, value_of
from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.engine.team import new_board
from terminal_gym.engine.walks import Scorer
from terminal_gym.model.problem import Problem, State, Table


class Parameters(NamedTuple):
    network: Network
    tilts: Table  # (slots, features), weights of the features that a slot adds to its scores; or no slots
    board: Table  # on which other threads help to score a large observation


def scorer_of(network: Network, problem: Problem, tilted_slots: int = 0, helped_decisions: int = 0) -> Scorer:
    """Return the agent's scorer. Only a single walk may have `helped_decisions`, since they share one board."""
    tilts = np.zeros((tilted_slots, len(network.row_in)), np.float32)
    parameters = Parameters(network, tilts, new_board(helped_decisions))
    return Scorer(_score_kernel(problem), _value, parameters, lambda rows, axes: new_scratch(network, rows, axes))


observe = unbound


def _score(state: State, parameters: Parameters, scratch: Scratch, rows: int, slot: int) -> None:
    _clear(scratch.candidates, rows)
    _clear(scratch.context, 1)
    observe(state, scratch.candidates, scratch.context[0])
    _tilted_scores(parameters, scratch, rows, slot)


@inlined
def _clear(table: Table, rows: int) -> None:
    for row in range(rows):
        for column in range(table.shape[1]):
            table[row, column] = 0


@inlined
def _tilted_scores(parameters: Parameters, scratch: Scratch, rows: int, slot: int) -> None:
    score_rows(parameters.network, scratch, rows, parameters.board)
    if slot < len(parameters.tilts):
        for row in range(rows):
            for feature, tilt in enumerate(parameters.tilts[slot]):
                scratch.scores[row] += tilt * scratch.candidates[row, feature]


@inlined
def _value(parameters: Parameters, scratch: Scratch) -> float:
    return value_of(parameters.network, scratch)


@cache
def _score_kernel(problem: Problem) -> Callable[[State, Any, Any, int, int], None]:
    return specialise(_score, problem.name, lean=True, observe=problem.dynamics.observe)

"""`rule:fifo`: first come, first served, the default policy of the Winter Simulation Conference 2025 challenge."""

from typing import Any, NamedTuple

import numpy as np

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.rule_scorer import no_value
from terminal_gym.engine.states import state_at
from terminal_gym.engine.walks import Scorer
from terminal_gym.live.state import NEVER, NONE
from terminal_gym.model.problem import Problem, Table
from terminal_gym.problems.port.state import DISCHARGE, WHICH_BERTH, WHICH_BLOCK, WHICH_CRANE, WHICH_JOB, PortState


class _Scratch(NamedTuple):
    scores: Table


def scorer_of(problem: Problem) -> Scorer:
    return Scorer(_score, no_value, 0, lambda rows, axes: _Scratch(np.zeros((*axes, rows))))


def choose(batch: Batch) -> Table:
    """Return the rule's action in each episode of a batch."""
    return np.array([action(state_at(batch.states, env)) for env in range(batch.size)])


@inlined
def _score(state: PortState, parameters: Any, scratch: _Scratch, rows: int, slot: int) -> None:
    for row in range(rows):
        scratch.scores[row] = 0.0
    scratch.scores[action(state)] = 1.0


@inlined
def action(state: PortState) -> int:
    """Return the first of the candidates that the rule ranks best. Waiting calls are listed in order of arrival."""
    sim, best, least = state.sim, 0, (NEVER + 1, 0)
    for row in range(sim.rows):
        target = state.candidates[row].target
        rank: tuple[Any, Any] = 0, 0
        if sim.choosing == WHICH_BLOCK and state.containers[sim.chosen].origin >= 0:
            rank = np.int64(state.travel[state.containers[sim.chosen].cranes[DISCHARGE], sim.quay_cranes + target]), 0
        elif sim.choosing == WHICH_BERTH:
            rank = state.berths[target].free_since, 0
        elif sim.choosing == WHICH_JOB:
            rank = _request(state, target)
        elif sim.choosing == WHICH_CRANE:
            index = state.places[target].berth
            berth = state.berths[index]
            in_turn = target == berth.first_crane + berth.turn % (berth.end_crane - berth.first_crane)
            rank = _first_load(state, index, sim.chosen) if in_turn else (NEVER, 0)
        if rank < least:
            best, least = row, rank
    return best


@inlined
def _request(state: PortState, place: int) -> tuple[int, int]:
    """Return when a job asked for a vehicle, and its order among those of that time. Waiting follows all requests."""
    sim = state.sim
    if place == NONE:
        return NEVER - 1, 0
    if place < sim.quay_cranes:
        return state.machines[place].due if state.machines[place].holding else NEVER, -1
    first = NEVER, 0
    for berth in range(sim.berths):
        if state.loads[berth, place - sim.quay_cranes].count:
            load = _first_load(state, berth, place - sim.quay_cranes)
            first = load if load < first else first
    return first


@inlined
def _first_load(state: PortState, berth: int, block: int) -> tuple[int, Any]:
    return state.berths[berth].released_at, np.int64(state.loads[berth, block].first)

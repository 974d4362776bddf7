"""Dispatching rules for AGV loading. Each prices the time that a choice loses, and takes the cheapest row."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from terminal_baselines.dispatching import Rule, apply_rule
from terminal_gym.engine.jit import inlined, kernel, member
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.problems.agv_loading.dynamics import reset, step
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.outlook import block_surplus, outlook, survey
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import CONTAINERS, LIFTS, NONE, LoadingState
from terminal_gym.result import Result


class Prices(NamedTuple):
    """The cost of one unit of time of each kind."""

    handover: float = 0.0
    block_move: float = 0.0
    empty_trip: float = 0.0  # beyond the shortest into that block
    yard_wait: float = 0.0
    agv_wait: float = 0.0
    queueing: float = 0.0
    crane_idle: float = 0.0
    crane_work: float = 0.0  # left to the quay crane
    block_surplus: float = 0.0  # of the container's block over the one that the yard crane leaves
    trip: float = 0.0
    quay_time: float = 0.0
    yard_time: float = 0.0
    saved_run: float = 0.0  # the run out that a yard crane is spared on its first container
    in_order: bool = False  # takes the containers as listed, and prices only the machines


def solve(instance: AgvLoadingInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


def _best_of(price_lists: Sequence[Prices], instance: AgvLoadingInstance) -> Result:
    dynamics = PROBLEM.dynamics
    states, makespans = new_states(dynamics, dynamics.sizes(instance), len(price_lists)), []
    for index, prices in enumerate(price_lists):
        dynamics.load(instance, state_at(states, index))
        makespans.append(_play(states, index, prices))
    return dynamics.result(instance, state_at(states, makespans.index(min(makespans))))


@kernel
def _play(states: LoadingState, index: int, prices: Prices) -> int:
    """Play one episode, in which no quay crane waits for a later container. Returns the makespan."""
    state = member(states, index)
    terminal, rows = state.terminal, reset(state)
    while rows > 0:
        takes_first = terminal.choosing == LIFTS or (terminal.choosing == CONTAINERS and prices.in_order)
        rows = step(state, 0 if takes_first else _cheapest(state, prices))
    return terminal.makespan


@inlined
def _cheapest(state: LoadingState, prices: Prices) -> int:
    survey(state)
    best, least = 0, np.inf
    for row in range(state.terminal.rows):
        ahead = outlook(state, row)
        container = state.containers[ahead.container]
        block = state.blocks[container.block]
        origin = state.yard_cranes[ahead.yard_crane].block
        gain = block_surplus(state, container.block) - (0.0 if origin == NONE else block_surplus(state, origin))
        cost = (
            prices.handover * ahead.handover
            + prices.block_move * ahead.block_move
            + prices.empty_trip * (ahead.empty_trip - block.approach)
            + prices.yard_wait * ahead.yard_wait
            + prices.agv_wait * ahead.agv_wait
            + prices.queueing * ahead.queueing
            + prices.crane_idle * ahead.crane_idle
            + prices.crane_work * state.cranes[container.crane].work_left
            + prices.block_surplus * gain
            + prices.trip * container.trip
            + prices.quay_time * container.quay_time
            + prices.yard_time * container.yard_time
            + prices.saved_run * container.yard_time * (origin == NONE)
        )
        if cost < least:
            best, least = row, cost
    return best


# Chosen on the preset `mixed` and a few larger ships; each list to do well where those before it do not. All favour
# the quay crane with most work left, and refund what a container's own times add to the other terms.
_BALANCED = (
    Prices(1.0, 0.94, 0.67, 0.27, 0.09, 0.95, 2.6, -10.97, -0.02, -1.71, -0.44, -3.04, 0.72),
    Prices(1.0, 2.23, 0.08, 1.26, 0.04, 0.3, 2.58, -13.09, -0.02, -1.95, -0.45, -3.84, -2.57),
    Prices(1.0, 1.33, 2.56, 0.88, 1.09, 2.74, 5.11, -13.78, -0.02, -2.13, -0.64, -2.43, -1.06),
    Prices(1.0, 2.84, 0.3, 1.47, 0.1, 0.51, 2.95, -9.49, -0.03, -1.82, -1.04, -4.21, 1.44),
)

RULES: dict[str, Rule] = {
    "best-balance": partial(_best_of, _BALANCED),
    "balance": partial(_best_of, _BALANCED[:1]),
    "earliest": partial(_best_of, [Prices(handover=1.0, block_move=1.0, empty_trip=1.0, queueing=1.0)]),
    "listed": partial(_best_of, [Prices(handover=1.0, block_move=1.0, empty_trip=1.0, in_order=True)]),
}

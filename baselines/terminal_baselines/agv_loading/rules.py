"""Dispatching rules for AGV loading. Each prices the time that a choice loses, and takes the cheapest row."""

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
    in_order: bool = False  # takes the containers as listed, and prices only the machines


def solve(instance: AgvLoadingInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


def _best_of(instance: AgvLoadingInstance, *price_lists: Prices) -> Result:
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
        )
        if cost < least:
            best, least = row, cost
    return best


RULES: dict[str, Rule] = {"earliest": lambda instance: _best_of(instance, Prices(handover=1.0, queueing=1.0, block_move=1.0))}

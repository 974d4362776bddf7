"""Dispatching rules for AGV loading. Each prices the time that a choice loses, and takes the cheapest row."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading.dynamics import reset, step
from terminal_gym.problems.agv_loading.estimates import block_surplus, outlook, survey
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import CONTAINERS, LIFTS, NONE, LoadingState

# How many of each quay crane's containers are priced.
# More gain little, and take time in the square of their number.
_SHORTLIST = 80
# A block's surplus counts as if at most this many containers were left, lest it outweigh all else on a large ship.
_SURPLUS_HORIZON = 60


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
    state = member(states, index)  # spares the inner loop its reference counts
    terminal, rows = state.terminal, reset(state)
    places = np.empty(terminal.cranes, np.int64)
    while rows > 0:
        if terminal.choosing == LIFTS or (terminal.choosing == CONTAINERS and prices.in_order):
            rows = step(state, 0)
        else:
            rows = step(state, _cheapest(state, prices, places))
    return terminal.makespan


@inlined
def _cheapest(state: LoadingState, prices: Prices, places: Table) -> int:
    """`places` is room to count down each quay crane's shortlist."""
    survey(state)
    to_price = state.terminal.rows
    if state.terminal.choosing == CONTAINERS:
        to_price = 0
        for crane in range(len(places)):
            places[crane] = min(_SHORTLIST, state.cranes[crane].in_yard)
            to_price += places[crane]
    row, best, least = -1, 0, np.inf
    while to_price > 0:
        row += 1
        if state.terminal.choosing == CONTAINERS:
            crane = state.containers[state.in_yard[row]].crane
            if places[crane] == 0:
                continue
            places[crane] -= 1
        to_price -= 1
        cost = _cost(state, prices, row)
        if cost < least:
            best, least = row, cost
    return best


@inlined
def _cost(state: LoadingState, prices: Prices, row: int) -> float:
    ahead = outlook(state, row)
    container, origin = state.containers[ahead.container], state.yard_cranes[ahead.yard_crane].block
    gain = block_surplus(state, container.block) - (0.0 if origin == NONE else block_surplus(state, origin))
    gain *= min(1.0, _SURPLUS_HORIZON / (state.terminal.containers - state.terminal.dispatched))
    # Without a cap, a machine that has stood idle for long would look too dear ever to be used again.
    longest_wait = state.terminal.longest_fetch
    return (
        prices.handover * ahead.handover
        + prices.block_move * ahead.block_move
        + prices.empty_trip * (ahead.empty_trip - state.blocks[container.block].approach)
        + prices.yard_wait * min(ahead.yard_wait, longest_wait)
        + prices.agv_wait * min(ahead.agv_wait, longest_wait)
        + prices.queueing * ahead.queueing
        + prices.crane_idle * ahead.crane_idle
        + prices.crane_work * state.cranes[container.crane].work_left
        + prices.block_surplus * gain
        + prices.trip * container.trip
        + prices.quay_time * container.quay_time
        + prices.yard_time * container.yard_time
        + prices.saved_run * container.yard_time * (origin == NONE)
    )


# In the order of the fields. Chosen on drawn ships, each list to do well where those before it do not. All favour
# the quay crane with most work left, and refund what a container's own trip and fetch add to the other terms.
_BALANCED = (
    Prices(1.0, 2.58, 0.69, 1.55, 0.64, 0.94, 6.35, -30.46, -0.05, -4.04, -0.74, -6.4, 0.83),
    Prices(1.0, 2.91, 1.55, 1.41, 0.99, 2.3, 6.63, -26.4, -0.06, -4.69, -0.78, -6.13, 0.35),
    Prices(1.0, 4.37, 1.09, 1.17, 0.0, 0.54, 5.77, -32.86, -0.02, -4.05, -0.72, -7.84, -3.23),
    Prices(1.0, 2.63, 1.44, 1.54, 1.35, 1.84, 5.76, -31.43, -0.02, -3.34, -0.95, -5.17, 1.24),
)

_BEST_ALONE = _BALANCED[0]


@inlined
def rule_kernel(state: LoadingState, costs: Table) -> None:
    lifting = state.terminal.choosing == LIFTS
    if not lifting:
        survey(state)
    for row in range(state.terminal.rows):
        costs[row] = row if lifting else _cost(state, _BEST_ALONE, row)


RULES: dict[str, Rule] = {
    "best-balance": partial(_best_of, _BALANCED),
    "balance": partial(_best_of, _BALANCED[:1]),
    "earliest": partial(_best_of, [Prices(handover=1.0, block_move=1.0, empty_trip=1.0, queueing=1.0)]),
    "listed": partial(_best_of, [Prices(handover=1.0, block_move=1.0, empty_trip=1.0, in_order=True)]),
}

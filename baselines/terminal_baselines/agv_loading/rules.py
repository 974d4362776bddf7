"""Dispatching rules for AGV loading. Each scores an action by a weighted sum of times, and takes the lowest score."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.budget import while_in_grace
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading.dynamics import reset, step
from terminal_gym.problems.agv_loading.estimates import block_surplus, find_default_machines, look_ahead
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import CONTAINERS, LIFTS, NONE, LoadingState

# How many of each quay crane's containers are scored at each step.
# A longer list gains little, and scoring all takes time quadratic in the number of containers.
_SHORTLIST = 80
# A block's surplus is scaled as if at most this many containers were left, or it would dominate on a large ship.
_SURPLUS_HORIZON = 60


class Weights(NamedTuple):
    """The cost of one unit of each kind of time. `estimates.Estimate` defines the kinds of waiting."""

    handover: float = 0.0
    block_move: float = 0.0
    empty_trip: float = 0.0  # the excess over the shortest empty trip to that block
    yard_wait: float = 0.0
    agv_wait: float = 0.0
    queueing: float = 0.0
    crane_idle: float = 0.0
    crane_work: float = 0.0  # the quay time that the container's crane has left
    block_surplus: float = 0.0  # the surplus of the container's block, minus that of the block the yard crane leaves
    trip: float = 0.0
    quay_time: float = 0.0
    yard_time: float = 0.0
    saved_run: float = 0.0  # the run out that a yard crane does not need for its first container
    in_order: bool = False  # if set, take the containers in the instance's order and score only the machines


def solve(instance: AgvLoadingInstance, variant: str | None = None) -> Result:
    """Run the rule in `RULES` that `variant` names, such as "earliest". The default is "best-balance"."""
    return apply_rule(instance, RULES, variant)


def _best_of(weight_sets: Sequence[Weights], instance: AgvLoadingInstance) -> Result:
    """Roll out one episode with each set of weights, and return the schedule with the least makespan."""
    dynamics = PROBLEM.dynamics
    states, makespans = new_states(dynamics, dynamics.sizes(instance), len(weight_sets)), []
    for index, weights in enumerate(while_in_grace(weight_sets)):
        dynamics.load(instance, state_at(states, index))
        makespans.append(_roll_out(states, index, weights))
    return dynamics.result(instance, state_at(states, makespans.index(min(makespans))))


@kernel
def _roll_out(states: LoadingState, index: int, weights: Weights) -> int:
    """Run one episode on state `index`, in which no quay crane waits for a later container. Return the makespan."""
    state = member(states, index)  # avoids reference counting in the inner loop
    terminal, rows = state.terminal, reset(state)
    shortlist_left = np.empty(terminal.cranes, np.int64)
    while rows > 0:
        if terminal.choosing == LIFTS or (terminal.choosing == CONTAINERS and weights.in_order):
            rows = step(state, 0)
        else:
            rows = step(state, _best_action(state, weights, shortlist_left))
    return terminal.makespan


@inlined
def _best_action(state: LoadingState, weights: Weights, shortlist_left: Table) -> int:
    """Return the row of the least costly action.

    `shortlist_left` is scratch space, with a count for each quay crane.
    """
    find_default_machines(state)
    to_score = state.terminal.rows
    if state.terminal.choosing == CONTAINERS:
        to_score = 0
        for crane in range(len(shortlist_left)):
            shortlist_left[crane] = min(_SHORTLIST, state.cranes[crane].in_yard)
            to_score += shortlist_left[crane]
    row, best, least = -1, 0, np.inf
    while to_score > 0:
        row += 1
        if state.terminal.choosing == CONTAINERS:
            crane = state.containers[state.in_yard[row]].crane
            if shortlist_left[crane] == 0:
                continue
            shortlist_left[crane] -= 1
        to_score -= 1
        cost = _cost(state, weights, row)
        if cost < least:
            best, least = row, cost
    return best


@inlined
def _cost(state: LoadingState, weights: Weights, row: int) -> float:
    """Return the weighted cost of the dispatch that the candidate in `row` leads to."""
    ahead = look_ahead(state, row)
    container, origin = state.containers[ahead.container], state.yard_cranes[ahead.yard_crane].block
    gain = block_surplus(state, container.block) - (0.0 if origin == NONE else block_surplus(state, origin))
    gain *= min(1.0, _SURPLUS_HORIZON / (state.terminal.containers - state.terminal.dispatched))
    # Without a cap, a machine that has stood idle for long would cost too much ever to be used again.
    longest_wait = state.terminal.longest_fetch
    return (
        weights.handover * ahead.handover
        + weights.block_move * ahead.block_move
        + weights.empty_trip * (ahead.empty_trip - state.blocks[container.block].approach)
        + weights.yard_wait * min(ahead.yard_wait, longest_wait)
        + weights.agv_wait * min(ahead.agv_wait, longest_wait)
        + weights.queueing * ahead.queueing
        + weights.crane_idle * ahead.crane_idle
        + weights.crane_work * state.cranes[container.crane].work_left
        + weights.block_surplus * gain
        + weights.trip * container.trip
        + weights.quay_time * container.quay_time
        + weights.yard_time * container.yard_time
        + weights.saved_run * container.yard_time * (origin == NONE)
    )


# Tuned on generated instances, each set to do well where the earlier sets do not. All favour the quay crane with the
# most work left. The negative weights on a container's own trip and fetch cancel what these add to the other terms.
_BALANCED = (
    Weights(1.0, 2.58, 0.69, 1.55, 0.64, 0.94, 6.35, -30.46, -0.05, -4.04, -0.74, -6.4, 0.83),
    Weights(1.0, 2.91, 1.55, 1.41, 0.99, 2.3, 6.63, -26.4, -0.06, -4.69, -0.78, -6.13, 0.35),
    Weights(1.0, 4.37, 1.09, 1.17, 0.0, 0.54, 5.77, -32.86, -0.02, -4.05, -0.72, -7.84, -3.23),
    Weights(1.0, 2.63, 1.44, 1.54, 1.35, 1.84, 5.76, -31.43, -0.02, -3.34, -0.95, -5.17, 1.24),
)

_BEST_WEIGHTS = _BALANCED[0]


@inlined
def rule_kernel(state: LoadingState, costs: Table) -> None:
    """Write each legal action's cost under `rule:balance` into `costs`. Lifts are ranked in their listed order."""
    lifting = state.terminal.choosing == LIFTS
    if not lifting:
        find_default_machines(state)
    for row in range(state.terminal.rows):
        costs[row] = row if lifting else _cost(state, _BEST_WEIGHTS, row)


RULES: dict[str, Rule] = {
    "best-balance": partial(_best_of, _BALANCED),
    "balance": partial(_best_of, _BALANCED[:1]),
    "earliest": partial(_best_of, [Weights(handover=1.0, block_move=1.0, empty_trip=1.0, queueing=1.0)]),
    "listed": partial(_best_of, [Weights(handover=1.0, block_move=1.0, empty_trip=1.0, in_order=True)]),
}

"""Dispatching rules for straddle carriers. Each takes the row of least weighted cost, in one compiled loop."""

from functools import partial
from typing import NamedTuple

from terminal_baselines.dispatching import Rule, apply_rule
from terminal_gym.engine.jit import inlined, kernel
from terminal_gym.engine.states import loaded_state
from terminal_gym.problem import Table
from terminal_gym.problems.straddle_dual_cycle.dynamics import detour, reset, step
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.problems.straddle_dual_cycle.state import CARRIER, CONTAINER, SLOT, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import crane_delay
from terminal_gym.result import Result


class Weights(NamedTuple):
    """What counts beside the time of the hand-over."""

    container_detour: float = 0.0
    container_wait: float = 0.0
    urgency: float = 0.0
    work_left: float = 0.0
    carrier_detour: float = 0.0
    carrier_wait: float = 0.0
    crane_delay: float = 0.0
    slot_trip: float = 0.0


def solve(instance: StraddleInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


def _best_of(weightings: tuple[Weights, ...], instance: StraddleInstance) -> Result:
    state = loaded_state(PROBLEM.dynamics, instance)
    best = min(weightings, key=partial(_play, state)) if len(weightings) > 1 else weightings[0]
    _play(state, best)
    return PROBLEM.dynamics.result(instance, state)


@kernel
def _play(state: StraddleState, weights: Weights) -> int:
    rows = reset(state)
    while rows > 0:
        best, least = 0, _cost(state, state.offers[0], weights)
        for row in range(1, rows):
            cost = _cost(state, state.offers[row], weights)
            if cost < least:
                best, least = row, cost
        rows = step(state, best)
    return state.vessel.makespan


@inlined
def _cost(state: StraddleState, offer: Table, weights: Weights) -> float:
    carrier, container = state.carriers[offer.carrier], state.containers[offer.container]
    added = detour(state, carrier, container, offer.approach)
    wait = offer.handover - carrier.handover - offer.approach - container.trip
    cost = float(offer.handover)
    if state.vessel.choosing == CONTAINER:
        cost += weights.container_detour * added + weights.container_wait * wait
        cost += weights.urgency * state.cranes[container.crane].opens_at
        cost -= weights.work_left * container.work_after
    elif state.vessel.choosing == CARRIER:
        cost += weights.carrier_detour * added + weights.carrier_wait * wait
        cost += weights.crane_delay * crane_delay(state, container, offer.handover)
    elif state.vessel.choosing == SLOT:
        cost += weights.slot_trip * state.to_slot[carrier.crane, offer.slot]
    return cost


RULES: dict[str, Rule] = {
    "earliest": partial(_best_of, (Weights(),)),
}

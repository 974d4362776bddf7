"""Dispatching rules for straddle carriers. Each takes the row of least weighted cost, in one compiled loop."""

from functools import partial
from typing import NamedTuple

from terminal_baselines.dispatching import Rule, apply_rule
from terminal_gym.engine.jit import inlined, kernel, member
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.problem import Table
from terminal_gym.problems.straddle_dual_cycle.dynamics import detour, reset, step
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NONE
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.problems.straddle_dual_cycle.state import CARRIER, CONTAINER, SLOT, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import crane_delay
from terminal_gym.result import Result


class Weights(NamedTuple):
    """What adds to a row's cost beside the time of its hand-over. Yes-or-no terms count as one mean trip."""

    # Choosing a container:
    opening: float = 0.0  # when its buffer is ready for it
    work_left: float = 0.0  # its crane's
    export: float = 0.0
    # Choosing its carrier:
    crane_delay: float = 0.0
    carrier_wait: float = 0.0
    detour: float = 0.0
    second_import: float = 0.0  # an import for a carrier that holds one, and so must come back empty
    # Choosing a slot:
    slot_trip: float = 0.0


def solve(instance: StraddleInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


def _best_of(weightings: tuple[Weights, ...], instance: StraddleInstance) -> Result:
    dynamics = PROBLEM.dynamics
    states = new_states(dynamics, dynamics.sizes(instance), 1)
    dynamics.load(instance, state_at(states, 0))
    _play(states, min(weightings, key=partial(_play, states)) if len(weightings) > 1 else weightings[0])
    return dynamics.result(instance, state_at(states, 0))


@kernel
def _play(states: StraddleState, weights: Weights) -> int:
    state = member(states, 0)  # counts no references, which would take most of the time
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
    vessel, cost = state.vessel, float(offer.handover)
    if vessel.choosing == CONTAINER:
        cost += weights.opening * state.cranes[container.crane].opens_at
        cost += weights.work_left * container.work_after
        cost += weights.export * container.is_export * vessel.mean_trip
    elif vessel.choosing == CARRIER:
        cost += weights.crane_delay * crane_delay(state, container, offer.handover)
        cost += weights.carrier_wait * (offer.handover - carrier.handover - offer.approach - container.trip)
        cost += weights.detour * detour(state, carrier, container, offer.approach)
        cost += weights.second_import * (carrier.holding != NONE and not container.is_export) * vessel.mean_trip
    elif vessel.choosing == SLOT:
        cost += weights.slot_trip * state.to_slot[carrier.crane, offer.slot]
    return cost


# Chosen on instances of `small`, `mixed` and `large`: the best alone, then each that added most to those before it.
_TUNED = (
    Weights(2.0, -1.1, -4.2, 3.4, 0.5, -0.6, 4.0, -0.2),
    Weights(1.5, -2.2, -4.5, 1.9, 1.0, -0.7, 0.4, -0.5),
    Weights(2.2, -0.8, -4.6, 0.6, 0.9, 0.4, 0.4, -0.4),
    Weights(1.3, -2.3, -3.2, 3.2, 0.6, 0.4, 1.2, -0.2),
    Weights(1.8, -1.9, -2.7, 1.5, 0.6, -0.8, 2.6, -0.3),
    Weights(1.5, -1.5, -1.3, -0.1, 1.2, 0.3, 0.4, 0.6),
)

RULES: dict[str, Rule] = {
    "best-weights": partial(_best_of, _TUNED),
    "just-in-time": partial(_best_of, _TUNED[:1]),
    "busiest": partial(_best_of, (Weights(work_left=-1.0),)),
    "earliest": partial(_best_of, (Weights(),)),
}

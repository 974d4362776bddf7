"""Dispatching rules for straddle carriers. Each takes the row of least weighted cost, in one compiled loop."""

from functools import partial
from typing import NamedTuple

from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle.dynamics import detour, reset, step
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NONE
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.problems.straddle_dual_cycle.state import CARRIER, CONTAINER, SLOT, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import crane_delay


class Weights(NamedTuple):
    """What adds to a row's cost beside the time of its hand-over. Yes-or-no terms count as one mean trip."""

    # Choosing a container:
    opening: float = 0.0  # when its buffer is ready for it
    work_left: float = 0.0  # its crane's
    export: float = 0.0
    # Choosing its carrier:
    crane_delay: float = 0.0
    carrier_wait: float = 0.0
    longest_wait: float = 0.0  # that counts, in mean trips, or a carrier that has stood long would never be used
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
        best, least = 0, _cost(state, state.candidates[0], weights)
        for row in range(1, rows):
            cost = _cost(state, state.candidates[row], weights)
            if cost < least:
                best, least = row, cost
        rows = step(state, best)
    return state.vessel.makespan


@inlined
def _cost(state: StraddleState, candidate: Table, weights: Weights) -> float:
    carrier, container = state.carriers[candidate.carrier], state.containers[candidate.container]
    vessel, cost = state.vessel, float(candidate.handover)
    if vessel.choosing == CONTAINER:
        cost += weights.opening * state.cranes[container.crane].opens_at
        cost += weights.work_left * container.work_after
        cost += weights.export * container.is_export * vessel.mean_trip
    elif vessel.choosing == CARRIER:
        cost += weights.crane_delay * crane_delay(state, container, candidate.handover)
        wait = candidate.handover - carrier.handover - candidate.approach - container.trip
        cost += weights.carrier_wait * min(wait, weights.longest_wait * vessel.mean_trip)
        cost += weights.detour * detour(state, carrier, container, candidate.approach)
        cost += weights.second_import * (carrier.holding != NONE and not container.is_export) * vessel.mean_trip
    elif vessel.choosing == SLOT:
        cost += weights.slot_trip * state.to_slot[carrier.crane, candidate.slot]
    return cost


# Chosen on instances of `small`, `mixed` and `large`: the best alone, then five that do well where it does not.
_TUNED = (
    Weights(3.0, -2.9, -3.6, 3.7, 1.1, 1.0, -0.7, 10.7, -0.2),
    Weights(2.3, -1.3, -5.0, 2.2, 1.2, 1.6, -1.7, 5.3, -0.2),
    Weights(0.3, -1.9, -2.7, 1.8, 1.1, 3.8, -0.6, 0.8, -0.4),
    Weights(1.9, -0.4, -4.4, 3.0, 1.6, 3.1, -0.2, 3.2, 0.0),
    Weights(3.5, -1.6, -3.9, 5.4, 1.6, 1.9, -0.5, 6.9, -0.2),
    Weights(1.8, -5.3, -3.0, 4.5, 1.7, 2.1, -0.9, 2.6, -0.5),
)

_BEST_ALONE = _TUNED[0]


@inlined
def rule_kernel(state: StraddleState, costs: Table) -> None:
    for row in range(state.vessel.rows):
        costs[row] = _cost(state, state.candidates[row], _BEST_ALONE)


RULES: dict[str, Rule] = {
    "best-weights": partial(_best_of, _TUNED),
    "just-in-time": partial(_best_of, _TUNED[:1]),
    "busiest": partial(_best_of, (Weights(work_left=-1.0),)),
    "earliest": partial(_best_of, (Weights(),)),
}

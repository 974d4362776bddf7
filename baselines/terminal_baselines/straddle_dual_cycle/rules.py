"""Dispatching rules for straddle carriers. Each takes the action with the least weighted cost, in a compiled loop."""

from copy import deepcopy
from functools import partial
from typing import NamedTuple

from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.budget import while_in_grace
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
    """The weights of the terms that an action's cost adds to its hand-over time.

    A yes-or-no term counts as one mean loaded trip.
    """

    # Choosing a container:
    opening: float = 0.0  # the time at which the buffer is ready for it
    work_left: float = 0.0  # the quay time that its crane has left after it
    export: float = 0.0
    # Choosing its carrier:
    crane_delay: float = 0.0
    carrier_wait: float = 0.0
    longest_wait: float = 0.0  # a cap on that wait, in mean trips, or a long-idle carrier would never be used
    detour: float = 0.0
    second_import: float = 0.0  # an import for a carrier that holds one, and so must come back empty
    # Choosing a slot:
    slot_trip: float = 0.0


def solve(instance: StraddleInstance, variant: str | None = None) -> Result:
    """Run the rule in `RULES` that `variant` names, such as "busiest". The default is "best-weights"."""
    return apply_rule(instance, RULES, variant)


def _best_of(weight_sets: tuple[Weights, ...], instance: StraddleInstance) -> Result:
    """Roll out one episode with each set of weights, and return the schedule with the least makespan."""
    dynamics = PROBLEM.dynamics
    states = new_states(dynamics, dynamics.sizes(instance), 1)
    dynamics.load(instance, state_at(states, 0))
    runs = ((_roll_out(states, weights), deepcopy(states)) for weights in while_in_grace(weight_sets))
    return dynamics.result(instance, state_at(min(runs, key=lambda run: run[0])[1], 0))


@kernel
def _roll_out(states: StraddleState, weights: Weights) -> int:
    """Run one episode on the first state, always taking the least costly action. Return the makespan."""
    state = member(states, 0)  # avoids reference counting, which would take most of the time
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
    """Return the candidate's hand-over time plus the weighted terms of the current decision stage."""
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


# Tuned on `small`, `mixed` and `large`: the best single set, then five sets that do well where it does not.
_TUNED = (
    Weights(3.0, -2.9, -3.6, 3.7, 1.1, 1.0, -0.7, 10.7, -0.2),
    Weights(2.3, -1.3, -5.0, 2.2, 1.2, 1.6, -1.7, 5.3, -0.2),
    Weights(0.3, -1.9, -2.7, 1.8, 1.1, 3.8, -0.6, 0.8, -0.4),
    Weights(1.9, -0.4, -4.4, 3.0, 1.6, 3.1, -0.2, 3.2, 0.0),
    Weights(3.5, -1.6, -3.9, 5.4, 1.6, 1.9, -0.5, 6.9, -0.2),
    Weights(1.8, -5.3, -3.0, 4.5, 1.7, 2.1, -0.9, 2.6, -0.5),
)

_BEST_WEIGHTS = _TUNED[0]


@inlined
def rule_kernel(state: StraddleState, costs: Table) -> None:
    """Write each legal action's cost under `rule:just-in-time` into `costs`."""
    for row in range(state.vessel.rows):
        costs[row] = _cost(state, state.candidates[row], _BEST_WEIGHTS)


RULES: dict[str, Rule] = {
    "best-weights": partial(_best_of, _TUNED),
    "just-in-time": partial(_best_of, _TUNED[:1]),
    "busiest": partial(_best_of, (Weights(work_left=-1.0),)),
    "earliest": partial(_best_of, (Weights(),)),
}

"""The solver `plan+rule`: the quay cranes keep the plan from `search`, and the dispatching rule directs the rest."""

import numpy as np

from terminal_baselines.live.plans import first_plan
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rules import rule_actions, rule_kernel_of
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import problem_of, roll_out, state_under_plan, takes_realisation
from terminal_gym.live.state import NONE, QUAY
from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Result

# In AGV loading, what a container adds to the rule's cost for each mean quay time by which its lift is planned later.
# Tuned on training realisations of `medium` with breakdowns.
_LATER_LIFT = 0.1


@takes_realisation
def solve(realisation: StochasticInstance, budget: Budget, time_limit: float | None, seed: int) -> Result:
    """Keep the quay cranes to a plan from `search`, and dispatch all other machines by `rule` as events occur.

    Args:
        realisation: The planned instance, with its conditions and seed.
        budget: Says whether the search uses all its time, and records a Ctrl-C during it.
        time_limit: Seconds for the plan's search.
        seed: The seed of the search. It does not change the realisation.

    Returns:
        The schedule that was carried out. Its `decisions` is the number of choices that the rule made.
    """
    if not has_quay_plan(realisation.problem):
        return roll_out(realisation, rule_actions)
    return dispatched(realisation, first_plan(realisation, budget, time_limit, seed))


def has_quay_plan(problem: str) -> bool:
    """Return whether a plan decides anything for the quay cranes. With straddle carriers, their lists are given."""
    return problem != "live_straddle"


def dispatched(realisation: StochasticInstance, plan: Result) -> Result:
    """Carry out the quay cranes' part of `plan`, with the rule for the other machines. The result is as in `solve`."""
    if not has_quay_plan(realisation.problem):
        return roll_out(realisation, rule_actions)
    problem, state = problem_of(realisation), state_under_plan(realisation, plan)
    state.machines["follows_plan"] = state.machines["stage"] == QUAY
    order = _LoadingOrder(realisation, plan, state) if realisation.problem == "live_agv_loading" else None
    rule_kernel, costs, decisions = rule_kernel_of(problem), np.zeros(len(state.candidates)), 0
    rows = problem.clock.advance(state)
    while rows:
        if rows > 1:
            rule_kernel(state, costs)
            if order is not None:
                costs[:rows] += order.extra_costs(rows)
            decisions += 1
        rows = problem.clock.step(state, int(costs[:rows].argmin()))
    return problem.dynamics.result(realisation, state).model_copy(update={"decisions": decisions})


class _LoadingOrder:
    """Keeps the yard cranes and AGVs from filling up with containers that the quay cranes cannot load yet.

    A machine takes only the first of a quay crane's containers that its fleet has not taken, and never chooses to wait.
    An AGV is then left with a container that cannot be loaded only if another AGV breaks down and lets an earlier one
    go. That AGV is free after its repair, so there is no deadlock.
    """

    def __init__(self, realisation: StochasticInstance, plan: Result, state: State) -> None:
        starts = {lift.job: lift.start for lift in plan.operations if lift.stage == "quay"}
        containers = problem_of(realisation).spec.names(realisation.planned).containers
        self._state, self._starts = state, np.array([starts[container.id] for container in containers])

    def extra_costs(self, rows: int) -> Table:
        """Return what to add to the rule's cost of each candidate action: infinity if the action is ruled out."""
        state, costs = self._state, np.full(rows, np.inf)
        jobs = state.candidates["job"][:rows]
        jobs = jobs[jobs != NONE]  # waiting is the last row
        by_start = self._starts[jobs].argsort()
        firsts = by_start[np.unique(state.containers["crane"][jobs[by_start]], return_index=True)[1]]
        costs[firsts] = _LATER_LIFT * self._starts[jobs[firsts]] / state.sim["unit"]
        return costs

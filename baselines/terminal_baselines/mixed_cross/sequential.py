"""The separate scheduling of the paper's Table 4: berths in order, the fewest quay cranes, and only then the yard."""

import math

import numpy as np

from terminal_baselines.heuristics.genes import cheapest
from terminal_baselines.mixed_cross import milp
from terminal_baselines.mixed_cross.formulation import Mooring
from terminal_baselines.mixed_cross.rules import by_saving
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.errors import NoScheduleError
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross import dynamics, state
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.problem import PROBLEM


def solve(instance: MixedCrossInstance, budget: Budget, seed: int) -> Result:
    """Blocks and loops are the rule's, and then the MILP's, so that all the loss is in deciding apart."""
    moorings = [
        Mooring(ship, berth, instance.crane_choices(ship)[0])
        for ship, berth in zip(instance.ships, instance.berths, strict=False)
    ]
    start = _by_rule(instance)
    found, bound = milp.search(instance, moorings, start, budget, seed)
    if plans := [plan for plan in (found, start) if plan is not None]:
        return min(plans, key=lambda plan: plan.objective)
    cause = "there is none" if bound == math.inf else "none was found"
    raise NoScheduleError(
        f"{instance.name}: of plans for {instance.trailers} trailers with the berths in order, {cause}; "
        "another solver may find one"
    )


def _by_rule(instance: MixedCrossInstance) -> Result | None:
    sizes = state.sizes(instance)
    port = state_at(new_states(PROBLEM.dynamics, sizes, 1), 0)
    state.load(instance, port)
    return PROBLEM.dynamics.result(instance, port) if _route(port, np.zeros(sizes.rows)) else None


@kernel
def _route(port: state.PortState, costs: Table) -> bool:
    dynamics.reset(port)
    dynamics.berth_in_order(port)
    if port.terminal.spare < 0:
        return False
    rows = port.terminal.rows = dynamics.begin_blocks(port)
    while rows > 0:
        by_saving(port, costs)
        rows = dynamics.step(port, cheapest(costs, rows, 0))
    return True

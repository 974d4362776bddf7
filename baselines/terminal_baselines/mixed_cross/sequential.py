"""The separate scheduling of the paper's Table 4: berths in order, the fewest quay cranes, and only then the yard."""

import math

import numpy as np

from terminal_baselines.heuristics.genes import action_at_rank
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
    """Give the ships the berths in order and their fewest quay cranes, and then choose the blocks and loops.

    The rule chooses blocks and loops first, and the MILP improves on them. So any loss against an integrated plan comes
    from deciding the quay and the yard separately.

    Args:
        instance: The ships and the terminal.
        budget: The time limit of the MILP.
        seed: The seed of SCIP's random choices.

    Returns:
        The cheaper of the rule's plan and the MILP's plan.

    Raises:
        InputError: The model would need too much memory.
        NoScheduleError: No plan that fits the fleet was found with these berths and quay cranes.
    """
    moorings = [
        Mooring(ship, berth, instance.crane_choices(ship)[0])
        for ship, berth in zip(instance.ships, instance.berths, strict=False)
    ]
    if (start := _by_rule(instance)) is not None:
        budget.record(start.objective)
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
    """Choose the blocks and loops by the rule. Return False if the fallback completion does not fit the fleet."""
    dynamics.reset(port)
    dynamics.berth_in_order(port)
    if port.terminal.spare_trailers < 0:
        return False
    count = port.terminal.action_count = dynamics.begin_blocks(port)
    while count > 0:
        by_saving(port, costs)
        count = dynamics.step(port, action_at_rank(costs, count, 0))
    return True

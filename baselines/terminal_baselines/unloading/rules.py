"""Dispatching rules for unloading."""

from itertools import product

import numpy as np

from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_baselines.quay_crane import rules as quay_rules
from terminal_baselines.unloading import plans
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.budget import while_in_grace
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD
from terminal_gym.problems.unloading import greedy, timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import UnloadingState


def solve(instance: UnloadingInstance, variant: str | None = None) -> Result:
    """Schedule an instance with a dispatching rule.

    Args:
        instance: The instance to solve.
        variant: The rule: "best-sweep", which is the default, "s-load" or "share". "min-FEATURE" and "max-FEATURE" take
            the candidate with the least or greatest value of a feature.

    Returns:
        The rule's schedule.

    Raises:
        InputError: The rule or the feature is unknown.
    """
    return apply_rule(instance, RULES, variant)


@inlined
def rule_kernel(state: UnloadingState, costs: Table) -> None:
    """Score the candidates by the rule `share`, with the quay cranes travelling to the right."""
    greedy.score_candidates(state, RIGHTWARD, costs)


def s_load_plan(instance: UnloadingInstance, direction: int = RIGHTWARD) -> plans.Plan:
    """Return the plan of `rule:s-load`.

    Quay cranes follow S-LOAD, trucks follow the look-ahead rule of equation 5.21, and yard cranes serve the trucks in
    order of arrival.
    """
    plan = plans.new_plan(instance)
    plans.copy_quay_schedule(instance, plan, quay_rules.s_load(plans.without_trucks(instance), direction))
    rank_by_work_left(instance, plan)
    return plan


def rank_by_work_left(instance: UnloadingInstance, plan: plans.Plan) -> None:
    """Rank each container for the trucks by the lifting and driving time left on its crane's list, the most first."""
    firsts = instance.task_cuts
    still_to_do = [0] * len(instance.cranes)
    for task in np.argsort(-plan.tasks["rank"]):
        crane = plan.tasks["crane"][task]
        for index in reversed(range(firsts[task], firsts[task + 1])):
            container = instance.in_task_order[index]
            still_to_do[crane] += container.quay_time + container.truck_time
            plan.containers["truck_rank"][index] = -still_to_do[crane]


def _best_of(*names: str, directions: tuple[int, ...] = (RIGHTWARD,)) -> Rule:
    """Return a rule that runs each named rule in each direction, and keeps the best schedule."""

    def rule(instance: UnloadingInstance) -> Result:
        state = loaded_state(PROBLEM.dynamics, instance)
        runs = [_run_rule(instance, state, *run) for run in while_in_grace(product(names, directions))]
        state.moves[:] = min(runs, key=lambda run: run[0])[1]
        timing.replay(state, 0)
        timing.evaluate_plan(state)
        return PROBLEM.dynamics.result(instance, state)

    return rule


def _run_rule(instance: UnloadingInstance, state: UnloadingState, name: str, direction: int) -> tuple[int, Table]:
    """Run one rule in one direction, and return its objective and its moves."""
    if name == "share":
        greedy.roll_out(state, 0, direction)
    else:
        plans.simulate(state, s_load_plan(instance, direction), 0)
    return timing.evaluate_plan(state), state.moves.copy()


RULES: dict[str, Rule] = {
    "best-sweep": _best_of("share", "s-load", directions=(RIGHTWARD, LEFTWARD)),
    "s-load": _best_of("s-load"),
    "share": _best_of("share"),
}

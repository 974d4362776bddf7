"""Dispatching rules for unloading."""

import numpy as np

from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_baselines.quay_crane import rules as quay_rules
from terminal_baselines.unloading import plans
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD
from terminal_gym.problems.unloading import greedy, timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import UnloadingState


def solve(instance: UnloadingInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


@inlined
def rule_kernel(state: UnloadingState, costs: Table) -> None:
    greedy.price(state, RIGHTWARD, costs)


def s_load_plan(instance: UnloadingInstance, heading: int = RIGHTWARD) -> plans.Plan:
    """S-LOAD, trucks by the look-ahead rule of equation 5.21, and yard cranes first come, first served."""
    plan = plans.new_plan(instance)
    plans.follow(instance, plan, quay_rules.s_load(plans.quay_alone(instance), heading))
    look_ahead(instance, plan)
    return plan


def look_ahead(instance: UnloadingInstance, plan: plans.Plan) -> None:
    """Rank each container by the crane and truck time that its crane's list still holds, the most first."""
    firsts = instance.task_cuts
    still_to_do = [0] * len(instance.cranes)
    for task in np.argsort(-plan.tasks["rank"]):
        crane = plan.tasks["crane"][task]
        for index in reversed(range(firsts[task], firsts[task + 1])):
            container = instance.in_task_order[index]
            still_to_do[crane] += container.quay_time + container.truck_time
            plan.containers["truck_rank"][index] = -still_to_do[crane]


def _best_of(*names: str, headings: tuple[int, ...] = (RIGHTWARD,)) -> Rule:
    def rule(instance: UnloadingInstance) -> Result:
        state = loaded_state(PROBLEM.dynamics, instance)
        tries = [_try(instance, state, name, heading) for name in names for heading in headings]
        state.moves[:] = min(tries, key=lambda tried: tried[0])[1]
        timing.replay(state, 0)
        timing.judge(state)
        return PROBLEM.dynamics.result(instance, state)

    return rule


def _try(instance: UnloadingInstance, state: UnloadingState, name: str, heading: int) -> tuple[int, Table]:
    """The objective and the moves."""
    if name == "share":
        greedy.play(state, 0, heading)
    else:
        plans.carry_out(state, s_load_plan(instance, heading), 0)
    return timing.judge(state), state.moves.copy()


RULES: dict[str, Rule] = {
    "best-sweep": _best_of("share", "s-load", headings=(RIGHTWARD, LEFTWARD)),
    "s-load": _best_of("s-load"),
    "share": _best_of("share"),
}

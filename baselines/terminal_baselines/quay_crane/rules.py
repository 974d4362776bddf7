"""Dispatching rules for quay cranes."""

import numpy as np

from terminal_baselines.heuristics.genes import RuleRanks
from terminal_baselines.heuristics.rules import Rule, apply_rule, by_features
from terminal_baselines.quay_crane import sweeps
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.problem import PROBLEM
from terminal_gym.problems.quay_crane.state import QuayState
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD, score_tasks

# Chosen on instances of the preset `mixed`.
_DELAY_WEIGHT = 3.0


def solve(instance: QuayCraneInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


def s_load(instance: QuayCraneInstance, heading: int = RIGHTWARD) -> Result:
    state, plan = loaded_state(PROBLEM.dynamics, instance), sweeps.new_plan(instance)
    sweeps.s_load(instance, plan, [task.duration for task in instance.tasks], heading)
    sweeps.carry_out(state, plan)
    return PROBLEM.dynamics.result(instance, state)


def _share(instance: QuayCraneInstance, heading: int = RIGHTWARD) -> Result:
    return RuleRanks(instance, rule_kernel if heading == RIGHTWARD else _leftward).result()


@inlined
def rule_kernel(state: QuayState, costs: Table) -> None:
    score_tasks(state, RIGHTWARD, _DELAY_WEIGHT, costs)


@inlined
def _leftward(state: QuayState, costs: Table) -> None:
    score_tasks(state, LEFTWARD, _DELAY_WEIGHT, costs)


def _best_sweep(instance: QuayCraneInstance) -> Result:
    tries = (rule(instance, heading) for rule in (s_load, _share) for heading in (RIGHTWARD, LEFTWARD))
    return min(tries, key=lambda result: result.objective)


RULES: dict[str, Rule] = {
    "best-sweep": _best_sweep,
    "s-load": s_load,
    "share": _share,
    "earliest": by_features(lambda rows: (rows["pass"], rows["delay"], np.abs(rows["offset"]))),
    "busiest": by_features(lambda rows: (rows["pass"], rows["delay"] > 0.5, rows["cluster_slack"], rows["delay"])),
}

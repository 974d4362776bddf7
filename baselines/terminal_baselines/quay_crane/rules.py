"""Dispatching rules for quay cranes."""

from itertools import product

import numpy as np

from terminal_baselines.heuristics.genes import RuleRanks
from terminal_baselines.heuristics.rules import Rule, apply_rule, by_features
from terminal_baselines.quay_crane import sweeps
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.budget import while_in_grace
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.problem import PROBLEM
from terminal_gym.problems.quay_crane.state import QuayState
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD, score_tasks

# The weight of a wait in the rule `share`, tuned on instances of the preset `mixed`.
_DELAY_WEIGHT = 3.0


def solve(instance: QuayCraneInstance, variant: str | None = None) -> Result:
    """Schedule an instance with a dispatching rule.

    Args:
        instance: The instance to solve.
        variant: The rule: "best-sweep", which is the default, "s-load", "share", "earliest" or "busiest". "min-FEATURE"
            and "max-FEATURE" take the candidate with the least or greatest value of a feature.

    Returns:
        The rule's schedule.

    Raises:
        InputError: The rule or the feature is unknown.
    """
    return apply_rule(instance, RULES, variant)


def s_load(instance: QuayCraneInstance, direction: int = RIGHTWARD) -> Result:
    """Return the S-LOAD schedule: each crane works an equal load of neighbouring tasks, travelling in `direction`."""
    return PROBLEM.dynamics.result(instance, _after_s_load(instance, direction))


def _after_s_load(instance: QuayCraneInstance, direction: int) -> QuayState:
    state, plan = loaded_state(PROBLEM.dynamics, instance), sweeps.new_plan(instance)
    sweeps.s_load(instance, plan, [task.duration for task in instance.tasks], direction)
    sweeps.simulate(state, plan)
    return state


def _after_share(instance: QuayCraneInstance, direction: int) -> QuayState:
    return RuleRanks(instance, rule_kernel if direction == RIGHTWARD else _leftward_kernel).final_state()


@inlined
def rule_kernel(state: QuayState, costs: Table) -> None:
    """Score the candidates by the rule `share`, with the cranes travelling to the right."""
    score_tasks(state, RIGHTWARD, _DELAY_WEIGHT, costs)


@inlined
def _leftward_kernel(state: QuayState, costs: Table) -> None:
    score_tasks(state, LEFTWARD, _DELAY_WEIGHT, costs)


def _best_sweep(instance: QuayCraneInstance) -> Result:
    """Return the best schedule of the rules `s-load` and `share`, each run in both directions."""
    # Only the best state becomes a `Result`, which takes far longer to build than the rule takes to run.
    runs = while_in_grace(product((_after_s_load, _after_share), (RIGHTWARD, LEFTWARD)))
    states = (rule(instance, direction) for rule, direction in runs)
    return PROBLEM.dynamics.result(instance, min(states, key=lambda state: int(state.vessel["makespan"])))


RULES: dict[str, Rule] = {
    "best-sweep": _best_sweep,
    "s-load": s_load,
    "share": lambda instance: RuleRanks(instance, rule_kernel).result(),
    "earliest": by_features(lambda rows: (rows["pass"], rows["delay"], np.abs(rows["offset"]))),
    "busiest": by_features(lambda rows: (rows["pass"], rows["delay"] > 0.5, rows["cluster_slack"], rows["delay"])),
}

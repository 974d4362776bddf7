"""Dispatching rules for quay cranes."""

import numpy as np
from numpy.typing import NDArray

from terminal_baselines.dispatching import Columns, Rule, apply_rule, by_features, unsquash
from terminal_baselines.quay_crane import sweeps
from terminal_gym.engine.states import loaded_state
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.problem import PROBLEM
from terminal_gym.result import Result

# Chosen on instances of the preset `mixed`.
_DELAY_WEIGHT = 3.0
_SWEEP_WEIGHT = 0.2


def solve(instance: QuayCraneInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, RULES, variant)


def s_load(instance: QuayCraneInstance, heading: int = sweeps.RIGHTWARD) -> Result:
    state, plan = loaded_state(PROBLEM.dynamics, instance), sweeps.new_plan(instance)
    sweeps.s_load(instance, plan, [task.duration for task in instance.tasks], heading)
    sweeps.carry_out(state, plan)
    return PROBLEM.dynamics.result(instance, state)


def _share(instance: QuayCraneInstance, heading: int = sweeps.RIGHTWARD) -> Result:
    """Each crane sweeps its share of the work left, which is cut anew at every step."""

    def priority(rows: Columns) -> tuple[NDArray[np.float32], ...]:
        # In mean task durations: by how much the share holds less than half of the task, and the wait.
        outside = np.maximum(0, -unsquash(rows["share_fit"]) - unsquash(rows["duration"])) / 2
        delay = unsquash(rows["delay"]) / 4
        return rows["pass"], outside + _DELAY_WEIGHT * delay + _SWEEP_WEIGHT * heading * rows["place_in_share"]

    return by_features(priority)(instance)


def _best_sweep(instance: QuayCraneInstance) -> Result:
    tries = (rule(instance, heading) for rule in (s_load, _share) for heading in (sweeps.RIGHTWARD, sweeps.LEFTWARD))
    return min(tries, key=lambda result: result.objective)


RULES: dict[str, Rule] = {
    "best-sweep": _best_sweep,
    "s-load": s_load,
    "share": _share,
    "earliest": by_features(lambda rows: (rows["pass"], rows["delay"], np.abs(rows["offset"]))),
    "busiest": by_features(lambda rows: (rows["pass"], rows["delay"] > 0.5, rows["cluster_slack"], rows["delay"])),
}

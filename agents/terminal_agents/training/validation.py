"""Scores an agent, and the GA, against the solver `rule` on held-out instances."""

from collections.abc import Sequence

import numpy as np

from terminal_agents.inference.compiled import network_of
from terminal_agents.inference.scorer import scorer_of
from terminal_agents.inference.weights import Weights
from terminal_agents.planning.beam import BEAM, next_generation
from terminal_gym.api.solve import solve
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.walks import play_all
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.registry import find_problem

_HELD_OUT_FRACTION = 0.2


def split(instances: Sequence[Instance], max_held_out: int) -> tuple[list[Instance], list[Instance]]:
    """Split the instances into a training set and a validation set, which is spread evenly over the list.

    A single instance serves in both sets.
    """
    count = min(max_held_out, max(1, round(_HELD_OUT_FRACTION * len(instances))))
    held = {(2 * index + 1) * len(instances) // (2 * count) for index in range(count)}
    trained = [instance for position, instance in enumerate(instances) if position not in held]
    return trained or list(instances), [instances[position] for position in sorted(held)]


def _objective(instance: Instance, solver: str) -> float:
    result = solve(instance, solver)
    if result.interrupted:  # the solver has caught a Ctrl-C that was meant for the run
        raise KeyboardInterrupt
    return result.objective


class Validation:
    """Scores solvers on a fixed set of instances. A score below 1 beats the solver `rule`.

    The score is the geometric mean of the objective divided by `rule`'s objective, so every instance counts equally.
    """

    def __init__(self, instances: Sequence[Instance], version: Problem | None = None) -> None:
        self._instances, self._problem = instances, version or find_problem(instances[0].problem)
        self._rule_objectives = np.array([_objective(instance, "rule") for instance in instances], float)

    def score(self, weights: Weights) -> float:
        """Score the greedy policy with these weights."""
        # The kernel is the one with which the agent solves this kind of problem, so no other is compiled.
        search = () if self._problem.stochastic else (next_generation, np.zeros(1, BEAM))
        walker = play_all(self._problem, self._instances, scorer_of(network_of(weights), self._problem), *search)
        return self._over_rule(walker.walks["prediction"])

    def ga_score(self, budget: Budget) -> tuple[float, int]:
        """Return the GA's score and the number of instances it solved: as many as the budget allows, at least one."""
        objectives = []
        for instance in self._instances:
            objectives.append(_objective(instance, "ga"))
            if budget.spent:
                break
        return self._over_rule(np.array(objectives, float)), len(objectives)

    def _over_rule(self, objectives: np.ndarray) -> float:
        # An objective may be 0, which has no logarithm.
        ratios = np.maximum(objectives, 1) / np.maximum(self._rule_objectives[: len(objectives)], 1)
        return float(np.exp(np.log(ratios).mean()))

"""A problem's dispatching rule as a kernel that scores the legal actions. Searches vary it, and agents imitate it."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from terminal_gym.base.plugins import entries
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import specialise, unbound
from terminal_gym.engine.batch import Batch
from terminal_gym.errors import unknown
from terminal_gym.model.problem import Problem, State, Table

# Writes a cost for each legal action. The rule takes the action with the lowest cost.
RuleKernel = Callable[[State, Table], None]

# Placeholders, which `specialise` replaces for each problem.
rule_kernel = observe = unbound
weights, context_length = np.zeros(0), 0


@cache
def rule_kernel_of(problem: Problem) -> RuleKernel:
    """Return the problem's rule kernel: its dynamics' guide, its entry in `terminal_gym.guides`, or a weighted sum."""
    if problem.dynamics.guide is not None:
        return problem.dynamics.guide
    if problem.name in entries("guides"):
        return entries("guides")[problem.name].load()
    return weighted_kernel(problem, feature_weights(problem))


def weighted_kernel(problem: Problem, rule_weights: Table) -> RuleKernel:
    """Return the rule kernel whose cost is the sum of an action's features with these weights."""
    dynamics = problem.dynamics
    label = f"{problem.name}_{hashlib.sha256(rule_weights.tobytes()).hexdigest()[:8]}_{len(dynamics.context)}"
    return specialise(
        _weighted_sum, label, observe=dynamics.observe, weights=rule_weights, context_length=len(dynamics.context)
    )


def feature_weights(problem: Problem, rule: Mapping[str, float] | None = None) -> Table:
    """Return one weight for each feature, from `rule` or else the problem's. With neither, the first feature gets 1."""
    features = problem.dynamics.features
    rule = rule or problem.rule or {features[0]: 1}
    for name in rule.keys() - set(features):
        raise unknown("feature", name, features)
    return np.array([rule.get(name, 0) for name in features], float)


def _weighted_sum(state: State, costs: Table) -> None:
    candidates = np.zeros((len(costs), len(weights)), np.float32)
    observe(state, candidates, np.zeros(context_length, np.float32))
    costs[:] = 0
    for column, weight in enumerate(weights):
        for row in range(len(costs) if weight else 0):
            costs[row] += weight * candidates[row, column]


def rule_actions(batch: Batch, wanted: Table | None = None) -> Table:
    """Return the action that the dispatching rule would take in each episode, or 0 where it is not `wanted`."""
    rows = batch.rows.copy() if wanted is None else batch.rows * wanted
    return _compiled_rule_actions(batch.source.problem)(batch.states, rows, batch.max_rows)


@cache
def _compiled_rule_actions(problem: Problem) -> Callable[[State, Table, int], Table]:
    return specialise(_rule_actions, cache_label(problem), rule_kernel=rule_kernel_of(problem))


def cache_label(problem: Problem) -> str:
    """Return the cache label for a kernel that is compiled around the problem's rule kernel."""
    return f"{problem.name}_{rule_kernel_of(problem).__qualname__}"


def _rule_actions(states: State, legal: Table, most_rows: int) -> Table:
    chosen, costs = np.zeros(len(legal), np.int64), np.empty(most_rows)
    for env, rows in enumerate(legal):
        if rows > 1:
            rule_kernel(member(states, env), costs)
            chosen[env] = costs[:rows].argmin()
    return chosen

"""A problem's greedy rule as a kernel that prices the rows on offer, for searches to follow and agents to imitate."""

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

# Writes a cost for each row on offer. The rule takes the cheapest.
RuleKernel = Callable[[State, Table], None]

rule_kernel = observe = unbound
weights, context_length = np.zeros(0), 0


@cache
def rule_kernel_of(problem: Problem) -> RuleKernel:
    """The problem's own, or else its `rule` of features."""
    if problem.name in entries("guides"):
        return entries("guides")[problem.name].load()
    dynamics, own = problem.dynamics, feature_weights(problem)
    label = f"{problem.name}_{hashlib.sha256(own.tobytes()).hexdigest()[:8]}_{len(dynamics.context)}"
    return specialise(_weigh, label, observe=dynamics.observe, weights=own, context_length=len(dynamics.context))


def feature_weights(problem: Problem, rule: Mapping[str, float] | None = None) -> Table:
    """One for each feature. A problem that names no rule takes the least of its first feature."""
    features = problem.dynamics.features
    rule = rule or problem.rule or {features[0]: 1}
    for name in rule.keys() - set(features):
        raise unknown("feature", name, features)
    return np.array([rule.get(name, 0) for name in features], float)


def _weigh(state: State, costs: Table) -> None:
    candidates = np.zeros((len(costs), len(weights)), np.float32)
    observe(state, candidates, np.zeros(context_length, np.float32))
    costs[:] = (candidates * weights).sum(1)


def advice(batch: Batch) -> Table:
    """The row that the rule would take in each episode."""
    return _adviser(batch.source.problem)(batch.states, batch.episodes, batch.max_rows)


@cache
def _adviser(problem: Problem) -> Callable[[State, Table, int], Table]:
    return specialise(_advise, label_of(problem), rule_kernel=rule_kernel_of(problem))


def label_of(problem: Problem) -> str:
    """For a kernel that is compiled around the problem's guide."""
    return f"{problem.name}_{rule_kernel_of(problem).__qualname__}"


def _advise(states: State, episodes: Table, most_rows: int) -> Table:
    chosen, costs = np.zeros(len(episodes), np.int64), np.empty(most_rows)
    for env in range(len(episodes)):
        rows = episodes[env]["rows"]
        if rows > 1:
            rule_kernel(member(states, env), costs)
            chosen[env] = costs[:rows].argmin()
    return chosen

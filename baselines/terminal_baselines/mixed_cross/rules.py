"""Dispatching rules for mixed cross-operation, which score an action by how it changes the fallback completion."""

from functools import partial

from terminal_baselines.heuristics.genes import RuleRanks
from terminal_baselines.heuristics.rules import Rule, apply_rule
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.rules import RuleKernel
from terminal_gym.errors import NoScheduleError
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.features import pairing
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.loops import surplus
from terminal_gym.problems.mixed_cross.state import BERTH, BLOCK, CRANES, SHIP, PortState


def solve(instance: MixedCrossInstance, variant: str | None = None) -> Result:
    """Plan the ships with a dispatching rule.

    Args:
        instance: The ships and the terminal.
        variant: The rule's name: "saving", which is the default, "nearest", "min-FEATURE" or "max-FEATURE".

    Returns:
        The rule's plan.

    Raises:
        InputError: The rule or the feature is unknown.
        NoScheduleError: The fleet is too small for an episode to begin.
    """
    return apply_rule(instance, RULES, variant)


def plan_if_any(instance: MixedCrossInstance) -> Result | None:
    """Return the default rule's plan, or None if the fleet is too small for an episode to begin."""
    try:
        return solve(instance)
    except NoScheduleError:
        return None


@inlined
def by_saving(state: PortState, costs: Table) -> None:
    """Score the legal actions for the rule "saving". The action that saves most gets the lowest score."""
    choosing = state.terminal.choosing
    for action in range(state.terminal.action_count):
        candidate = state.candidates[action]
        if choosing == BERTH:
            costs[action] = candidate.more_metres - pairing(state, candidate.ship, candidate.choice)
        elif choosing == CRANES:
            costs[action] = candidate.more_cost / max(1, candidate.more_trailers)
        elif choosing == BLOCK:
            costs[action] = candidate.more_cost
        elif choosing == SHIP:
            # The ship with the greatest surplus goes first, while the others still have blocks to pair with.
            costs[action] = -surplus(state, candidate.ship)
        else:
            costs[action] = candidate.more_metres  # *another number* ties with action 0, and so is never taken


@inlined
def _by_fallback(state: PortState, costs: Table) -> None:
    """Score the legal actions for the rule "nearest": add quay cranes that lower the cost, and else take action 0."""
    for action in range(state.terminal.action_count):
        costs[action] = state.candidates[action].more_cost if state.terminal.choosing == CRANES else action


def _follow(rule_kernel: RuleKernel, instance: MixedCrossInstance) -> Result:
    return RuleRanks(instance, rule_kernel).result()


RULES: dict[str, Rule] = {"saving": partial(_follow, by_saving), "nearest": partial(_follow, _by_fallback)}

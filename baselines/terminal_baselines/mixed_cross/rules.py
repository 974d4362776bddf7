"""Rules for mixed cross-operation. Each prices what a row changes in the standby plan, and takes the cheapest."""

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
    return apply_rule(instance, RULES, variant)


def plan_if_any(instance: MixedCrossInstance) -> Result | None:
    """The rule's plan, for a solver that can go on without one."""
    try:
        return solve(instance)
    except NoScheduleError:
        return None


@inlined
def by_saving(state: PortState, costs: Table) -> None:
    choosing = state.terminal.choosing
    for row in range(state.terminal.rows):
        candidate = state.candidates[row]
        if choosing == BERTH:
            costs[row] = candidate.more_metres - pairing(state, candidate.ship, candidate.pick)
        elif choosing == CRANES:
            costs[row] = candidate.more_cost / max(1, candidate.more_trailers)
        elif choosing == BLOCK:
            costs[row] = candidate.more_cost
        elif choosing == SHIP:
            # A ship with containers over goes first, while the others still have blocks to pair with.
            costs[row] = -surplus(state, candidate.ship)
        else:
            costs[row] = candidate.more_metres  # the row that spells out its trips ties with the first, and so loses


@inlined
def _by_plan(state: PortState, costs: Table) -> None:
    for row in range(state.terminal.rows):
        costs[row] = state.candidates[row].more_cost if state.terminal.choosing == CRANES else row


def _follow(rule_kernel: RuleKernel, instance: MixedCrossInstance) -> Result:
    return RuleRanks(instance, rule_kernel).result()


RULES: dict[str, Rule] = {"saving": partial(_follow, by_saving), "nearest": partial(_follow, _by_plan)}

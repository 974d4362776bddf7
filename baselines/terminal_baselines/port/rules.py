"""The solvers `rule` and `ga` of the whole terminal. Both take the action with the least weighted sum of features."""

import json
from collections.abc import Mapping
from pathlib import Path

from terminal_baselines.heuristics.rules import single_feature
from terminal_baselines.live.rules import rule_policy
from terminal_baselines.port import fifo
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rules import feature_weights, weighted_kernel
from terminal_gym.errors import InputError, unknown
from terminal_gym.live.lookahead import Futures
from terminal_gym.live.solvers import CompiledPolicy, Policy, dispatches
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.problem import PROBLEM

BY_HAND = {
    # Take a job that is near and ready, unless a vehicle that is soon free will be nearer.
    "empty_trip": 2,
    "pick_up_wait": 2,
    "drop_wait": 2,
    "rival": -1,
    "loaded_trip": 0.3,
    "load": 0.1,
    "wait": 2.6,
    "spare_vehicles": 1,
    # Serve first a crane that stands still, a block with many loads, and the ship that is closest to leaving.
    "crane_held": -0.8,
    "block_share": -0.5,
    "work_rank": 0.4,
    # Stack nearby with no queue, keep the best blocks for short stays, and spread each ship's loads.
    "in_trip": 1,
    "yard_wait": 1,
    "truck_wait": 1,
    "rent": 0.6,
    "quay_trip": 0.5,
    "berth_trip": 0.3,
    "crowding": 0.5,
    # Berth the shortest call first, near its loads and near free places.
    "call_work": 1,
    "waited": -0.1,
    "service_time": 3,
    "load_trip": 1,
    "room_trip": 1,
    "remoteness": 0.5,
}
TUNED_FILE = Path(__file__).with_name("tuned.json")
_TUNED: Mapping[str, float] = json.loads(TUNED_FILE.read_text())["weights"]
# What agents begin by imitating.
rule_kernel = weighted_kernel(PROBLEM, feature_weights(PROBLEM, _TUNED))


@dispatches
def rule(instance: PortInstance, variant: str | None, budget: Budget, seed: int, lookahead: Futures = None) -> Policy:
    """Return the policy of a dispatching rule.

    Args:
        instance: The instance to play.
        variant: The text after "rule:". None or "default" has the weights that were set by hand, and "fifo" is first
            come, first served. "min-FEATURE" and "max-FEATURE" go by one feature.
        budget: Once this is spent, the rule decides without looking ahead.
        seed: The seed of the look-ahead's futures.
        lookahead: The number of fresh futures on which to try the rule's best actions before each decision.

    Raises:
        InputError: The rule or the feature is unknown, or the look-ahead is asked of "fifo" or would not fit in memory.
    """
    name = "default" if variant is None else variant
    if name.lower() == "fifo":
        if lookahead is not None:
            raise InputError("lookahead: fifo has no second choice to try")
        return CompiledPolicy(fifo.choose, fifo.scorer_of)
    weights = BY_HAND if name.lower() == "default" else single_feature(name)
    if weights is None:
        raise unknown("rule", name, ["default", "fifo", "min-FEATURE", "max-FEATURE"])
    return rule_policy(instance, weights, budget, seed, lookahead)


@dispatches
def ga(instance: PortInstance, budget: Budget, seed: int, lookahead: Futures = None) -> Policy:
    """Return the policy whose weights evolution has tuned, with baselines/tune_port.py."""
    return rule_policy(instance, _TUNED, budget, seed, lookahead)

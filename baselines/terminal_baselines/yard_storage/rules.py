"""The `rule` solver of yard storage."""

from terminal_baselines.heuristics.rules import apply_rule
from terminal_baselines.yard_storage.chromosome import Chromosome
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.registry import revised


@revised(2)
def solve(instance: YardStorageInstance, variant: str | None = None) -> Result:
    """Schedule a yard with a dispatching rule.

    Args:
        instance: The yard to schedule.
        variant: The rule's name: "greedy", which is the default, "min-FEATURE" or "max-FEATURE".

    Returns:
        The rule's schedule.

    Raises:
        InputError: The rule or the feature is unknown.
    """
    return apply_rule(instance, {"greedy": _greedy}, variant)


def _greedy(instance: YardStorageInstance) -> Result:
    chromosome = Chromosome(instance)
    return chromosome.result(chromosome.greedy())

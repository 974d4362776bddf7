"""The `rule` solver of yard storage."""

from terminal_baselines.dispatching import apply_rule
from terminal_baselines.yard_storage.chromosome import Chromosome
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.result import Result


def solve(instance: YardStorageInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, {"greedy": _greedy}, variant)


def _greedy(instance: YardStorageInstance) -> Result:
    chromosome = Chromosome(instance)
    return chromosome.result(chromosome.greedy())

"""The `rule` solver of yard storage."""

from terminal_baselines.heuristics.rules import apply_rule
from terminal_baselines.yard_storage.chromosome import Chromosome
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage.instance import YardStorageInstance


def solve(instance: YardStorageInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, {"greedy": _greedy}, variant)


def _greedy(instance: YardStorageInstance) -> Result:
    chromosome = Chromosome(instance)
    return chromosome.result(chromosome.greedy())

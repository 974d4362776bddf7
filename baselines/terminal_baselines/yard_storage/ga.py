"""The genetic algorithm of the paper's sections 4 and 5: the generic GA with the paper's chromosome and settings."""

from terminal_baselines.heuristics.ga import genetic
from terminal_gym.registry import revised

solve = revised(2)(genetic(default_mutation_rate=lambda genes: 0.01))

"""The genetic algorithm of the paper's sections 4 and 5: the generic one, on its chromosome and with its settings."""

from terminal_baselines.heuristics.ga import genetic

solve = genetic(usual_mutation=lambda genes: 0.01)

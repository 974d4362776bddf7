"""Dispatching rules, annealing, tabu search and the GA, for any problem."""

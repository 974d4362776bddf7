"""The baselines of the stochastic environments."""

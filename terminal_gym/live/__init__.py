"""What the stochastic environments share: the event loop, the random outcomes, and the running of solvers."""

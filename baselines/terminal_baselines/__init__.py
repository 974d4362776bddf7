"""Rules, genetic algorithms and exact models for terminal-gym. Reach them through `terminal_gym.solve`."""

"""PPO, DQN and imitation, with their checkpoints and validation."""

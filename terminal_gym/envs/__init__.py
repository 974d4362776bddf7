"""The Gymnasium interfaces to a batch of episodes: the single and the vector environment."""

"""Searches around an agent: sampling, beam search, and a hybrid with local search."""

"""Straddle carriers in dual cycles, with random handling times, congestion and breakdowns."""

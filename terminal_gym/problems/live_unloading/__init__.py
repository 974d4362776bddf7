"""Unloading with random handling times, congestion and breakdowns."""

"""Baselines for straddle carriers in dual cycles."""

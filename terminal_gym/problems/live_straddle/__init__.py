"""Straddle carriers in dual cycles, as it happens."""

"""Straddle carriers in dual cycles: see docs/straddle-dual-cycle.md."""

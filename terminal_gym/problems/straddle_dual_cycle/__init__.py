"""Straddle carriers in dual cycles: see docs/problems/straddle-dual-cycle.md."""

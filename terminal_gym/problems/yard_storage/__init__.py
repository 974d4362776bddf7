"""Yard storage: straddle carriers stack arriving containers and retrieve them when they are due.

See docs/problems/yard-storage.md.
"""

"""Unloading with quay cranes, trucks and yard cranes: see docs/problems/unloading.md."""

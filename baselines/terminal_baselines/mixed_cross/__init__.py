"""Baselines for mixed cross-operation."""

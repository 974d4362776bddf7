"""Baselines for unloading."""

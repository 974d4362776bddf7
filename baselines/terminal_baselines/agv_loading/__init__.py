"""Baselines for AGV loading."""

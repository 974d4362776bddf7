"""Baselines for yard storage."""

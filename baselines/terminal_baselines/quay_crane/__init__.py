"""Baselines for quay-crane scheduling."""

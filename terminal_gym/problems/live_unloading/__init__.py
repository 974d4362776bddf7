"""Unloading as it happens."""

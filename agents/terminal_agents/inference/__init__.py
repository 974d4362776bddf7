"""Scores candidate actions with a trained network, without torch."""

"""Straddle carriers store containers in stacks, and dig them out again when they are due."""

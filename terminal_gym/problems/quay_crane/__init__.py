"""Quay-crane scheduling: see docs/quay-crane.md."""

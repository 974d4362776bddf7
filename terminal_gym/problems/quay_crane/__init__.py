"""Quay-crane scheduling: see docs/problems/quay-crane.md."""

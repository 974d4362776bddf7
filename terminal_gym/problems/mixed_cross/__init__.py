"""Berths, cranes, blocks and trailer loops for ships that lie in port together: see docs/mixed-cross.md."""

"""Mixed cross-operation: berths, cranes, blocks and trailer loops for ships that are in port together.

See docs/problems/mixed-cross.md.
"""

"""Runs several solvers on the same instances, and compares them."""

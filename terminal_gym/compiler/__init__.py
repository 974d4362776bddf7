"""Compiles kernels with Numba, and caches their machine code."""

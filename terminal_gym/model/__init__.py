"""Instances, results, problems and their parts. Nothing here loads Numba."""

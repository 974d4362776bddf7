"""Kernels do not check array indices, so a wrong one would silently read or write a neighbour's state."""

import os
import subprocess
import sys

import pytest

from support import ROOT

pytestmark = pytest.mark.slow

CONTRACTS = [
    "tests/envs/test_environments.py::test_check_environment_passes_without_warnings",
    "tests/envs/test_environments.py::test_every_preset_gives_a_valid_schedule",
    "tests/api/test_solvers.py::test_a_solver_repeats_under_a_seed",
]
OUT_OF_BOUNDS = """
import numpy as np
from terminal_gym.authoring import inlined, kernel
read = inlined(lambda table: table[3])
kernel(lambda table: read(table))(np.zeros(9)[:3])
"""


def checking_bounds(*arguments):
    """The setting is part of each kernel's key in the cache, so no unchecked code is loaded."""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True)


def test_the_check_sees_a_wrong_index_in_an_inlined_kernel():
    assert "IndexError" in checking_bounds("-c", OUT_OF_BOUNDS).stderr


def test_the_contracts_hold_with_bounds_checked():
    done = checking_bounds("-m", "pytest", "-q", "-p", "no:cacheprovider", *CONTRACTS)
    assert done.returncode == 0, done.stdout[-5000:]

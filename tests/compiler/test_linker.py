import subprocess
import sys

RECORDS = """
import numpy as np
from terminal_gym.authoring import inlined, kernel
bay_of = inlined(lambda task: task.bay)
first_bay = kernel(lambda tasks: bay_of(tasks[0]))
for fields in ([("bay", "i8")], [("bay", "i8"), ("containers", "i8")]):
    assert first_bay(np.ones(1, fields)) == 1
"""


def test_a_kernel_serves_a_record_and_its_extension_without_a_warning():
    """Unloading's records extend those of the quay cranes, and share their kernels."""
    done = subprocess.run([sys.executable, "-c", RECORDS], capture_output=True, text=True, check=True)
    assert "Warning" not in done.stderr

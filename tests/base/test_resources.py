import math
import subprocess
import sys

import pytest

from terminal_gym.base.resources import cgroup_cores, cgroup_memory

VERSION_1 = "4:memory:/job\n2:cpu,cpuacct:/job\n1:cpuset:/other\n"


@pytest.mark.parametrize(
    ("groups", "files", "memory", "cores"),
    [
        (None, {}, math.inf, math.inf),
        ("0::/\n", {"memory.max": "max", "cpu.max": "max 100000"}, math.inf, math.inf),
        ("0::/\n", {"memory.max": "2000", "cpu.max": "150000 100000"}, 2000, 1.5),
        ("0::/job/step\n", {"job/step/memory.max": "9000", "job/memory.max": "3000"}, 3000, math.inf),
        ("0::/hidden/from/the/container\n", {"cpu.max": "50000 100000"}, math.inf, 0.5),
        (VERSION_1, {"memory/job/memory.limit_in_bytes": "4000"}, 4000, math.inf),
        (VERSION_1, {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"}, math.inf, 2),
        (VERSION_1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1", "cpu,cpuacct/cpu.cfs_period_us": "100"}, math.inf, math.inf),
    ],
)
def test_a_control_groups_limits_are_read(tmp_path, groups, files, memory, cores):
    written = {f"sys/fs/cgroup/{name}": text + "\n" for name, text in files.items()}
    for name, text in (written | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (cgroup_memory(tmp_path), cgroup_cores(tmp_path)) == (memory, cores)


@pytest.mark.skipif(sys.platform != "linux", reason="macOS does not enforce this limit")
def test_a_batch_beyond_the_address_space_limit_is_refused():
    code = 'import gymnasium as gym, terminal_gym; gym.make_vec("TerminalGym/QuayCrane-v0", 500_000).reset()'
    command = ["bash", "-c", 'ulimit -v 3000000; exec "$0" -c "$1"', sys.executable, code]
    last_line = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert "InputError: 500,000 environments" in last_line
    assert "3.1 GB that this process may use" in last_line

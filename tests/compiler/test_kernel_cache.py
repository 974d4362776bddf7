"""Each case runs a small program in new processes, since a process loads a kernel only once."""

import os
import resource
import shutil
import subprocess
import sys

import pytest

from terminal_gym.compiler.notice import NOTICE

pytestmark = pytest.mark.slow

CALLEE = "from terminal_gym.authoring import kernel\n@kernel\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from terminal_gym.compiler.jit import specialise, unbound
hole = unbound
def template():
    return hole() + {}
compiled = specialise(template, "test", hole=answer)
print(compiled(), "loaded" if compiled.stats.cache_hits else "compiled")
"""
# Root may write anywhere, so a read-only folder is a stand-in for the permissions.
READ_ONLY = """
import sys
def refuse(event, arguments):
    if event == "open" and "__pycache__" in str(arguments[0]) and "w" in str(arguments[1]):
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
"""


@pytest.fixture
def run(tmp_path):
    """Runs the caller, and returns what it prints. It must print the notice if it compiles, and nothing else."""
    (tmp_path / "caller.py").write_text(CALLER.format(0))
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    inherited |= {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}

    def run(before="", largest_file=resource.RLIM_INFINITY, **variables):
        done = subprocess.run(
            [sys.executable, "-B", "-c", before + "\nimport caller"],
            cwd=tmp_path,
            env=inherited | variables,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file)),
            capture_output=True,
            text=True,
        )
        assert done.stderr == (NOTICE + "\n") * ("compiled" in done.stdout)
        assert done.returncode == 0
        return done.stdout.strip()

    return run


def test_a_specialised_kernel_is_cached_until_its_callee_changes(run, tmp_path):
    assert [run(), run()] == ["1 compiled", "1 loaded"]
    (tmp_path / "callee.py").write_text(CALLEE.format(22))
    assert run() == "22 compiled"


DAMAGE = {
    "emptied": lambda data: b"",
    "cut off": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: b"x" * len(data),
    "one bit changed": lambda data: data[:-100] + bytes([data[-100] ^ 1]) + data[-99:],
}


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_damaged_entry_is_compiled_again_and_replaced(run, tmp_path, suffix):
    run(NUMBA_CACHE_DIR="cache")
    (file,) = (tmp_path / "cache").rglob(f"*{suffix}")
    for name, damage in DAMAGE.items():
        file.write_bytes(damage(file.read_bytes()))
        assert run(NUMBA_CACHE_DIR="cache") == "1 compiled", name
    assert run(NUMBA_CACHE_DIR="cache") == "1 loaded"


def test_a_full_disk_costs_only_time_and_leaves_no_older_code_in_use(run, tmp_path):
    run()
    (index,), (code,) = ((tmp_path / "__pycache__").glob(pattern) for pattern in ("*.nbi", "*.nbc"))
    (tmp_path / "caller.py").write_text(CALLER.format(5))
    room_for_the_index_alone = (index.stat().st_size + code.stat().st_size) // 2
    assert run(largest_file=room_for_the_index_alone) == "6 compiled"
    assert run() == "6 compiled"


def test_a_read_only_cache_is_used_and_new_code_goes_to_the_users_folder(run, tmp_path):
    run()
    assert run(READ_ONLY) == "1 loaded"
    assert not (tmp_path / "home").exists()
    shutil.rmtree(tmp_path / "__pycache__")
    assert [run(READ_ONLY), run(READ_ONLY)] == ["1 compiled", "1 loaded"]
    assert list((tmp_path / "home").rglob("*.nbc"))


def test_without_any_folder_to_cache_in_kernels_still_run(run, tmp_path):
    for name in ("home", "__pycache__"):
        (tmp_path / name).write_text("a file in the way")
    assert run() == "1 compiled"


def test_code_without_bounds_checks_is_not_loaded_when_they_are_asked_for(run):
    assert [run(), run(NUMBA_BOUNDSCHECK="1"), run()] == ["1 compiled", "1 compiled", "1 loaded"]


def test_other_packages_compiling_brings_no_notice(run):
    run()
    assert run("import terminal_gym.authoring, numba; numba.njit(lambda: 1)()") == "1 loaded"

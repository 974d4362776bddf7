"""With another version of Numba, the linker may fail at any point. Plain Numba must then give the same schedules."""

import os
import subprocess
import sys

import pytest

from support import ROOT, code_blocks

pytestmark = pytest.mark.slow

BREAKAGES = {
    "none": "",
    "on import": "import sys; sys.modules['terminal_gym.compiler.linker'] = None",
    "on decorating": "from terminal_gym.compiler import linker; del linker.Kernel.__init__",
    "on compiling": "from terminal_gym.compiler import linker; linker._UnfinishedLibrary._finalize_final_module = None",
}
PROGRAM = """
import terminal_gym as tg, two_machines
print(tg.solve(tg.generate("Shop/TwoMachines-v0"), "random", samples=4).operations)
linked = type(two_machines.step).__name__ == "Kernel" and two_machines.step.linking
print("linked" if linked else "plain")
"""


def test_plain_numba_takes_over_where_the_linker_fails(tmp_path):
    blocks = code_blocks(ROOT / "docs" / "guides" / "custom.md")
    (tmp_path / "two_machines.py").write_text("".join(text for _, file, text in blocks if file == "two_machines.py"))
    schedules, compilers = set(), []
    for name, breakage in BREAKAGES.items():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / name)}
        command = [sys.executable, "-c", breakage + PROGRAM]
        schedule, compiler = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).splitlines()
        schedules.add(schedule)
        compilers.append(compiler)
        assert list((tmp_path / name).rglob("*.nbc")), name
    assert len(schedules) == 1
    assert compilers == ["linked", "plain", "plain", "plain"]

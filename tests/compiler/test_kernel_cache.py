import subprocess
import sys

CALLEE = "from terminal_gym.compiler.jit import kernel\n@kernel\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from terminal_gym.compiler.jit import specialise, unbound
hole = unbound
def template():
    return hole()
compiled = specialise(template, "test", hole=answer)
print(compiled(), sum(compiled.stats.cache_hits.values()))
"""


def test_a_specialised_kernel_is_cached_until_its_callee_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    outputs = []
    for answer in (1, 1, 22):
        (tmp_path / "callee.py").write_text(CALLEE.format(answer))
        outputs.append(subprocess.check_output([sys.executable, "caller.py"], cwd=tmp_path, text=True).split())
    assert outputs == [["1", "0"], ["1", "1"], ["22", "0"]]

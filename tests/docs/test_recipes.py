"""The recipes for other libraries. Each has its own process, as importing TorchRL sets the way processes start."""

import os
import subprocess
import sys

import pytest

from support import EXAMPLES, ROOT

pytestmark = pytest.mark.slow
RECIPES = {
    "cleanrl_ppo.py": ["--steps", "40000"],
    "torchrl_ppo.py": ["--steps", "40000"],
    "optuna_rule.py": ["--trials", "40"],
}


def output_of(script, *flags):
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "TERMINAL_GYM_THREADS": "1"}
    run = subprocess.run([sys.executable, script, *flags], env=one_thread, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def table_in(output):
    lines = [[cell.strip() for cell in line.split("|")] for line in output.splitlines() if line.startswith("|")]
    header, _, *rows = lines
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("script", sorted((EXAMPLES / "recipes").glob("*.py")), ids=lambda script: script.name)
def test_a_recipe_learns_and_ends_in_a_table(script):
    rows = table_in(output_of(script, *RECIPES[script.name], "--instances", "10"))
    assert [row["solver"] for row in rows] == [script.stem.replace("_", "-"), "rule", "ga", "random"]
    assert {row["instances"] for row in rows} == {"10"}
    # The policies get under 0.4 of random's objective after learning, and about 0.8 or more before it.
    assert float(rows[0]["objective"]) < 0.55 * float(rows[-1]["objective"])


def test_torchrls_wrappers_play_the_same_episodes_as_gymnasium():
    output_of(ROOT / "tests" / "docs" / "torchrl_wrappers.py")

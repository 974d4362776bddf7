"""The tutorial, followed as a new user would: in an empty folder, with the package from a wheel."""

import csv
import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from support import EXAMPLES, ROOT, code_blocks

BLOCKS = code_blocks(ROOT / "docs" / "guides" / "tutorial.md")


def test_the_tutorial_builds_the_example_package():
    for name in ("berths.py", "pyproject.toml"):
        text = "\n\n".join(text for _, file, text in BLOCKS if file == name)
        assert text == (EXAMPLES / "berth_allocation" / name).read_text()


@pytest.mark.slow
def test_the_tutorial_works_from_a_wheel(tmp_path):
    home, folder = tmp_path / "venv", tmp_path / "empty"
    folder.mkdir()
    venv.create(home, with_pip=True)
    # The dependencies are borrowed. A folder named so does not bring this checkout along.
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_DEPS": "1"}
    environment = os.environ | offline | {"PATH": f"{home / 'bin'}:/usr/bin:/bin", "PYTHONPATH": ""}

    def run(script):
        done = subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    subprocess.run([sys.executable, "-m", "build", "-w", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    run(f"pip install --no-deps --ignore-installed {tmp_path}/*.whl")
    assert run("python -c 'import terminal_gym; print(terminal_gym.__file__)'").startswith(str(home))
    for _, file, text in BLOCKS:
        if file:
            with (folder / file).open("a") as written:
                written.write(text)
        else:
            run(text)
    with (folder / "comparison" / "summary.csv").open() as table:
        rows = {row["solver"]: row for row in csv.DictReader(table)}
    assert {row["instances"] for row in rows.values()} == {"5"}
    objectives = [float(rows[solver]["objective"]) for solver in ("ga", "runs/berths", "random")]
    assert objectives == sorted(objectives)
    assert all((folder / name).exists() for name in ("comparison/report.html", "plan.html", "plan.xlsx"))

import re
import subprocess
import sys
import zipfile

from support import EXAMPLES, ROOT

PACKAGES = {"terminal_gym": ROOT, "terminal_agents": ROOT / "agents", "terminal_baselines": ROOT / "baselines"}


def test_the_wheel_holds_the_three_packages_and_runs_elsewhere(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-w", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert {path.name for path in (tmp_path / "site").iterdir() if path.suffix != ".dist-info"} == set(PACKAGES)
    files = [EXAMPLES / f"quay-10-tasks{suffix}" for suffix in (".json", ".result.json")]
    command = [sys.executable, "-m", "terminal_gym", "check", *files]
    assert subprocess.check_output(command, cwd=tmp_path / "site", text=True) == "valid: objective 520\n"


def test_imports_go_one_way():
    for package, root in PACKAGES.items():
        for file in (root / package).rglob("*.py"):
            imported = set(re.findall(r"^\s*(?:from|import) (terminal_\w+)", file.read_text(), re.MULTILINE))
            assert imported <= {package, "terminal_gym"}, file


def test_no_checker_imports_compiled_code():
    checkers = list((ROOT / "terminal_gym" / "problems").glob("*/checker.py"))
    assert checkers
    for file in checkers:
        assert not re.search(r"^from .*\b(engine|dynamics|rail|state)\b", file.read_text(), re.MULTILINE), file

import graphlib
import subprocess
import sys
import zipfile

import grimp
import pytest

from support import PACKAGES, ROOT, code_blocks


@pytest.mark.slow
def test_the_wheel_holds_the_three_packages_and_runs_the_readme_elsewhere(tmp_path):
    # Without -w, the wheel is built from the source archive, which tests that too.
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert {path.name for path in (tmp_path / "site").iterdir() if path.suffix != ".dist-info"} == set(PACKAGES)
    (code,) = (text for language, _, text in code_blocks(ROOT / "README.md") if language == "python")
    command = [sys.executable, "-c", f"{code}\nprint(tg.__file__)"]
    printed = subprocess.check_output(command, cwd=tmp_path / "site", text=True).splitlines()
    assert printed[0] == "520 optimal"
    assert printed[-1].startswith(str(tmp_path))


@pytest.fixture(scope="module")
def imports():
    """Every import among our modules, including those inside functions and those for types."""
    return grimp.build_graph(*PACKAGES, cache_dir=None)


def test_there_is_no_import_circle(imports):
    """The contracts in pyproject.toml do not see a circle through a package's own `__init__.py`."""
    graph = {module: imports.find_modules_directly_imported_by(module) for module in imports.modules}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_no_checker_imports_compiled_code(imports):
    checkers = [module for module in imports.modules if module.endswith("checker")]
    assert len(checkers) >= 8
    for checker in checkers:
        assert not imports.chain_exists(checker, "terminal_gym.compiler.jit"), checker

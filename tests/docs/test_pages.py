import re
import shlex

import pytest

from support import ROOT, code_blocks
from terminal_gym.base.plugins import entries
from terminal_gym.registry import find_problem

# These two have tests of their own: one is run from a wheel, and the other as a notebook.
GETTING_STARTED = ROOT / "docs" / "getting-started.md"
TUTORIAL = ROOT / "docs" / "guides" / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.slow
@pytest.mark.xdist_group("torch")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text() and page not in (TUTORIAL, GETTING_STARTED)],
    ids=lambda page: page.name,
)
def test_python_examples_run(page, own_folder):
    names = {"__name__": "__main__"}
    for language, file, text in code_blocks(page):
        if file:
            (own_folder / file).write_text(text)
        elif language == "python":
            exec(text, names)


COMMANDS = [
    (page, line)
    for page in PAGES
    for language, _, text in code_blocks(page)
    for line in text.replace("\\\n", "").splitlines()
    if language == "sh" and line.startswith("terminal-gym ") and page != TUTORIAL
]
# These pages' commands train or evaluate for minutes, or need a cluster.
QUICK = ("bay-plans.md", "custom.md", "own-data.md", "spreadsheets.md", "reports.md", "sweeps.md")


@pytest.mark.parametrize("name", QUICK)
def test_commands_run(name, own_folder, cli):
    for _, file, text in code_blocks(ROOT / "docs" / "guides" / name):
        if file:
            (own_folder / file).write_text(text)
    lines = [line for page, line in COMMANDS if page.name == name]
    assert lines
    for line in lines:
        status, _, errors = cli(*shlex.split(line, comments=True)[1:])
        assert status == 0, (line, errors)


@pytest.mark.parametrize("line", [line for page, line in COMMANDS if page.name not in QUICK])
def test_long_commands_name_real_flags(line, cli):
    command, *words = shlex.split(line, comments=True)[1:]
    status, help_text, _ = cli(command, "--help")
    assert status == 0
    assert {word for word in words if word.startswith("--")} <= set(re.findall(r"--[\w-]+", help_text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("problem", [*map(find_problem, entries("problems"))], ids=lambda problem: problem.name)
def test_a_problems_page_names_every_feature_and_setting(problem):
    pages = ("live", problem.planning.name, "quay-crane") if problem.planning else (problem.name,)
    text = "".join((ROOT / "docs" / "problems" / f"{page.replace('_', '-')}.md").read_text() for page in pages)
    settings = type(problem.environments[0].settings("small", {})[0]).model_fields
    for name in (*problem.dynamics.features, *problem.dynamics.context, *settings):
        assert f"`{name}`" in text

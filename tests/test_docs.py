import re

import pytest

from support import ROOT
from terminal_gym.registry import all_problems

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.xdist_group("torch")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(block, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("problem", all_problems(), ids=lambda problem: problem.name)
def test_a_problems_page_names_every_feature_and_setting(problem):
    text = (ROOT / "docs" / f"{problem.name.replace('_', '-')}.md").read_text()
    settings = type(problem.environments[0].presets["small"][0]).model_fields
    for name in (*problem.dynamics.features, *problem.dynamics.context, *settings):
        assert f"`{name}`" in text

"""The notebook of "Getting started": it says what the page says, and it runs."""

import re

import jupytext
import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT, code_blocks

pytestmark = pytest.mark.slow
PAGE = ROOT / "docs" / "getting-started.md"


@pytest.fixture
def notebook():
    return nbformat.read(PAGE.with_suffix(".ipynb"), as_version=4)


def contents(notebook):
    return [(cell.cell_type, cell.source) for cell in notebook.cells]


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("page", [PAGE, ROOT / "docs" / "guides" / "whole-terminal.md"], ids=lambda page: page.stem)
def test_the_notebook_matches_the_page(page):
    notebook = nbformat.read(page.with_suffix(".ipynb"), as_version=4)
    nbformat.validate(notebook)
    assert contents(notebook) == contents(jupytext.read(page)), f"run: .venv/bin/jupytext --update --to ipynb {page}"


def test_only_the_python_blocks_are_code_cells(notebook):
    """Jupytext would make a cell of an `sh` block too, and the notebook would then install the package again."""
    blocks = [text.strip() for language, _, text in code_blocks(PAGE) if language == "python"]
    assert [cell.source for cell in code_cells(notebook)] == blocks


def test_the_notebook_stores_no_outputs(notebook):
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


@pytest.mark.xdist_group("torch")
def test_the_notebook_runs_and_prints_what_the_page_shows(notebook, tmp_path):
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    printed = "".join(output.get("text", "") for cell in code_cells(notebook) for output in cell.outputs)

    assert "Warning" not in printed
    shown = [line for language, _, text in code_blocks(PAGE) if language == "text" for line in text.splitlines()]
    # The page shortens the evaluation's table, and the trained agent's row depends on the processor.
    assert {line for line in shown if not line.startswith(("|", "..."))} <= set(printed.splitlines())
    means = re.findall(r"^\| QuayCrane-v1 small +\| (\S+) +\| +20 \| +([\d.]+) ", printed, re.MULTILINE)
    makespan = {solver: float(mean) for solver, mean in means}
    assert makespan["ga"] < makespan["runs/first"] < 0.7 * makespan["random"]
    assert "30 tasks, 3 cranes" in printed
    assert (tmp_path / "schedule.html").exists()
    assert (tmp_path / "runs" / "first" / "curve.png").exists()

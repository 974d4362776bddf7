"""`evaluate`, `sweep` and `train` read files with the options of `solve`."""

import json
import shutil
from pathlib import Path

import pytest

import terminal_gym as tg
from terminal_agents.training.arguments import digest

EXPORT = Path(__file__).parents[2] / "examples" / "conflowgen"
OPTIONS = "--cranes", "vessels/cranes.csv", "--column", "bay=Where"
READING = {"problem": "quay_crane", "cranes": "vessels/cranes.csv", "columns": {"bay": "Where"}}
BRIEF = "--steps", 64, "--set", "envs=4", "--set", "rollout_steps=16", "--set", "imitation=0", "--out", "run"


@pytest.fixture
def vessels(own_folder):
    Path("vessels").mkdir()
    Path("vessels/cranes.csv").write_text("id,bay\nQC1,1\nQC2,4\n")
    for name, last in (("a", 60), ("b", 90)):
        Path(f"vessels/{name}.csv").write_text(f"Where,duration\n1,30\n4,{last}\n")
    return [tg.read(f"vessels/{name}.csv", **READING) for name in "ab"]


def test_evaluate_reads_a_folder_of_lists(vessels, cli):
    evaluation = tg.evaluate("vessels", "rule", reading=READING)
    assert ([one.objective for one in evaluation.results], list(evaluation.skipped)) == ([60, 90], [])
    for _ in range(2):  # the second run finds the first one's tables
        words = "--problem", "quay_crane", *OPTIONS, "--solvers", "rule", "-o", "vessels/out"
        status, table, errors = cli("evaluate", "vessels", *words)
        assert (status, " 75" in table, "skipped" in errors) == (0, True, False), errors


def test_an_export_takes_its_layout(own_folder, cli):
    shutil.copytree(EXPORT, "weeks/first")
    tg.example("port-3-calls").write("weeks/layout.json")
    reading = {"layout": "weeks/layout.json", "vehicles": 5}
    objective = tg.solve(tg.read("weeks/first", **reading), "rule").objective
    evaluation = tg.evaluate("weeks", "rule", reading=reading)
    assert ([one.objective for one in evaluation.results], list(evaluation.skipped)) == ([objective], [])
    words = "--layout", "weeks/layout.json", "--vary", "vehicles=5", "--seeds", 1, "-o", "out"
    assert cli("sweep", "weeks/first", *words)[0] == 0
    assert json.loads(next(Path("out/runs").iterdir()).read_text())["objective"] == objective


@pytest.mark.parametrize("more", [(), pytest.param(("--workers", 1), marks=pytest.mark.slow)])
def test_train_takes_the_problem_from_its_environment(more, vessels, cli):
    status, _, errors = cli("train", "QuayCrane-v0", "--instances", "vessels", *OPTIONS, *BRIEF, *more)
    assert status == 0, errors
    assert json.loads(Path("run/settings.json").read_text())["instances"] == digest(vessels)


@pytest.mark.parametrize("words", [("evaluate",), ("sweep", "--vary", "vehicles=1"), ("train", "--out", "run")])
def test_generated_instances_refuse_the_options(words, own_folder, refused):
    assert "layout: unknown option" in refused(*words, "Port-v0", "--preset", "small", "--layout", "hub-week")
    assert not any(own_folder.iterdir())


@pytest.mark.parametrize("reading", ["layout", {1: 2}, {"source": "x"}])
def test_reading_must_be_a_dict_of_options(reading):
    with pytest.raises(tg.InputError, match="reading: must be a dict"):
        tg.evaluate(EXPORT, "rule", reading=reading)

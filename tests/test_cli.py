import csv
import json
import shutil
from xml.etree import ElementTree

import pytest

import terminal_gym as tg
from support import ENV_IDS, EXAMPLES, changed, example

QUAY = "TerminalGym/QuayCrane-v0"
VESSEL, PLAN = EXAMPLES / "quay-10-tasks.json", EXAMPLES / "quay-10-tasks.result.json"


def table(output):
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in output.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_list_names_every_environment(cli):
    status, output, _ = cli("list")
    assert status == 0
    assert all(word in output for word in [*ENV_IDS, "medium", "milp"])


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_from_generate_to_plot(env_id, tmp_path, cli):
    instance, result, chart = (tmp_path / "new" / name for name in ("a.json", "b.json", "c.png"))
    assert cli("generate", env_id, "--preset", "small", "--seed", 4, "-o", instance)[0] == 0
    assert tg.read(instance) == tg.generate(env_id, "small", 4)
    assert cli("solve", instance, "--solver", "rule", "-o", result)[0] == 0
    status, output, _ = cli("check", instance, result)
    assert (status, output.split(",")[0].strip()) == (0, f"valid: objective {tg.Result.read(result).objective}")
    assert cli("plot", instance, result, "-o", chart)[0] == 0
    assert chart.read_bytes().startswith(b"\x89PNG")


def test_generate_prints_json_with_the_given_settings(cli):
    output = cli("generate", "QuayCrane-v0", "--set", "tasks=12", "--set", "spread=one_centre")[1]
    assert len(json.loads(output)["tasks"]) == 12


def test_ids_stay_text_in_charts(tmp_path, cli):
    name = "$\\no$<b>&"
    for source, target in ((VESSEL, "a.json"), (PLAN, "b.json")):
        text = source.read_text().replace('"QC1"', '"_1"').replace('"2"', json.dumps(name))
        (tmp_path / target).write_text(text)
    for suffix in ("svg", "pdf"):
        assert cli("plot", tmp_path / "a.json", tmp_path / "b.json", "-o", tmp_path / f"c.{suffix}")[0] == 0
    assert {name, "_1"} <= set(ElementTree.parse(tmp_path / "c.svg").getroot().itertext())
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")


def test_an_invalid_schedule_exits_with_1_and_is_not_drawn(tmp_path, cli):
    (tmp_path / "bad.json").write_text(json.dumps(changed(example("quay-10-tasks")[1], "objective", 500)))
    for words in (("check",), ("plot", "-o", tmp_path / "chart.png")):
        status, _, errors = cli(*words, VESSEL, tmp_path / "bad.json")
        assert (status, errors) == (1, "invalid schedule: objective: the result says 500, but its schedule gives 520\n")
    assert not (tmp_path / "chart.png").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("solve", "absent.json"), "absent.json: cannot read"),
        (("solve", EXAMPLES), "cannot read"),
        (("solve", VESSEL, "--solver", "magic"), "unknown solver"),
        (("solve", VESSEL, "--solver", EXAMPLES), "not a finished run"),
        (("solve", VESSEL, "--seed", "x"), "--seed"),
        (("solve", VESSEL, "--set", "population"), "NAME=VALUE"),
        (("solve", VESSEL, "--set", "seed=1"), "not a setting"),
        (("solve", VESSEL, "-o", VESSEL), "is an input"),
        (("solve", VESSEL, "-o", VESSEL / "below.json"), "cannot write"),
        (("solve",), "INSTANCE"),
        (("slove",), "slove"),
        (("generate", "Quay-v0"), "unknown environment"),
        (("generate", QUAY, "--preset", "huge"), "unknown preset"),
        (("check", VESSEL, VESSEL), "missing field"),
        (("plot", VESSEL, PLAN, "-o", "chart.bmp"), ".png, .svg, .pdf"),
        (("evaluate", "TerminalGym/Quay-v0"), "unknown environment"),
        (("evaluate", VESSEL, "--solvers", "rule,magic"), "unknown solver"),
        (("evaluate", VESSEL, "--best-known", VESSEL), "no header row"),
    ],
)
def test_bad_input_exits_with_2(words, cause, refused):
    assert cause in refused(*words)


def test_evaluate_gives_gaps_by_folder(tmp_path, cli, refused):
    for folder, name in (("one", "quay-10-tasks"), ("two", "quay-20-tasks-windows")):
        (tmp_path / "sets" / folder).mkdir(parents=True)
        for suffix in (".json", ".result.json"):
            shutil.copy(EXAMPLES / f"{name}{suffix}", tmp_path / "sets" / folder)
    (tmp_path / "best.csv").write_text("Title\n Objective ;Instance\n500;quay-10-tasks\n\n928;quay-20-tasks-windows\n")
    command = ("evaluate", tmp_path / "sets", "--solvers", "rule,ga", "--best-known", tmp_path / "best.csv")
    status, output, _ = cli(*command, "--out", tmp_path / "out")
    rows = {(row["set"], row["solver"]): row for row in table(output)}
    assert (status, len(rows)) == (0, 6)
    makespan = tg.solve(VESSEL, "rule").objective
    assert float(rows["one", "rule"]["objective"]) == makespan
    assert float(rows["one", "rule"]["gap %"]) == pytest.approx(makespan / 5 - 100)
    gaps = [float(rows[group, "ga"]["gap %"]) for group in ("one", "two", "all")]
    assert gaps[2] == pytest.approx(sum(gaps[:2]) / 2, abs=0.01)
    assert (tmp_path / "out" / "summary.md").read_text() == output
    with (tmp_path / "out" / "results.csv").open() as file:
        assert [row["best_known"] for row in csv.DictReader(file)] == ["500.0", "500.0", "928.0", "928.0"]
    assert "--overwrite" in refused(*command, "--out", tmp_path / "out")


def test_evaluate_draws_instances_from_an_environment(cli):
    output = cli("evaluate", QUAY, "--preset", "small", "--instances", 3, "--solvers", "rule")[1]
    total = sum(tg.solve(tg.generate(QUAY, "small", seed), "rule").objective for seed in range(3))
    assert float(table(output)[0]["objective"]) == pytest.approx(total / 3, abs=0.05)


def test_a_name_is_no_formula_in_the_csv(tmp_path, cli):
    tg.read(VESSEL).model_copy(update={"name": "=1+1"}).write(tmp_path / "a.json")
    cli("evaluate", tmp_path / "a.json", "--solvers", "rule", "--out", tmp_path)
    assert ",'=1+1," in (tmp_path / "results.csv").read_text()


@pytest.mark.parametrize("row", ["a,fast", "a,-1", "a", "a,5,6", "b,2"])
def test_a_bad_best_known_row_is_named(row, tmp_path, refused):
    (tmp_path / "best.csv").write_text(f"instance,objective\nb,1\n{row}\n")
    assert "best.csv: line 3" in refused("evaluate", VESSEL, "--best-known", tmp_path / "best.csv")

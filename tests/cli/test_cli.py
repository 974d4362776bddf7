import json
from xml.etree import ElementTree

import pytest

import terminal_gym as tg
from support import EXAMPLES, LIVE_IDS, PLANNING_IDS, changed, example

QUAY = "TerminalGym/QuayCrane-v0"
VESSEL, PLAN = EXAMPLES / "quay-10-tasks.json", EXAMPLES / "quay-10-tasks.result.json"


def table(output):
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in output.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_list_names_every_environment(cli):
    status, output, _ = cli("list")
    assert status == 0
    assert all(word in output for word in [*PLANNING_IDS, *LIVE_IDS, "medium", "milp"])


@pytest.mark.parametrize("env_id", PLANNING_IDS)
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


def test_every_example_is_listed_and_can_be_written(cli, tmp_path):
    names = cli("example")[1].split()
    assert names == sorted(path.name.removesuffix(".result.json") for path in EXAMPLES.glob("*.result.json"))
    for name in names:
        assert cli("example", name, "-o", tmp_path / "a.json")[0] == 0
        assert tg.read(tmp_path / "a.json") == tg.example(name) == tg.read(EXAMPLES / f"{name}.json")


@pytest.mark.parametrize("name", ["quay-10", "../../../examples/quay-10-tasks", "", None, ["quay-10-tasks"]])
def test_an_unknown_example_is_refused_with_those_that_exist(name):
    with pytest.raises(tg.InputError, match=r"unknown example .*agv-9-containers.*yard-3-containers$"):
        tg.example(name)


@pytest.mark.parametrize("words", [("generate", "Quay-v0"), ("compile", QUAY, "Quay-v0")])
def test_an_unknown_environment_is_refused_with_all_that_exist(words, refused):
    message = refused(*words)
    assert all(env_id in message for env_id in [*PLANNING_IDS, *LIVE_IDS])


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
        (("solve", VESSEL, "--solver", EXAMPLES), "not a run"),
        (("solve", VESSEL, "--seed", "x"), "--seed"),
        (("solve", VESSEL, "--set", "population"), "NAME=VALUE"),
        (("solve", VESSEL, "--set", "seed=1"), "not a setting"),
        (("solve", VESSEL, "-o", VESSEL), "is an input"),
        (("solve", VESSEL, "-o", VESSEL / "below.json"), "cannot write"),
        (("solve",), "INSTANCE"),
        (("slove",), "slove"),
        (("generate", "Quay-v0"), "unknown environment"),
        (("example", "quay"), "quay-10-tasks"),
        (("example", "-o", "a.json"), "name the example"),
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

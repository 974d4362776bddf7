"""Files with a long table, under limits that are scaled down so that a small terminal passes them."""

import json

import pytest

import terminal_gym as tg
from terminal_gym.base import files, limits, long_tables, schema
from terminal_gym.reports import work_lists

LIMIT = 8000


@pytest.fixture(scope="module")
def solved():
    instance = tg.generate("Port-v0", "small", 1, days=30, gate_share=0.5).model_copy(update={"congestion": 0.5})
    return instance, tg.solve(instance, "rule:fifo")


@pytest.fixture
def paths(solved, tmp_path, monkeypatch):
    monkeypatch.setattr(long_tables, "BATCH", 500)
    monkeypatch.setattr(schema, "_ROWS_WRITTEN_AT_ONCE", 7)
    for module in (files, limits):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", LIMIT)
    monkeypatch.setattr(files, "MAX_LISTS", 300)
    both = tmp_path / "port.json", tmp_path / "plan.json"
    for document, path in zip(solved, both, strict=True):
        document.write(path)
        assert path.stat().st_size > LIMIT
    return both


def test_what_is_written_opens_again(solved, paths, cli, tmp_path):
    assert [path.read_text() for path in paths] == [files.format_json(one.to_dict()) for one in solved]
    assert (tg.read(paths[0]), tg.Result.read(paths[1])) == solved
    assert cli("check", *paths)[0] == cli("plot", *paths, "-o", tmp_path / "plan.html")[0] == 0


@pytest.mark.parametrize("batch", range(60, 200, 9))
def test_a_batch_may_end_anywhere(batch, solved, paths, monkeypatch):
    monkeypatch.setattr(long_tables, "BATCH", batch)
    assert tg.read(paths[0]) == solved[0]


def test_the_file_may_be_saved_by_another_program(solved, paths):
    paths[1].write_text(json.dumps(solved[1].to_dict(), indent=2), "utf-8-sig", newline="\r\n")
    assert tg.Result.read(paths[1]) == solved[1]


@pytest.mark.parametrize(("old", "new"), [("}\n  ]", "}]"), ('"operations": [', '"operations" : [')])
def test_another_layout_is_read_within_the_usual_limit(old, new, solved, tmp_path, monkeypatch):
    monkeypatch.setattr(long_tables, "BATCH", 500)
    (path := tmp_path / "plan.json").write_text(files.format_json(solved[1].to_dict()).replace(old, new))
    assert tg.Result.read(path) == solved[1]


def test_unusual_operations_are_read_as_in_a_short_file(solved, paths):
    plain = {"job": "7", "stage": "a", "resource": "b", "start": 0, "end": 1}
    changes = [{"job": 7}, {"start": 1.0}, {"start": -4}, *({"x": x} for x in (1, True, 1.0, "1", None, [1], {}))]
    fields = solved[1].to_dict() | {"operations": [plain | change for change in changes * 20]}
    paths[1].write_text(files.format_json(fields))
    tg.Result.read(paths[1]).write(paths[1])
    assert paths[1].read_text() == files.format_json(tg.Result.from_dict(fields).to_dict())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"end": ', '"end": true, "x": ', "operations[{row}].end: must be a whole number, not true"),
        ('"end": ', '"and": ', "operations[{row}].end: missing field"),
        ('"end": ', '"end": 1, "end": ', '"end" appears twice'),
        ('"end": ', '"end" ', "line {line}, column"),
        ("}\n  ]", "},\n\n  ]", "broken JSON"),
        ("\n  ]\n}\n", "", "broken JSON"),
        ("]\n}\n", "]\n}\n}", "line {after}, column 1: broken JSON"),
        ('"format": 1', '"format": 2', "format 2 is newer"),
        ('"solver"', f'"note": "{"x" * LIMIT}",\n  "solver"', "passes the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_its_place(old, new, message, solved, paths, refused):
    text = paths[1].read_text()
    paths[1].write_text(new.join(text.rsplit(old, 1)))
    lines = text.count("\n")
    assert message.format(row=len(solved[1].operations) - 1, line=lines - 2, after=lines + 1) in refused(
        "check", *paths
    )


def test_a_long_result_is_not_taken_for_an_instance(paths, refused):
    assert "a result, not an instance" in refused("check", *paths[::-1])


def test_long_files_have_limits_too(solved, paths, refused, monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 2 * paths[0].stat().st_size)
    assert "GB of memory" in refused("check", *paths)
    monkeypatch.setattr(limits, "MAX_LONG_FILE_BYTES", LIMIT)
    assert "passes the limit" in refused("check", *paths)
    before = {path: path.read_bytes() for path in paths}
    with pytest.raises(tg.InputError, match=r"plan\.json: not written: the file passes the limit"):
        solved[1].write(paths[1])
    assert {path: path.read_bytes() for path in paths[1].parent.iterdir()} == before


def test_other_kinds_keep_the_usual_limit(solved, paths, refused, tmp_path):
    vessel = tg.example("quay-10-tasks").model_copy(update={"name": "x" * LIMIT})
    for document in (vessel, solved[1].model_copy(update={"note": "x" * LIMIT})):
        with pytest.raises(tg.InputError, match="not written: the file passes the limit"):
            document.write(tmp_path / "new" / "file.json")
    assert not (tmp_path / "new").exists()
    paths[0].write_text(files.format_json(vessel.to_dict()))
    assert "passes the limit" in refused("solve", paths[0])


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS", "MAX_FILE_BYTES"])
def test_a_work_list_that_could_not_be_read_is_refused_and_the_json_kept(limit, paths, refused, monkeypatch, tmp_path):
    monkeypatch.setattr(work_lists, limit, 100)
    table, kept = tmp_path / "plan.csv", tmp_path / "kept.json"
    assert "write .json" in refused("solve", paths[0], "--solver", "rule:fifo", "-o", table, "-o", kept)
    assert not table.exists()
    tg.check(paths[0], kept)

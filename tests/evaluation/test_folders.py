"""Evaluations of folders that hold unreadable files, or several problems."""

import csv
import os
import shutil
import sys
from pathlib import Path

import pytest

import terminal_gym as tg

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(CASES / "folder", tmp_path / "set"))


def stored_rows(out):
    return list(csv.DictReader((out / "results.csv").read_text().splitlines()))


def test_an_unreadable_file_is_named_and_skipped(folder, tmp_path, cli):
    status, table, errors = cli("evaluate", folder, "--solvers", "rule", "--out", tmp_path / "out")
    assert status == 0
    assert " 60.5 " in table
    for text in (errors, table, *((tmp_path / "out" / name).read_text() for name in ("summary.md", "report.html"))):
        assert "cut-short.json: line 2, column 1: broken JSON" in text
    *solved, skipped = stored_rows(tmp_path / "out")
    assert [row["instance"] for row in solved] == ["first", "second"]
    assert (skipped["instance"], skipped["status"], skipped["objective"]) == ("cut-short", "skipped", "")
    assert "broken JSON" in skipped["error"]


def test_lists_and_bay_plans_are_named_but_tables_of_objectives_are_not(folder):
    (folder / "cut-short.json").unlink()
    (folder / "README.csv").write_text("About this set")
    for name in ("moves.csv", "baplie-1.5.edi", "best-known-total.csv"):
        shutil.copy(CASES / name, folder)
    for _ in range(2):  # the second run finds the first one's tables
        with pytest.warns(UserWarning, match="skipped .*needs options.*terminal-gym convert"):
            evaluation = tg.evaluate(folder, "rule", out=folder / "out")
        assert [Path(error.partition(": ")[0]).name for error in evaluation.skipped] == ["baplie-1.5.edi", "moves.csv"]
        assert len(evaluation.results) == 2


def test_an_instance_with_another_suffix_is_named(folder):
    (folder / "cut-short.json").rename(folder / "notes")
    shutil.copy(CASES / "kim-park.txt", folder / "k13")
    with pytest.warns(UserWarning, match="skipped .*k13: .*add .txt"):
        assert len(tg.evaluate(folder, "rule").skipped) == 1


def test_a_file_that_is_named_is_never_skipped(folder, refused):
    assert "broken JSON" in refused("evaluate", folder, folder / "cut-short.json", "--solvers", "rule")


def test_a_folder_with_no_readable_file_is_refused(folder, refused):
    for name in ("first.json", "second.json"):
        (folder / name).write_text("")
    message = refused("evaluate", CASES / "folder", folder, "--solvers", "rule")
    assert "no file in the folder can be read" in message
    assert "cut-short.json: line 2" in message
    assert "(and 2 more)" in message


def test_a_wrong_setting_is_no_reason_to_skip(folder):
    shutil.copy(CASES / "relocation-groups.bay", folder)
    with pytest.raises(tg.InputError, match="not a mode of quay_crane"):
        tg.evaluate(folder, "rule", settings={"lateness_weight": 1})


def test_a_mended_file_is_all_that_a_second_run_solves(folder):
    out = folder / "out"
    with pytest.warns(UserWarning, match="skipped .*cut-short"):
        assert len(tg.evaluate([folder, folder], "rule", out=out).skipped) == 1
    before = {file: file.stat().st_mtime_ns for file in (out / "results").iterdir()}
    shutil.copy(CASES / "kim-park.txt", folder / "cut-short.json")
    tg.read(CASES / "bracket-stray-marks.txt").write(out / "days" / "stored.json")
    evaluation = tg.evaluate(folder, "rule", out=out)
    assert (evaluation.skipped, len(evaluation.results)) == ([], 3)
    assert before == {file: file.stat().st_mtime_ns for file in before}
    assert "skipped" not in (out / "summary.md").read_text().lower() + (out / "results.csv").read_text()


@pytest.mark.filterwarnings("ignore:skipped")
def test_a_folder_of_several_problems_gets_a_note(folder):
    assert "Several problems" not in str(tg.evaluate([folder, CASES / "relocation-groups.bay"], "rule"))
    shutil.copy(CASES / "relocation-groups.bay", folder)
    evaluation = tg.evaluate(folder, "rule")
    assert [result.objective for result in evaluation.results] == [51, 2, 70]
    assert "Several problems share a mean objective in set;" in str(evaluation)
    with pytest.raises(tg.InputError, match='quay_crane: unknown solver "exhaustive"'):
        tg.evaluate(folder, "exhaustive")


def test_every_skipped_file_is_stored_and_its_name_stays_text(folder, tmp_path):
    names = ["<img src=x>", os.fsdecode(b"=1\xff") if sys.platform == "linux" else "=1", *(f"x{n}" for n in range(22))]
    for name in names:
        (folder / f"{name}.txt").write_text("no instance")
    with pytest.warns(UserWarning, match="skipped") as caught:
        evaluation = tg.evaluate(folder, "rule", out=tmp_path / "out")
    skipped = [row["instance"] for row in stored_rows(tmp_path / "out") if row["status"] == "skipped"]
    assert len(skipped) == len(evaluation.skipped) == len(caught) == 25
    assert skipped[1].startswith("'=1")
    assert "5 more skipped files" in str(evaluation)
    assert "<img src=x>" not in (tmp_path / "out/report.html").read_text()

"""Lists of jobs, workbooks and work lists, and the limits on their size."""

import csv
import json
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from support import EXAMPLES, PLANNING_IDS, changed, example

QUAY = example("quay-10-tasks")[0]
TASKS = [(task["bay"], task["duration"]) for task in QUAY["tasks"]]
OPTIONS = ("--problem", "quay_crane", "--cranes", 2)


def table(header="bay,duration", row="{bay},{time}", end="\n"):
    rows = (row.format(bay=bay, time=time, clock=f"{time // 60}:{time % 60:02}") for bay, time in TASKS)
    return end.join([header, *rows, ""])


CSV_STYLES = {
    "clean": table().encode(),
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16": table("bay\tduration", "{bay}\t{time}", "\r\n").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-le"),
    "windows": table("Entladung „Möwe“ ……………………;\r\nbay;duration", "{bay};{time},0", "\r\n").encode("cp1252"),
    "old line ends": table(end="\r").encode(),
    "headers": table(" Duration , BAY ", " {time} , {bay} ").encode(),
    "more columns": table("remark,bay,weight,duration", '"a, b",{bay},1.5,{time}').encode(),
    "title and gaps": table("Vessel 7, Monday\n\nbay,duration", "{bay},{time}\n,\n").encode(),
    "numbers": table(row="{bay:02},{time}.0").encode(),
    "clock": table("bay,duration (m:ss)", "{bay},{clock}").encode(),
}


@pytest.mark.parametrize("style", CSV_STYLES)
def test_a_csv_as_people_save_it_solves_to_520(style, tmp_path, cli):
    (file := tmp_path / "vessel.csv").write_bytes(CSV_STYLES[style])
    status, output, errors = cli("solve", file, *OPTIONS)
    assert (status, "objective 520" in output) == (0, True), errors
    assert "cranes start at bays 1, 3" in errors
    read = tg.read(file, "quay_crane", cranes=2)
    file.write_bytes(CSV_STYLES["clean"])
    assert read == tg.read(file, "quay_crane", cranes=2)


def test_ids_stay_text_and_clock_times_use_the_given_unit(tmp_path):
    (file := tmp_path / "vessel.csv").write_bytes("id,bay,duration\n007,1,2:11\nKühl€,2,1:00:00\n".encode("cp1252"))
    tasks = tg.read(file, "quay_crane", cranes=1, unit="seconds").tasks
    assert [(task.id, task.duration) for task in tasks] == [("007", 131), ("Kühl€", 3600)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bay,duration\n1,5\n2,13.5\n", "row 3, column B (duration): must be a whole number"),
        ("bay,duration\n1,2:11\n", "row 2, column B (duration): 2:11 needs its unit"),
        ("bay;duration\n1;1.000\n", "decimals or thousands"),
        ("bay,duration\n1,13,5\n", "row 2, column C"),
        ("bay,duration\n1,\n", "row 2, column B (duration)"),
        ("bay,duration\n0,4\n", "row 2, column A (bay)"),
        ("bay,duration\n1,4\ntotal,4\n", "row 3, column A (bay)"),
        ("id,bay,duration\na,1,4\nb,2,4\nTotal,3,8\n", "row 4, column A (id): this looks like a row of sums"),
        ("bay,duration,Bay\n1,4,2\n", "same name"),
        ("id,bay,duration\na,1,4\na,2,4\n", "row 3"),
        ('bay,duration\n1,"4\n2,4\n', "quotes"),
        ("bay,time\n1,4\n", "no column duration"),
        ("bay,duration\n", "no tasks"),
    ],
)
def test_an_invalid_csv_is_refused_with_its_row_and_column(text, cause, tmp_path, refused):
    (file := tmp_path / "vessel.csv").write_text(text)
    assert cause in refused("solve", file, *OPTIONS)


@pytest.mark.parametrize(
    "name", ["unloading-trucks", "agv-9-containers", "straddle-8-containers", "mixed-cross-4-ships"]
)
def test_other_problems_read_a_list_of_jobs(name, tmp_path):
    fields = example(name)[0]
    whole, problem = tg.read(fields), fields.pop("problem")
    jobs = fields.pop("ships" if problem == "mixed_cross" else "containers")
    bays = {task["id"]: task["bay"] for task in fields.pop("tasks", ())}
    jobs = [job | {"bay": bays[job["task"]]} if bays else job for job in jobs]
    with (tmp_path / "jobs.csv").open("w") as file:
        writer = csv.DictWriter(file, {column: None for job in jobs for column in job})
        writer.writeheader()
        writer.writerows(jobs)
    del fields["format"]
    assert (
        tg.read(tmp_path / "jobs.csv", problem, **fields | ({"precedences": whole.precedences} if bays else {}))
        == whole
    )


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_an_options_file_keeps_the_lists_inside_its_items(suffix, tmp_path):
    cranes = example("quay-20-tasks-windows")[0]["cranes"]
    (tmp_path / "tasks.csv").write_text("bay,duration\n1,10\n10,20\n")
    (tmp_path / "cranes.json").write_text(json.dumps(cranes))
    with (tmp_path / "cranes.csv").open("w") as file:
        csv.writer(file).writerows([("id", "windows"), *((one["id"], json.dumps(one["windows"])) for one in cranes)])
    instance = tg.read(tmp_path / "tasks.csv", "quay_crane", cranes=tmp_path / f"cranes.{suffix}")
    assert instance.cranes == tg.example("quay-20-tasks-windows").cranes


def test_a_row_of_sums_in_an_options_file_is_refused(tmp_path):
    (tmp_path / "tasks.csv").write_text("bay,duration\n1,10\n10,20\n")
    (tmp_path / "cranes.csv").write_text("id,bay\nA,1\nB,6\nTotal,7\n")
    with pytest.raises(tg.InputError, match=r"row 4.*a row of sums"):
        tg.read(tmp_path / "tasks.csv", "quay_crane", cranes=tmp_path / "cranes.csv")


def test_workbooks_lose_nothing(tmp_path):
    examples = [tg.read(file) for file in EXAMPLES.glob("*.json") if ".result" not in file.name]
    for instance in [*examples, *(tg.generate(env_id, "small") for env_id in PLANNING_IDS)]:
        instance.write(tmp_path / "book.xlsx")
        assert tg.read(tmp_path / "book.xlsx") == instance


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.text(min_size=1).filter(str.strip) | st.sampled_from(["=1+1", "007", " a ", "1e3", "TRUE", "_x000D_", "#N/A"])
)
def test_any_id_survives_a_workbook(tmp_path, name):
    instance = tg.read(changed(QUAY, "cranes/0/id", name) | {"name": name})
    instance.write(tmp_path / "book.xlsx")
    assert tg.read(tmp_path / "book.xlsx") == instance


@pytest.mark.parametrize(("value", "cause"), [(1.5, "whole number"), ("=1+1", "formula"), (None, "empty")])
def test_an_error_in_a_workbook_names_its_cell(value, cause, tmp_path, refused):
    tg.read(QUAY).write(file := tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(file)
    book["tasks"]["C4"] = value
    book.save(file)
    message = refused("solve", file)
    assert "tasks" in message
    assert "row 4, column C (duration)" in message
    assert cause in message


def test_work_lists_hold_each_machines_jobs_in_order_as_text(tmp_path, cli):
    instance = tg.read(changed(example("unloading-trucks-yard")[0], "containers/0/id", "=1+1"))
    instance.write(tmp_path / "vessel.json")
    outs = [word for suffix in ("json", "xlsx", "csv") for word in ("-o", tmp_path / f"plan.{suffix}")]
    assert cli("solve", tmp_path / "vessel.json", "--solver", "rule", *outs)[0] == 0
    operations = sorted(tg.Result.read(tmp_path / "plan.json").operations, key=lambda one: one.start)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    for machine in {operation.resource for operation in operations}:
        (cells,) = (column[1:] for column in book[machine].columns if column[0].value == "job")
        assert [cell.value for cell in cells] == [one.job for one in operations if one.resource == machine]
        assert {cell.data_type for cell in cells} == {"s"}
    with (tmp_path / "plan.csv").open() as file:
        jobs = [row["job"] for row in csv.DictReader(file)]
    assert (len(jobs), jobs.count("'=1+1")) == (len(operations), 3)


def padded_workbook(file, part):
    tg.read(QUAY).write(file)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/padding.xml", part)


def far_cell(file):
    book = openpyxl.Workbook()
    book.active.append(["bay", "duration"])
    book.active["XFD1048576"] = 1
    book.save(file)


OVERSIZED = {
    "jobs.csv": (lambda file: file.write_text("bay,duration\n" + "1,1\n" * 20_001), "20,000"),
    "rows.csv": (lambda file: file.write_text("bay,duration\n" + "\n" * 30_000_000), "limit"),
    "cells.csv": (lambda file: file.write_text("bay,duration" + "," * 30_000_000), "limit"),
    "bay.csv": (lambda file: file.write_text("bay,duration\n1001,1\n"), "1,000"),
    "time.csv": (lambda file: file.write_text("bay,duration\n1,1e999\n"), "limit"),
    "size.csv": (lambda file: file.write_bytes(b" " * 110_000_000), "100 MB"),
    "lists.json": (lambda file: file.write_text('{"tasks": [' + "[]," * 20_000_000 + "[]]}"), "limit"),
    "packed.xlsx": (lambda file: padded_workbook(file, b" " * 110_000_000), "100 MB"),
    "far.xlsx": (far_cell, "row 1048576"),
}
CAPPED = """import resource
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from terminal_gym.cli import main
main()"""


@pytest.mark.slow
@pytest.mark.parametrize("name", OVERSIZED)
def test_limits_hold_under_a_cap_on_memory_and_time(name, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # its buffers grow with the cores
    write, cause = OVERSIZED[name]
    write(file := tmp_path / name)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, "convert", file, *map(str, OPTIONS)], capture_output=True, text=True
    )
    file.unlink()
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert cause in done.stderr

"""Random sheets are read back as they were written, and damaged ones give an instance or an InputError."""

import csv
import io
import random
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from formats.sheet_files import WORKBOOKS, Timed, quay, times, write, yard, yard_rows

NAMES = ("id", "bay", "duration")
OWN = dict(zip(NAMES, ("Job", "Bay No", "Work time"), strict=True))
TASKS = st.lists(
    st.tuples(
        st.from_regex(r"[A-Za-z]{2}[éüñ]?[-,;|\" ]?[0-9]", fullmatch=True), st.integers(1, 3), st.integers(1, 10**6)
    ),
    min_size=1,
    max_size=6,
    unique_by=lambda task: task[0].lower(),
)


@st.composite
def tables(draw):
    """Tasks, and their rows with any order and case of columns, under a title or not, with empty rows between."""
    tasks, order, own = draw(TASKS), draw(st.permutations(range(4))), draw(st.sampled_from([{}, OWN]))
    case = draw(st.sampled_from([str, str.upper, str.title, " {} ".format]))
    rows = draw(st.sampled_from([[], [[]], [["Vessel 7, Monday"], []], [["Bay", "plan"], ["Shift", 2]]])).copy()
    for row in [[case(own.get(name, name)) for name in (*NAMES, "remark")], *([*task, "a, b"] for task in tasks)]:
        rows += [[row[index] for index in order], *[[None] * 4] * draw(st.integers(0, 1))]
    return tasks, rows, own


def tasks_in(file, own):
    return [(task.id, task.bay, task.duration) for task in quay(file, columns=own, bay_numbers="positions").tasks]


@pytest.mark.filterwarnings("error")
@given(
    tables(),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_csv_file_is_read_back(tmp_path, table, delimiter, encoding, end):
    tasks, rows, own = table
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=end).writerows(rows)
    (file := tmp_path / "a.csv").write_bytes(text.getvalue().encode(encoding))
    assert tasks_in(file, own) == tasks


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", WORKBOOKS)
@settings(max_examples=12)
@given(tables())
def test_a_workbook_is_read_back(suffix, tmp_path, table):
    tasks, rows, own = table
    assert tasks_in(write(tmp_path / f"a.{suffix}", rows), own) == tasks


SPELLINGS = {
    "": lambda seconds: seconds,
    " (min)": lambda seconds: seconds / 60,
    " [hours]": lambda seconds: seconds / 3600,
    " (d)": lambda seconds: seconds / 86400,
    " (m:ss)": lambda seconds: f"{seconds // 60}:{seconds % 60:02}",
    " (local)": Timed,
}
PAIRS = st.lists(st.tuples(st.integers(0, 10**5), st.integers(10**5, 10**6)), min_size=1, max_size=3)


@settings(max_examples=40)
@given(PAIRS, st.sampled_from(list(SPELLINGS)), st.sampled_from(list(SPELLINGS)))
def test_each_column_of_times_is_read_back_from_its_own_unit(tmp_path, pairs, first, second):
    cells = [(SPELLINGS[first](arrival), SPELLINGS[second](due)) for arrival, due in pairs]
    assert times(write(tmp_path / "a.xlsx", yard_rows(*cells, arrival="arrival" + first, due="due" + second))) == pairs


@settings(max_examples=40)
@given(PAIRS, st.datetimes(datetime(1990, 1, 1), datetime(2090, 1, 1)), st.sampled_from(["csv", "xlsx"]))
def test_dates_are_read_back(tmp_path, pairs, start, suffix):
    cells = [[start.replace(microsecond=0) + timedelta(seconds=time) for time in pair] for pair in pairs]
    earliest = min(pairs)[0]
    expected = [(arrival - earliest, due - earliest) for arrival, due in pairs]
    assert times(write(tmp_path / f"a.{suffix}", yard_rows(*cells))) == expected


def damaged(data, rng):
    if rng.random() < 0.2:
        return data[: rng.randrange(len(data) + 1)]
    changed = bytearray(data)
    for _ in range(rng.choice([1, 2, 8])):
        changed[rng.randrange(len(data))] = rng.choice([rng.randrange(256), *b'0199-.:,"e\xff'])
    return bytes(changed)


def damaged_inside(data, rng):
    """The workbook with one damaged part. Damage to the archive seldom gets past its checksums."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        part = rng.choice([name for name in source.namelist() if any(map(name.count, ("sheet", "content", "styles")))])
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), rng) if name == part else source.read(name))
    return file.getvalue()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("suffix", "count"), [("csv", 600), ("xlsx", 100), ("ods", 50), ("xls", 30)])
def test_a_damaged_sheet_gives_an_instance_or_an_input_error(suffix, count, tmp_path, capfd):
    file, rng = tmp_path / f"a.{suffix}", random.Random(0)
    late = "1:30:00" if suffix == "csv" else Timed(5400)
    dates = yard_rows((datetime(2025, 3, 1, 10), datetime(2025, 3, 1, 11)))
    samples = [
        write(file, rows, [(1, 2, 1, 1)], [2]).read_bytes()
        for rows in (yard_rows((0.5, late), (2, 1.25), arrival="arrival (min)", due="due (h)"), dates)
    ]
    for _ in range(count):
        damage = damaged_inside if suffix in ("xlsx", "ods") and rng.random() < 0.7 else damaged
        file.write_bytes(damage(rng.choice(samples), rng))
        with suppress(tg.InputError):
            assert yard(file).problem == "yard_storage"
    assert capfd.readouterr() == ("", "")

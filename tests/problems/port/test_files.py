"""Port instances as workbooks."""

import json

import openpyxl
import pytest

import terminal_gym as tg
from support import example

SMALL = example("port-3-calls")[0]
FULL = {name: value for name, value in SMALL.items() if name != "travel"} | {
    "berths": [{"id": "B1", "cranes": ["QC1", "007"], "length": 300.5}, {"id": "B2", "cranes": ["QC3"]}],
    "blocks": [{"id": "Y1", "capacity": 4, "cranes": 2}],
    "vehicles": ["AGV 1", "2"],
    "coordinates": {"QC1": [0, 0], "007": [1 / 3, 0], "QC3": [60, 0], "Y1": [-20.25, 80]},
    "speed": 4.5,
    "calls": [{"id": "A", "arrival": 0, "length": 250}, {"id": "1.10", "arrival": 207}],
    "flows": [
        {"from": "A", "to": "1.10", "count": 2},
        {"from": "gate", "to": "A", "delivered": 0, "id": "MSKU1"},
        {"from": "yard", "to": "gate", "block": "Y1", "collected": 900},
    ],
    "cycles": {"discharge": [1, 2, 3, 4], "stack": [5, 6, 7, 8], "retrieve": [9, 10, 11, 12], "load": [13, 14, 15, 16]},
    "truck_weight": 0.125,
    "noise": 0.2,
    "congestion": 0.0,
    "time_between_breakdowns": 86400.0,
    "repair_time": 600.0,
    "arrival_spread": 1800.0,
    "seed": 2**64 - 1,
}


@pytest.fixture
def file(tmp_path):
    tg.read(FULL).write(tmp_path / "port.xlsx")
    return tmp_path / "port.xlsx"


@pytest.mark.parametrize("fields", [SMALL, FULL], ids=["travel", "every field"])
def test_a_workbook_reads_back_equal(fields, tmp_path):
    tg.read(fields).write(tmp_path / "port.xlsx")
    assert tg.read(tmp_path / "port.xlsx") == tg.read(fields)


def test_the_sheets_are_plain_tables(file):
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}
    assert sheets["flows"] == [
        ("from", "to", "count", "id", "block", "delivered", "collected"),
        ("A", "1.10", 2, None, None, None, None),
        ("gate", "A", 1, "MSKU1", None, 0, None),
        ("yard", "gate", 1, None, "Y1", None, 900),
    ]
    assert sheets["berths.cranes"] == [("of", "id"), ("B1", "QC1"), ("B1", "007"), ("B2", "QC3")]
    assert sheets["coordinates"][::4] == [("id", "x", "y"), ("Y1", -20.25, 80)]
    assert sheets["cycles"][:2] == [("discharge", "stack", "retrieve", "load"), (1, 5, 9, 13)]
    assert ("noise", 0.2) in sheets["instance"]


@pytest.mark.parametrize("count", [1, 9000])
def test_cycles_of_any_length_survive(count, tmp_path):
    cycles = {name: [100 + index for index in range(count)] for name in FULL["cycles"]}
    instance = tg.read(SMALL | {"flows": [{"from": "A", "to": "B", "count": count}], "cycles": cycles})
    instance.write(tmp_path / "port.xlsx")
    assert tg.read(tmp_path / "port.xlsx") == instance


def test_a_list_of_numbers_may_stand_in_one_cell(file):
    book = openpyxl.load_workbook(file)
    book["cycles"].delete_rows(2, 4)
    for column, times in enumerate(FULL["cycles"].values(), start=1):
        book["cycles"].cell(2, column, json.dumps(times))
    book.save(file)
    assert tg.read(file) == tg.read(FULL)


@pytest.mark.slow
def test_ten_weeks_survive(tmp_path):
    instance = tg.generate("TerminalGym/Port-v0", "hub-10-weeks")
    instance.write(tmp_path / "port.xlsx")
    assert tg.read(tmp_path / "port.xlsx") == instance


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("flows", "A2", "Z", 'sheet "flows", row 2, column A (from): "Z" is no known call'),
        ("flows", "B3", None, 'sheet "flows", row 3, column B (to): the cell is empty'),
        ("flows", "F3", None, 'row 3, column F (delivered): a flow from "gate" needs delivered'),
        ("flows", "E4", "Y9", 'sheet "flows", row 4, column E (block): unknown block "Y9"'),
        ("flows", "A1", "origin", 'sheet "flows", row 1: the header has no column from'),
        ("berths.cranes", "A4", "B9", 'row 4, column A (of): "B9" is not an id on the sheet berths'),
        ("cycles", "B3", 0, 'sheet "cycles", row 3, column B (stack): must be at least 1'),
        ("cycles", "B3", None, 'sheet "cycles", row 3, column B (stack): the cell is empty'),
        ("cycles", "D5", None, 'sheet "cycles": cycles.load: 3 times for 4 containers'),
    ],
)
def test_a_fault_names_its_cell(sheet, cell, value, message, file, refused):
    book = openpyxl.load_workbook(file)
    book[sheet][cell] = value
    book.save(file)
    assert message in refused("convert", file)

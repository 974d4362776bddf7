"""ConFlowGen exports: what they mean, the forms in which they come, and their faults."""

import csv
import logging
import re
import shutil
from collections import Counter
from datetime import datetime

import openpyxl
import pytest

import terminal_gym as tg
from support import EXAMPLES, example
from terminal_gym.engine.sources import read_all
from terminal_gym.formats.read import instance_files

EXPORT, LAYOUT = EXAMPLES / "conflowgen", EXAMPLES / "port-3-calls.json"
TERMINAL = ("berths", "blocks", "vehicles", "setup_time", "quay_time", "yard_time", "travel", "speed", "coordinates")
HOUR, DAY = 3600, 86400


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXPORT, tmp_path / "conflowgen")


def read(source):
    return tg.read(source, layout=LAYOUT)


def terminal(instance):
    return [getattr(instance, name) for name in TERMINAL]


def replace(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))


def by_id(name):
    with (EXPORT / f"{name}.csv").open() as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def fill(sheet, file):
    """Write a CSV file to a sheet with numbers and dates in their own types, as pandas does."""
    for row in csv.reader(file.read_text().splitlines()):
        dates = [datetime.fromisoformat(cell) if ":" in cell else cell or None for cell in row]
        sheet.append([int(cell) if str(cell).isdigit() else cell for cell in dates])


def one_workbook(path):
    book = openpyxl.Workbook()
    for file in EXPORT.glob("*.csv"):
        fill(book.create_sheet(file.stem), file)
    book.save(path)
    return path


def as_workbooks(folder):
    for file in list(folder.glob("*.csv")):
        book = openpyxl.Workbook()
        fill(book.active, file)
        book.save(file.with_suffix(".xlsx"))
        file.unlink()
    return folder


def test_ships_are_calls_from_the_midnight_before_the_first_truck():
    times = [row[name] for row in by_id("trucks").values() for name in row if name.endswith("time") and row[name]]
    assert min(times).startswith("2025-04-14")
    assert [(call.id, call.arrival) for call in read(EXPORT).calls] == [
        ("1", 22 * DAY + 14 * HOUR),
        ("3", 23 * DAY + 9 * HOUR),
        ("5", 26 * DAY + 6 * HOUR),
        ("2", 29 * DAY + 14 * HOUR),
        ("4", 30 * DAY + 9 * HOUR),
        ("6", 33 * DAY + 6 * HOUR),
    ]


def test_each_container_keeps_its_id_its_ends_and_its_times():
    trucks, trains, instance = by_id("trucks"), by_id("trains"), read(EXPORT)

    def end(row, column, time):
        if row[column] not in ("truck", "train"):
            return row[f"{column}_vehicle"], None
        truck, train = trucks.get(row[f"{column}_truck"]), trains.get(row[f"{column}_vehicle"])
        moment = truck[f"realized_container_{time}_time"] if truck else train["realized_arrival"]
        return "gate", int((datetime.fromisoformat(moment) - datetime(2025, 4, 14)).total_seconds() + 0.5005)

    rows = by_id("containers")
    assert instance.container_ids == list(rows)
    for flow, row in zip(instance.flows, rows.values(), strict=True):
        assert (flow.origin, flow.delivered) == end(row, "delivered_by", "delivery")
        assert (flow.destination, flow.collected) == end(row, "picked_up_by", "pickup")
    kinds = Counter((flow.origin == "gate", flow.destination == "gate") for flow in instance.flows)
    assert kinds == {(False, False): 221, (False, True): 265, (True, False): 175, (True, True): 9}


def test_workbooks_give_the_same_instance(folder, tmp_path):
    assert read(as_workbooks(folder)) == read(EXPORT)
    assert read(one_workbook(tmp_path / "conflowgen.xlsx")) == read(EXPORT)


STYLES = {
    "semicolons": lambda text: text.replace(",", ";").replace("\n", "\r\n"),
    "byte-order mark": lambda text: "\ufeff" + text,
    "title": lambda text: f"May 2025\n\n{text}\n" if "," in text else "",
    "capitals": str.upper,
    "dotted dates": lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text),
    "ids as decimals": lambda text: re.sub(r"(?m)(^|,)(\d+)(?=,)", r"\1\2.0", text),
}


@pytest.mark.parametrize("style", STYLES)
def test_files_as_people_save_them_give_the_same_instance(style, folder):
    for file in folder.glob("*.csv"):
        file.write_bytes(STYLES[style](file.read_text()).encode())
    assert read(folder) == read(EXPORT)


def test_an_early_truck_a_date_alone_and_a_column_that_no_truck_needs(folder):
    header = (EXPORT / "containers.csv").read_text().splitlines()[0]
    (folder / "containers.csv").write_text(f"{header}\n9,2,-1,empty,barge,truck,truck,20,,,20,False\n")
    (folder / "trucks.csv").write_text("id,realized_container_pickup_time\n20,2025-05-01 23:59:58.7\n")
    (folder / "barges.csv").write_text("id,realized_arrival\n20,2025-05-02\n")
    instance = read(folder)
    assert instance.to_dict()["flows"] == [{"from": "20", "to": "gate", "count": 1, "id": "9", "collected": DAY - 1}]
    assert (instance.calls[0].id, instance.calls[0].arrival, len(instance.calls)) == ("20", DAY, 7)


def test_lost_rows_show_as_trucks_without_a_container(folder):
    replace(folder / "containers.csv", "4,8,40,standard,feeder,truck,truck,1,,,150,False\n", "")
    with pytest.warns(UserWarning, match=r"trucks\.csv: ignored 1 truck with no container"):
        read(folder)


def test_the_layout_comes_from_an_instance_without_its_conditions():
    fields = example("port-3-calls")[0] | {"noise": 0.5}
    for layout in (LAYOUT, str(LAYOUT), fields, tg.read(fields)):
        instance = tg.read(EXPORT, layout=layout)
        assert (terminal(instance), instance.noise, instance.name) == (terminal(tg.read(LAYOUT)), None, "conflowgen")


def test_the_layout_comes_from_a_preset_and_the_default_is_noted(caplog):
    with caplog.at_level(logging.INFO, "terminal_gym"):
        assert terminal(tg.read(EXPORT, layout="small")) == terminal(tg.generate("TerminalGym/Port-v0", "small"))
        assert not caplog.messages
        assert tg.read(EXPORT) == tg.read(EXPORT, "port", layout="gateway-week")
    assert ["gateway-week" in message for message in caplog.messages] == [True]


def test_options_change_the_instances_fields(cli, tmp_path):
    assert cli("convert", EXPORT, "--vehicles", 7, "--noise", 0.1, "-o", tmp_path / "port.json")[0] == 0
    assert tg.read(tmp_path / "port.json") == tg.read(EXPORT).model_copy(update={"vehicles": 7, "noise": 0.1})


def test_an_export_is_solved_and_checked(cli, tmp_path):
    status, _, errors = cli("solve", EXPORT, "--layout", "small", "--solver", "random", "-o", tmp_path / "plan.json")
    assert status == 0, errors
    assert cli("check", EXPORT, tmp_path / "plan.json", "--layout", "small")[0] == 0


def test_an_export_is_one_instance_among_files(folder, tmp_path):
    as_workbooks(folder)
    (jobs := tmp_path / "jobs").mkdir()
    for name in ("containers.csv", "trucks.csv", "port.json"):
        shutil.copy(LAYOUT, jobs / name)
    assert instance_files([folder]) == [folder]
    assert instance_files([tmp_path]) == [folder, jobs / "port.json"]
    assert [instance.name for instance in read_all(tmp_path)] == ["conflowgen", "port-3-calls"]


FIRST = "1,14,40,standard,feeder,deep_sea_vessel,deep_sea_vessel,1,,4,"


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("containers", ",picked_up_by,", ",x,", "containers.csv: row 1: the header has no column picked_up_by"),
        ("containers", "\n2,14", "\n1,14", 'containers.csv: row 3, column A (id): the id "1" repeats row 2'),
        ("containers", ",1,,4,", ",1,,99,", "row 2, column J (picked_up_by_vehicle): 99 is not an id in deep_sea_ves"),
        ("containers", ",1,,4,", ",7,,4,", "row 2, column H (delivered_by_vehicle): 7 is not an id in feeders.csv"),
        ("containers", ",,,150,", ",,,999,", "row 5, column K (picked_up_by_truck): 999 is not an id in trucks.csv"),
        ("containers", ",1,,4,", ",1,,,", "containers.csv: row 2, column J (picked_up_by_vehicle): the cell is empty"),
        ("containers", ",1,,4,", ",1,3,4,", "row 2, column I (delivered_by_truck): must be empty"),
        ("containers", ",feeder,", ",ferry,", 'containers.csv: row 2, column E (delivered_by): unknown mode "ferry"'),
        ("containers", FIRST, "1,,,,feeder,,feeder,1,,1,", "row 2, column J (picked_up_by_vehicle): ships wait"),
        ("containers", FIRST, "1,,,,deep_sea_vessel,,feeder,4,,1,", "row 2, column J (picked_up_by_vehicle): ships w"),
        ("feeders", "\n5,", "\n3,", "feeders.csv: row 4, column A (id): the id 3 repeats row 2 of deep_sea_vessels"),
        ("feeders", "2025-05-06", "2025-02-30", "feeders.csv: row 2, column E (realized_arrival): must be a date"),
        ("feeders", "2025-05-06", "5/6/2025", "may have the day or the month first"),
        ("feeders", "14:00:00", "14:00:00+02:00", "has a time zone"),
        ("feeders", "2025-05-06 14:00:00", "", "feeders.csv: row 2, column E (realized_arrival): the cell is empty"),
        (
            "feeders",
            "2025-05-06",
            "9999-12-31",
            "row 2, column E (realized_arrival): 9999-12-31 is more than the limit",
        ),
        ("trains", "realized_arrival", "arrival", "trains.csv: row 1: the header has no column realized_arrival"),
        ("trucks", "\n2,", "\n1,", "trucks.csv: row 3, column A (id): the id 1 repeats row 2"),
        ("trucks", "2025-05-21 09:35:10.540904", "35:10.5", "trucks.csv: row 2, column D"),
        ("trucks", "2025-05-21 09:35:10.540904", "", "trucks.csv: row 2, column D"),
        ("trucks", "pickup_time", "pickup", "needs the column realized_container_pickup_time"),
    ],
)
def test_a_fault_names_its_file_and_row(table, old, new, message, folder, refused):
    replace(folder / f"{table}.csv", old, new)
    assert message in refused("convert", folder)


def test_tables_that_are_missing_empty_or_given_twice(folder, refused):
    shutil.copy(folder / "trains.csv", folder / "trains.xlsx")
    assert "trains.csv and trains.xlsx both hold" in refused("convert", folder)
    (folder / "trains.xlsx").unlink()
    (folder / "containers.csv").write_text('""\n')
    assert "containers.csv: no containers" in refused("convert", folder)
    for name in ("feeders", "deep_sea_vessels"):
        (folder / f"{name}.csv").write_text('""\n')
    assert "no ships" in refused("convert", folder)
    (folder / "barges.csv").unlink()
    assert "no barges.csv" in refused("convert", folder)
    assert "no barges.csv" in refused("evaluate", folder)


def test_a_fault_in_a_workbook_names_its_sheet(tmp_path, refused):
    book = openpyxl.load_workbook(file := one_workbook(tmp_path / "export.xlsx"))
    book["feeders"]["E2"] = "soon"
    book.save(file)
    assert 'sheet "feeders", row 2, column E (realized_arrival): must be a date' in refused("convert", file)
    del book["trains"]
    book.save(file)
    assert 'no sheet "trains"' in refused("convert", file)


@pytest.mark.parametrize(
    ("table", "count", "message"),
    [
        ("containers", 10**6 + 1, "containers.csv: the containers pass the limit of 1,000,000"),
        ("barges", 10_001, "barges.csv: the ships pass the limit of 10,000"),
        ("barges", 10_000, "barges.csv: row 9996: the ships pass the limit of 10,000"),
    ],
)
def test_sizes_past_the_limits(table, count, message, folder, refused):
    rows = (f"{number},2025-05-06\n" for number in range(100, 100 + count))
    (folder / f"{table}.csv").write_text("id,realized_arrival\n" + "".join(rows))
    assert message in refused("convert", folder)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((EXPORT, "--layout", "gateway-weak"), 'did you mean "gateway-week"?'),
        ((EXPORT, "--layout", "absent.json"), "layout: absent.json: cannot read the file"),
        ((EXPORT, "--layout", EXAMPLES / "quay-10-tasks.json"), "is for quay_crane, not port"),
        ((EXPORT, "--layout", EXPORT), "an export has no layout"),
        ((EXPORT, "--problem", "quay_crane"), "is for the problem port, not quay_crane"),
        ((EXPORT, "--vehicle", 3), 'did you mean "vehicles"?'),
        ((EXPORT / "containers.csv",), "give its folder"),
        ((LAYOUT, "--layout", "small"), "only a ConFlowGen export takes this option"),
    ],
)
def test_wrong_arguments(words, message, refused):
    assert message in refused("convert", *words)


def test_no_input_is_overwritten(folder, tmp_path, refused):
    layout = shutil.copy(LAYOUT, tmp_path)
    assert "is an input" in refused("convert", folder, "--layout", layout, "-o", layout)
    assert "is an input" in refused("solve", folder, "-o", folder / "trucks.csv")

"""Units in the headers of numbers that are not times."""

import logging

import openpyxl
import pytest

import terminal_gym as tg
from formats.sheet_files import CASES, Timed, quay, write, yard
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.units import Units

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PORT, CROSS, YARD = "port-3-calls", "mixed-cross-4-ships", "yard-3-containers"


@pytest.fixture
def edited(tmp_path):
    def read(instance, *changes):
        """Read a workbook in which each change gives a sheet, a name in it, its new spelling and its numbers."""
        (tg.example(instance) if isinstance(instance, str) else instance).write(file := tmp_path / "book.xlsx")
        book = openpyxl.load_workbook(file)
        for title, name, spelling, number in changes:
            sheet = book[title]
            found = next(cell for row in sheet.rows for cell in row if cell.value == name)
            found.value = spelling
            for cell in [found.offset(0, 1)] if title == "instance" else sheet[found.column_letter][1:]:
                cell.value, cell.number_format = number, "General"
        book.save(file)
        return tg.read(file)

    return read


def first_bay(tmp_path, x, y, cell=100, suffix="csv", **options):
    bays = write(tmp_path / f"bays.{suffix}", [["id", x, y, "stacks", "height"], ["B1", cell, cell, 3, 3]])
    stations = [{"id": "gate", "x": 0, "y": 0, "slots": 3}]
    return yard(CASES / "date-times.csv", bays=bays, stations=stations, **options).bays[0]


def test_ships_in_feet_meet_berths_in_metres(edited, caplog):
    with caplog.at_level(logging.INFO, "terminal_gym"):
        port = edited(PORT, ("calls", "length", "length (ft)", 1000), ("berths", "length", "Length [m]", 350))
    assert (port.calls[0].length, port.berths[0].length) == (304.8, 350)
    assert "converted length from ft to m" in caplog.text


@pytest.mark.parametrize(
    ("name", "sheet", "column"), [(PORT, "travel", "value"), ("quay-10-tasks", "instance", "travel_time")]
)
def test_a_trip_in_m_may_be_a_distance(edited, name, sheet, column):
    with pytest.warns(UserWarning, match="read as minutes, not metres"):
        doubtful = edited(name, (sheet, column, f"{column} (m)", 2))
    assert doubtful == edited(name, (sheet, column, f"{column} (min)", 2))


def test_a_length_without_a_unit_beside_one_in_feet_gives_a_warning(edited):
    with pytest.warns(UserWarning, match="from ft to m, but a column length names no unit"):
        edited(PORT, ("calls", "length", "length (ft)", 1000), ("berths", "length", "length", 1200))


@pytest.mark.parametrize(
    ("name", "field", "unit", "number", "expected"),
    [
        (YARD, "travel_speed", "km/h", 18, 5),
        (YARD, "travel_speed", "mph", 10, 4.47),
        (YARD, "hoist_speed", "metres per minute", 24, 0.4),
        (YARD, "container_length", "in feet", 40, 12.192),
        (CROSS, "trailer_speed", "m/s", 5, 18),
        (CROSS, "trailer_speed", "km/h", 20.12345, 20.12345),
        (CROSS, "quay_rate", "moves/min", 1, 60),
        (CROSS, "quay_rate", "per hour", 60, 60),
        (PORT, "noise", "%", 1, 0.01),
    ],
)
def test_a_single_value_is_converted(edited, name, field, unit, number, expected):
    assert getattr(edited(name, ("instance", field, f"{field} ({unit})", number)), field) == expected


def test_a_cost_is_converted_to_one_per_hour(edited):
    assert edited(CROSS, ("costs", "berth", "berth (EUR/day)", 2400)).costs.berth == 100


def test_a_sheets_name_gives_the_unit_of_its_distances(tmp_path):
    data = tg.example(CROSS).to_dict()
    first, second = data["berths"][:2]
    tg.read(data | {"distances": {first: {second: 1}}}).write(file := tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(file)
    book["distances"].title, book["distances (km)"]["C2"] = "distances (km)", 0.3504
    book.save(file)
    assert tg.read(file).distances == {first: {second: 350}}


@pytest.mark.parametrize(
    ("remark", "metres"), [("ft", 30.48), ("UTM, km", 100_000), ("m", 100), ("from a gate", 100), ("east", 100)]
)
def test_an_options_table_is_converted(tmp_path, remark, metres):
    bay = first_bay(tmp_path, f"x ({remark})", f"y ({remark})")
    assert (bay.x, bay.y) == (metres, metres)


def test_three_decimals_are_no_thousands_in_a_length(tmp_path):
    assert first_bay(tmp_path, "x (km)", "y (km)", "1.250").x == 1250


def test_a_mapped_header_or_a_number_format_may_name_the_unit(tmp_path):
    columns = {"bays.x": "East ft", "bays.y": "north_ft"}
    assert first_bay(tmp_path, *columns.values(), columns=columns).y == 30.48
    for suffix in ("xlsx", "xls"):
        assert first_bay(tmp_path, "x", "y", Timed(100 * 86400, '0 "ft"'), suffix).x == 30.48


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        (PORT, ("blocks", "capacity", "capacity (TEU)", 900), "is in TEU, .* give capacity in containers"),
        (YARD, ("bays", "height", "height (m)", 12), r'column E \(height\): "height \(m\)" is in m, which cannot'),
        (YARD, ("bays", "x", "x (deg)", 4), "is in degrees"),
        (CROSS, ("instance", "quay_rate", "quay_rate (s/move)", 120), "names a time, but quay_rate is a rate"),
        ("quay-10-tasks", ("instance", "safety_margin", "safety_margin (m)", 30), "give safety_margin in bays"),
    ],
)
def test_a_unit_of_something_else_is_refused(edited, name, change, cause):
    with pytest.raises(tg.InputError, match=cause):
        edited(name, change)


@pytest.mark.parametrize("remark", ["40 ft", "containers", "MT", "total"])
def test_other_remarks_are_harmless(tmp_path, remark):
    file = write(tmp_path / "ship.csv", [["bay (40 ft)", f"moves ({remark})"], [1, 10]])
    assert quay(file, moves_per_hour=25).tasks[0].moves == 10


def test_free_units_are_kept_and_must_go_together(edited):
    instance = tg.generate("TerminalGym/StraddleDualCycle-v0", "small")
    feet = [("coordinates", name, f"{name} (ft)", 7) for name in "xy"]
    kept = edited(instance, *feet, ("instance", "speed", "speed (ft/s)", 3))
    assert (kept.speed, {*kept.coordinates.values()}) == (3, {(7, 7)})
    with pytest.warns(UserWarning, match=r'"speed \(m/s\)" and "x \(ft\)" have different units'):
        edited(instance, *feet, ("instance", "speed", "speed (m/s)", 3))
    with pytest.warns(UserWarning, match=r'"speed \(km/h\)" is not converted, although the times name no unit'):
        edited(instance, ("instance", "speed", "speed (km/h)", 3))


def test_weights_in_kilograms_beside_tonnes_give_a_warning():
    units, headers = Units(), {"weight": "weight (kg)", "limit": "limit (tonnes)"}
    with pytest.warns(UserWarning, match="have different units"):
        units.settled(lambda: [units.read_header(header, Column(name, "real")) for name, header in headers.items()])

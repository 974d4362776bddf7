"""Times in spreadsheets: units in headers, time cells, dates and floating-point noise."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal

import openpyxl
import pytest

import terminal_gym as tg
from formats.sheet_files import CASES, WORKBOOKS, Timed, durations, quay, times, write, yard, yard_rows
from terminal_gym import authoring as kit
from terminal_gym.base.plugins import registered_problems
from terminal_gym.registry import find_problem

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("unit-minutes-yard.csv", [(0, 1800), (300, 2700), (600, 3600)]),
        ("unit-hours-yard.csv", [(0, 3600), (300, 5400)]),
        ("date-times.csv", [(0, 3600), (900, 5400)]),
    ],
)
def test_a_yards_times_become_seconds(name, expected):
    assert times(CASES / name) == expected


@pytest.mark.parametrize(
    ("header", "cell", "unit"),
    [
        ("due", 90, "minutes"),
        ("due", "1:30", "minutes"),
        ("due", "1,5", "hours"),
        ("due", "90:00", "seconds"),
        ("due", "1:30:00", None),
        ("due (s)", 5400, "minutes"),
        ("Due [in Minutes]", 90, None),
        ("due (Std.)", 1.5, None),
        ("due (h)", "1:30", None),
        ("due (hh:mm)", "01:30", None),
        ("due (days)", 0.0625, None),
        ("due (ms)", 5_400_000, None),
        ("due (planned)", 5400, None),
        ("due (latest)", 5400, None),
        ("due (minutes from the start)", 90, None),
    ],
)
def test_ninety_minutes_in_any_spelling(header, cell, unit, tmp_path):
    assert times(write(tmp_path / "a.csv", yard_rows((0, cell), due=header)), unit=unit) == [(0, 5400)]


def test_a_column_without_a_unit_stays_in_seconds_and_a_note_says_so(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "terminal_gym"):
        assert times(write(tmp_path / "a.csv", yard_rows((5, 30), due="due (min)"))) == [(5, 1800)]
    assert "converted due from minutes; other times are read as seconds" in caplog.text


def test_a_mapped_header_gives_its_unit(tmp_path):
    file = write(tmp_path / "a.csv", yard_rows((1, 2), arrival="In (min)", due="Out hours"))
    assert times(file, columns={"arrival": "In", "due": "Out hours"}) == [(60, 7200)]


@pytest.mark.parametrize(
    ("header", "due"),
    [
        ("OutMinutes", 120),
        ("Hours until due", 7200),
        ("Out minutes (planned)", 120),
        ("Out/h", 7200),
        ("Min time", 2),
        ("Second slot", 2),
        ("Days", 172_800),
    ],
)
def test_a_mapped_header_may_have_its_unit_anywhere(header, due, tmp_path):
    assert times(write(tmp_path / "a.csv", yard_rows((0, 2), due=header)), columns={"due": header}) == [(0, due)]


@pytest.mark.parametrize("title", ["All times in minutes", "Arrivals (min)", "Unit: minutes"])
def test_a_unit_in_a_title_is_not_passed_over_in_silence(title, tmp_path):
    file = write(tmp_path / "a.csv", [[title], *yard_rows((5, 30))])
    with pytest.warns(UserWarning, match="the title .* names a unit, but arrival is read as seconds"):
        assert times(file) == [(5, 30)]
    assert times(file, unit="minutes") == [(300, 1800)]


@pytest.mark.parametrize("title", ["Arrivals in the next 24 hours", "Times in seconds", "Trucks in Hamburg (H)"])
def test_other_titles_give_no_warning(title, tmp_path):
    assert times(write(tmp_path / "a.csv", [[title], *yard_rows((5, 30))])) == [(5, 30)]


@pytest.mark.parametrize("spelling", ["{day}/03/2025", "3/{day}/2025", "{day}-03-2025"])
def test_one_date_shows_the_order_of_day_and_month_for_all(spelling, tmp_path):
    days = [[spelling.format(day=day) for day in pair] for pair in ((11, 12), (10, 13))]
    assert times(write(tmp_path / "a.csv", yard_rows(*days))) == [(86_400, 2 * 86_400), (0, 3 * 86_400)]


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_number_formats_give_units_and_tell_times_apart(suffix, tmp_path):
    file = write(tmp_path / f"a.{suffix}", yard_rows((Timed(5 * 86_400, '0 "min"'), Timed(43_200, '0.0 "h"'))))
    assert times(file) == [(300, 1800)]
    write(file, [["bay", "duration"], [1, Timed(120, "mm:ss")], [2, Timed(5400)]])
    assert durations(file, unit="seconds") == [120, 5400]
    write(file, [["bay", "duration"], [1, Timed(131, "mm:ss")], [2, Timed(5400, "h:mm")]])
    with pytest.raises(tg.InputError, match="format h:mm"):
        durations(file, unit="seconds")


@pytest.mark.parametrize(
    ("header", "pair", "cause"),
    [
        ("due (h)", (0, 0.3333), "0.3333 hours is not a whole number of seconds"),
        ("due (h)", (0, "1.500"), "decimals or thousands"),
        ("due (h)", (0, "soon"), 'number, not "soon"'),
        ("due (h:mm)", (0, 2), "must be a time such as 1:30"),
        ("due", (0, "1:30"), "needs its unit"),
        ("due", (0, "03/04/2025"), 'the date "03/04/2025" may have the day or the month first'),
        ("due", ("13/03/2025", "03/14/2025"), "some dates have the day first, and others the month"),
        ("due", (0, "2025-02-30 10:00"), "must be a date and time"),
        ("due", ("2025-03-01 10:00", 3600), "some times are dates and others are not"),
        ("due", ("2025-03-01 10:00", "2025-03-01 11:00Z"), "only some dates have a time zone"),
    ],
)
def test_a_time_that_is_unclear_is_refused_with_its_cell(header, pair, cause, tmp_path):
    with pytest.raises(tg.InputError, match=r"row 2, column E \(due\)") as error:
        yard(write(tmp_path / "a.csv", yard_rows(pair, due=header)))
    assert cause in str(error.value)


def test_hours_in_a_whole_workbook_and_in_a_list_of_ships(tmp_path):
    whole = tg.read(CASES / "unit-hours-ships.xlsx")
    assert ([ship.deadline for ship in whole.ships], whole.berthing_time) == ([43200] * 4, 7200)
    file = write(tmp_path / "ships.csv", list(openpyxl.load_workbook(CASES / "unit-hours-ships.xlsx")["ships"].values))
    fields = {name: value for name, value in whole.to_dict().items() if name not in ("format", "problem", "ships")}
    for option in ("7200", 7200, "2:00"):
        assert tg.read(file, "mixed_cross", unit="hours", **fields | {"berthing_time": option}) == whole


def test_a_whole_terminal_takes_units_and_dates_on_every_sheet(tmp_path):
    port = tg.example("port-3-calls").model_copy(update={"repair_time": 90.0, "setup_time": 1800})
    port.write(file := tmp_path / "port.xlsx")
    book, moments = openpyxl.load_workbook(file), ("arrival", "delivered", "collected")
    for field, value in book["instance"].rows:
        if field.value in ("repair_time", "setup_time"):
            field.value, value.value = f"{field.value} (min)", value.value / 60
    for header, *cells in (column for sheet in book for column in sheet.columns):
        for cell in (cell for cell in cells if header.value in moments and cell.value is not None):
            cell.value = str(datetime(2025, 3, 1) + timedelta(seconds=cell.value))
    book.save(file)
    expected = port.to_dict()
    items = [(item, name) for item in expected["calls"] + expected["flows"] for name in moments if name in item]
    earliest = min(item[name] for item, name in items)
    for item, name in items:
        item[name] -= earliest
    assert tg.read(file).to_dict() == expected


def test_a_sheets_name_may_give_the_unit(tmp_path):
    book = openpyxl.load_workbook(file := write(tmp_path / "a.xlsx", yard_rows((1, 2))))
    book.active.title = "jobs (min)"
    book.save(file)
    assert times(file) == [(60, 120)]


def test_a_number_format_may_give_the_unit(tmp_path):
    book = openpyxl.load_workbook(file := write(tmp_path / "a.xlsx", yard_rows((60, 30))))
    book.active["E2"].number_format = '0 "min"'
    book.save(file)
    assert times(file) == [(60, 1800)]


@pytest.mark.parametrize("header", ["duration (min)", "duration (h)", "duration (as agreed)"])
def test_a_free_unit_keeps_its_numbers(header, tmp_path):
    assert durations(write(tmp_path / "a.csv", [["bay (fore to aft)", header], [1, 30]])) == [30]


def test_two_units_are_refused_where_the_unit_is_free():
    with pytest.raises(tg.InputError, match=r'"truck_time \(Minuten\)" is in minutes, but other times are in seconds'):
        tg.read(CASES / "unit-unknown.csv", "unloading", cranes=2, trucks=2)


def test_an_unknown_unit_is_quoted_in_a_warning(tmp_path):
    with pytest.warns(UserWarning, match=r'"due \(shifts\)" names no unit .* read as seconds'):
        yard(write(tmp_path / "a.csv", yard_rows((0, 2), due="due (shifts)")))
    rows = [["bay", "quay_time (perc)", "truck_time (s)", "yard_time"], [1, 2, 60, 60]]
    with pytest.warns(UserWarning, match=r"\(perc\)"):
        tg.read(write(tmp_path / "a.csv", rows), "unloading", cranes=1, trucks=1)


def test_time_cells_give_one_value_whatever_their_format():
    assert durations(CASES / "time-cells.xlsx", unit="minutes") == [90] * 3
    assert durations(CASES / "time-cells.xlsx", unit="h:mm:ss") == [5400] * 3
    for unit, cause in (("seconds", "row 2.*format h:mm"), ("m:ss", "row 3.*format h:mm"), (None, "needs its unit")):
        with pytest.raises(tg.InputError, match=cause):
            quay(CASES / "time-cells.xlsx", unit=unit)


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_time_cells_in_each_kind_of_workbook(suffix, tmp_path):
    file, styles = tmp_path / f"a.{suffix}", ("h:mm", "h:mm:ss", "[mm]:ss", "[h]:mm")
    write(file, yard_rows(*((Timed(0, style), Timed(5400, style)) for style in styles), (60, Timed(90_000))))
    assert times(file) == [(0, 5400)] * 4 + [(60, 90_000)]
    write(file, [["bay", "duration"], [1, Timed(131, "mm:ss")], [2, Timed(5400)]])
    assert durations(file, unit="seconds") == [131, 5400]
    with pytest.raises(tg.InputError, match="not a whole number of minutes"):
        quay(file, unit="minutes")
    write(file, [["bay", "duration (m:ss)"], [1, Timed(2 * 3600 + 11 * 60, "h:mm")]])  # typed as 2:11
    assert durations(file) == [131]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d-%b-%Y %H:%M", "%B %d, %Y %I:%M %p", *WORKBOOKS],
)
def test_dates_count_from_the_earliest_wherever_it_stands(spelling, tmp_path):
    moments = [datetime(2025, 3, *parts) for parts in ((1, 23, 45), (2, 12, 0), (1, 23, 30), (2, 0, 30))]
    cells = moments if spelling in WORKBOOKS else [moment.strftime(spelling) for moment in moments]
    file = write(tmp_path / f"a.{spelling if spelling in WORKBOOKS else 'csv'}", yard_rows(cells[:2], cells[2:]))
    assert times(file) == [(900, 45_000), (0, 3600)]


def test_time_zones_count_when_the_clocks_change(tmp_path):
    rows = yard_rows(("2025-03-30T01:30+01:00", "2025-03-30T03:30+02:00"))
    assert times(write(tmp_path / "a.csv", rows)) == [(0, 3600)]


@pytest.mark.parametrize(("suffix", "cell"), [("csv", "2025-03-01 10:00"), ("xlsx", datetime(2025, 5, 1))])
def test_a_date_is_no_duration(suffix, cell, tmp_path):
    with pytest.raises(tg.InputError, match=r"row 2, column B \(duration\).* date"):
        quay(write(tmp_path / f"a.{suffix}", [["bay", "duration"], [1, cell]]), unit="seconds")


def test_a_day_and_more_in_the_format_of_a_clock_is_not_taken_for_a_date(tmp_path):
    with pytest.raises(tg.InputError, match=r"\[h\]:mm:ss"):
        yard(write(tmp_path / "a.xlsx", yard_rows((0, Timed(90_000, "h:mm")))))


@pytest.mark.parametrize("suffix", ["csv", *WORKBOOKS])
def test_the_noise_of_a_formula_is_rounded_and_a_fraction_is_not(suffix, tmp_path):
    assert durations(CASES / "float-noise.csv") == [131, 190]
    file, between_dates = tmp_path / f"a.{suffix}", (45717.5 + 131 / 86400 - 45717.5) * 86400
    assert durations(write(file, [["bay", "duration"], [1.0000000000001, between_dates]])) == [131]
    with pytest.raises(tg.InputError, match=r"whole number, not 131\.01"):
        quay(write(file, [["bay", "duration"], [1, 131.01]]))


def test_noise_in_a_length_is_rounded(tmp_path):
    stations = write(tmp_path / "stations.csv", [["id", "x", "y", "slots"], ["gate", 0.1 + 0.2, 0, 3]])
    assert yard(CASES / "date-times.csv", stations=stations).stations[0].x == 0.3


def test_a_problem_of_ones_own_may_fix_its_unit(own_folder):
    class Ship(kit.Model):
        id: kit.Id
        arrival: kit.Moment
        work: kit.HandlingTime

    class Free(tg.Instance):
        problem: Literal["mine"]
        ships: tuple[Ship, ...]

    class InMinutes(Free):
        fixed_time_unit = "minutes"

    def read(kind, **options):
        problem = replace(find_problem("mixed_cross"), name="mine", instance_type=kind, jobs=kit.JobList("ships"))
        registered_problems["mine"] = problem
        return [(ship.arrival, ship.work) for ship in tg.read(file, "mine", **options).ships]

    rows = [["arrival", "work (h)"], ["2025-03-01 12:00", 2], ["2025-03-01 10:00", 1]]
    file = write(own_folder / "ships.csv", rows)
    assert read(Free) == [(2, 2), (0, 1)]
    assert read(InMinutes) == [(120, 120), (0, 60)]


def test_the_main_sheet_may_have_a_column_of_units(tmp_path):
    (instance := tg.generate("TerminalGym/Port-v0", preset="small")).write(file := tmp_path / "a.xlsx")
    sheet = (book := openpyxl.load_workbook(file))["instance"]
    row = [cell.value for cell in sheet["A"]].index("setup_time") + 1
    sheet["C1"], sheet[f"B{row}"], sheet[f"C{row}"] = "Unit", 45, "min"
    book.save(file)
    assert tg.read(file).to_dict() == instance.to_dict() | {"setup_time": 2700}

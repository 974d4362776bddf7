"""Sheets as they are exported: their own column names, merged and hidden cells, encodings and other workbooks."""

import logging
import struct
import zipfile

import openpyxl
import pytest

import terminal_gym as tg
from formats.sheet_files import CASES, ERROR, WORKBOOKS, durations, quay, times, write, yard, yard_rows
from support import changed, example

pytestmark = pytest.mark.filterwarnings("error")
OWN = {"id": "Job", "bay": "Bay No", "duration": "Work time"}
QUAY = ("--problem", "quay_crane", "--cranes", 2)


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, "terminal_gym")
    return caplog


def test_own_columns_are_mapped():
    tasks = quay(CASES / "own-columns.csv", columns=OWN).tasks
    assert [(task.id, task.bay, task.duration) for task in tasks] == [("J1", 1, 131), ("J2", 2, 190), ("J3", 4, 69)]


def test_every_command_that_reads_a_list_takes_the_flag(cli, tmp_path):
    file, plan = CASES / "own-columns.csv", tmp_path / "plan.json"
    flags = (*QUAY, "--column", "id=Job", "--column=bay=bay no", "--column", "duration=Work time")
    assert '"id": "J2"' in cli("convert", file, *flags)[1]
    assert cli("solve", file, *flags, "--solver", "rule", "-o", plan)[0] == 0
    assert cli("check", file, plan, *flags)[0] == 0
    for command in ("convert", "solve", "check", "plot"):
        assert "--column NAME=HEADER" in cli(command, "--help")[1]


def test_the_mapping_wins_over_the_usual_name_and_tells_remarks_apart(tmp_path):
    file = write(tmp_path / "a.csv", [["bay", "duration", "Time (net)", "Time (gross)"], [1, 2, 3, 4]])
    assert durations(file, columns={"duration": "time (gross)"}) == [4]
    (task,) = quay(file, columns={"duration": "bay", "bay": "duration"}).tasks
    assert (task.bay, task.duration) == (2, 1)
    with pytest.raises(tg.InputError, match="same name"):
        quay(file, columns={"duration": "Time"})


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), '"Job", "Bay No", "Work time"; say which to read with --column bay="Bay No" --column duration="HEADER"'),
        (("--column", "bay=Bay No"), 'no column duration; the columns are "Job", "Bay No", "Work time"; say'),
        (("--column", "bay=Bay Nr"), 'no column "Bay Nr" (for bay); the columns are "Job"'),
        (("--column", "bya=Bay No"), 'unknown column "bya"'),
        (("--column", "bay"), "NAME=HEADER"),
        (("--column", "bay="), "needs the text of a header"),
        (("--column", "bay=Job", "--column", "bay=Bay No"), "two headers"),
        (("--column", "cranes.bay=Job"), "a table that an option names"),
    ],
)
def test_a_missing_column_is_refused_with_the_files_own(flags, cause, refused):
    assert cause in refused("convert", CASES / "own-columns.csv", *QUAY, *flags)


def test_the_files_columns_are_found_under_a_title(tmp_path):
    (file := tmp_path / "a.csv").write_text("Vessel 7, Monday\n\nJob;Slot;Work\nJ1;1;131\n")
    with pytest.raises(tg.InputError, match='row 3, the columns are "Job", "Slot", "Work"'):
        quay(file)


def test_an_options_table_and_a_whole_workbook_take_own_columns(tmp_path):
    stations = write(tmp_path / "stations.ods", [["id", "x", "y", "Free slots"], ["gate", 0, 0, 5]])
    with pytest.raises(tg.InputError, match=r'--column stations\.slots="Free slots"'):
        yard(CASES / "date-times.csv", stations=stations)
    instance = yard(CASES / "date-times.csv", stations=stations, columns={"stations.slots": "Free slots"})
    assert instance.stations[0].slots == 5
    instance.write(file := tmp_path / "whole.xlsx")
    book = openpyxl.load_workbook(file)
    book["containers"]["E1"] = "Cut-off"
    book.save(file)
    assert tg.read(file, columns={"containers.due": "cut off"}) == instance
    with pytest.raises(tg.InputError, match="must begin with a sheet's name"):
        tg.read(file, columns={"due": "Cut-off"})
    with pytest.raises(tg.InputError, match="columns: only a list of jobs"):
        tg.read(instance, columns={"due": "Cut-off"})


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        (["id", "origin", "ETA", "destination", "due"], '--column arrival="HEADER"'),
        (["id", "origin", "arrival", "To", "Due time"], '--column destination="HEADER" --column due="Due time"'),
        (["id", "From", "ETA", "destination", "due"], '--column origin="HEADER" --column arrival="HEADER"'),
    ],
)
def test_an_optional_column_that_turns_out_to_be_needed_gets_the_flag_too(header, flags, tmp_path):
    with pytest.raises(tg.InputError, match=f'the columns are "id", .* with {flags}$'):
        yard(write(tmp_path / "a.csv", [header, *yard_rows((0, 60))[1:]]))


def test_a_yards_list_needs_no_ids(tmp_path):
    assert times(write(tmp_path / "a.csv", [row[1:] for row in yard_rows((0, 60))])) == [(0, 60)]


@pytest.mark.parametrize("name", ["a.edi", "a.ods", "a.xls", "a.tsv", "a.dat"])
def test_options_without_a_problem_get_the_readers_message(name, tmp_path, refused):
    source = {"a.edi": "baplie-1.5.edi", "a.dat": "baplie-1.5.edi", "a.tsv": "own-columns.csv"}.get(name, "vessel.ods")
    (file := tmp_path / name).write_bytes((CASES / source).read_bytes())
    options = ("--port", "NLRTM") if source.endswith(".edi") else ()
    assert "--problem quay_crane" in refused("convert", file, "--cranes", 2, *options)


def test_merged_bays_are_shared_and_merged_durations_are_refused():
    assert [task.bay for task in quay(CASES / "merged-bays.xlsx").tasks] == [1, 1, 1, 4]
    with pytest.raises(tg.InputError, match=r"row 3, column B \(duration\): the cell is merged"):
        quay(CASES / "merged-durations.xlsx")


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_merged_cells_in_each_kind_of_workbook(suffix, tmp_path):
    file, rows = tmp_path / f"a.{suffix}", [["Vessel 7", None], ["bay", "duration"], [3, 40], [None, 50], [None, 60]]
    assert [task.bay for task in quay(write(file, rows, [(0, 0, 0, 1), (2, 4, 0, 0)])).tasks] == [3, 3, 3]
    with pytest.raises(tg.InputError, match=r"row 5, column A \(bay\): the cell is empty"):
        quay(write(file, rows, [(2, 3, 0, 0)]))
    with pytest.raises(tg.InputError, match=r"row 2, column B \(duration\): the cell is merged"):
        quay(write(file, [["bay", "duration"], [3, None]], [(1, 1, 0, 1)]))
    rows = yard_rows((30, 600), (None, None))
    assert times(write(file, rows, [(1, 2, 2, 2), (1, 2, 4, 4)])) == [(30, 600)] * 2


def test_filtered_rows_are_read_and_named(notes):
    assert durations(CASES / "filtered-rows.xlsx") == [40, 500, 60, 700]
    assert "hidden, but read all the same: rows 3, 5" in notes.text


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_hidden_rows_and_columns_in_each_kind_of_workbook(suffix, tmp_path, notes):
    file, rows = tmp_path / f"a.{suffix}", [["bay", "duration", "remark"], [1, 10], [2, 20], [3, 30], [], [4, 40]]
    assert len(durations(write(file, rows, hidden_rows=[4], hidden_columns=[2]))) == 4
    assert "hidden" not in notes.text
    assert len(durations(write(file, rows, hidden_rows=[1, 2, 5], hidden_columns=[1]))) == 4
    assert "rows 2 to 3, 6; column B (duration)" in notes.text


def test_an_old_workbook_whose_sectors_are_out_of_order_still_tells_what_is_hidden(tmp_path, notes):
    rows = [["bay", "duration"], *([1, 10] for _ in range(200))]
    data = bytearray(write(file := tmp_path / "a.xls", rows, hidden_rows=[150]).read_bytes())
    data[2048:3072] = data[2560:3072] + data[2048:2560]  # the sectors 3 and 4
    file.write_bytes(data.replace(struct.pack("<3I", 3, 4, 5), struct.pack("<3I", 4, 5, 3)))
    assert durations(file) == [10] * 200
    assert "the same: row 151" in notes.text


def test_a_visible_sheet_wins_over_a_hidden_one(tmp_path, notes):
    book = openpyxl.load_workbook(file := write(tmp_path / "a.xlsx", [["bay", "duration"], [1, 10]]))
    book.copy_worksheet(book.active)["B2"] = 20
    book["Sheet"].sheet_state, book.active = "hidden", 1
    book.save(file)
    assert (durations(file), durations(file, sheet="Sheet")) == ([20], [10])
    assert "not the hidden ones" in notes.text
    assert "the whole sheet" in notes.text


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_an_error_is_not_taken_for_an_empty_cell(suffix, tmp_path):
    with pytest.raises(tg.InputError, match=r"row 2, column C \(id\): holds .* error"):
        quay(write(tmp_path / f"a.{suffix}", [["bay", "duration", "id"], [1, 10, ERROR]]))


def test_an_opendocument_file_is_read():
    assert durations(CASES / "vessel.ods") == [131, 190, 69]


def rewritten_ods(file, part, old, new):
    with zipfile.ZipFile(CASES / "vessel.ods") as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return file


def test_an_opendocument_file_may_repeat_empty_rows_without_end_but_not_full_ones(tmp_path):
    row = b'<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="999"'
    file, end = tmp_path / "a.ods", b"</table:table>"
    assert len(durations(rewritten_ods(file, "content.xml", end, row + b"/></table:table-row>" + end))) == 3
    full = row + b' office:value-type="float" office:value="1"/></table:table-row>'
    with pytest.raises(tg.InputError, match="cells pass the limit"):
        quay(rewritten_ods(file, "content.xml", end, full + end))


def test_a_workbook_with_a_password_is_refused_by_that_name(tmp_path, refused):
    end = b"</manifest:manifest>"
    rewritten_ods(tmp_path / "a.ods", "META-INF/manifest.xml", end, b"<manifest:encryption-data/>" + end)
    old = write(tmp_path / "a.xls", [["bay", "duration"], [1, 10]]).read_bytes()
    # The record FILEPASS in place of another, and the stream in which Office keeps an encrypted .xlsx.
    (tmp_path / "a.xls").write_bytes(old.replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00"))
    (tmp_path / "a.xlsx").write_bytes(old[:1024] + "EncryptedPackage".encode("utf-16-le"))
    for suffix in WORKBOOKS:
        assert "protected with a password" in refused("convert", tmp_path / f"a.{suffix}", *QUAY)


def test_a_sheet_that_is_only_locked_against_changes_is_read(tmp_path):
    book = openpyxl.load_workbook(file := write(tmp_path / "a.xlsx", [["bay", "duration"], [1, 10]]))
    book.active.protection.password = "secret"
    book.save(file)
    assert durations(file) == [10]


def test_other_files_under_a_workbooks_name_get_their_cause(tmp_path, refused):
    (file := tmp_path / "a.xls").write_text("<html><table><tr><td>bay</td><td>duration</td></tr></table></html>")
    assert "HTML or XML" in refused("convert", file, *QUAY)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("vessel.csv", "bay,duration\n1,10\n")
    assert "a zip archive" in refused("convert", file, *QUAY)
    file.write_bytes((CASES / "vessel.ods").read_bytes()[:-40])
    assert "cut short" in refused("convert", file, *QUAY)


def test_a_total_among_the_best_known_is_harmless(cli):
    files = [CASES / "folder" / name for name in ("first.json", "second.json")]
    status, output, _ = cli("evaluate", *files, "--solvers", "rule", "--best-known", CASES / "best-known-total.csv")
    assert (status, "60.5" in output, "0.00" in output) == (0, True, True)


def test_a_workbook_has_a_labels_column_only_if_it_is_used(tmp_path):
    fields, file = example("quay-10-tasks")[0], tmp_path / "a.xlsx"
    (labelled := tg.read(changed(fields, "tasks/1/level", "deck"))).write(file)
    assert next(openpyxl.load_workbook(file)["tasks"].values) == ("id", "bay", "level", "duration")
    assert tg.read(file) == labelled
    book = openpyxl.load_workbook(file)
    book["tasks"]["C2"], book["tasks"]["E1"], book["tasks"]["E2"] = 3, "move", 5  # the user's own columns
    book.save(file)
    assert tg.read(file) == tg.read(fields)

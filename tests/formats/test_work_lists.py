"""Work lists are written, edited as a planner would edit them, and read back."""

import csv
import io
import json
import random
import re
import shutil
import warnings

import gymnasium as gym
import openpyxl
import pytest
import xlwt

import terminal_gym as tg
from support import EXAMPLES, LIVE_IDS, PLANNING_IDS, PORT, ROOT, changed, example, roll_out
from terminal_gym.formats.work_lists.places import places_in
from terminal_gym.formats.work_lists.tables import Place
from terminal_gym.reports.work_lists import write_work_lists

CASES = ROOT / "tests" / "cases"
FIRST = CASES / "folder" / "first.json"
SUFFIXES = pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
STORED = sorted(EXAMPLES.glob("*.result.json"))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def written(instance, result, path):
    instance = tg.read(instance)
    write_work_lists(instance, tg.read_result(instance, result), path)
    return path


def schedule(result):
    return sorted(json.dumps(one.to_dict(), sort_keys=True) for one in result.operations)


def assert_alike(read, result):
    def further(one):
        return {name: value for name, value in one.to_dict().items() if name in one.model_extra and name != "decisions"}

    assert (schedule(read), read.objective, further(read)) == (schedule(result), result.objective, further(result))


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"), newline="")))


def save(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


def edit(path, job, at_stage=None, /, **cells):
    """Change the cells of a job's row in either kind of list, and return how a message names that row."""
    book = openpyxl.load_workbook(path) if path.suffix == ".xlsx" else None
    for title, rows in [(one.title, [*map(list, one.values)]) for one in book] if book else [(None, rows_of(path))]:
        for number, row in enumerate(rows, start=1):
            fields = dict(zip(rows[0], row, strict=True))
            if fields.get("job") == job and at_stage in (None, fields["stage"]):
                for name, value in cells.items():
                    row[rows[0].index(name)] = value
                    if book:
                        book[title].cell(number, rows[0].index(name) + 1, value)
                book.save(path) if book else save(path, rows)
                return f'sheet "{title}", ' * bool(book) + f"row {number}"
    raise AssertionError(f"no row for {job}")


def move(path, source, row, target):
    book = openpyxl.load_workbook(path)
    book[target].append([cell.value for cell in book[source][row]])
    book[source].delete_rows(row)
    book.save(path)


def quay(tasks=("A", "B", "C"), cranes=("QC1", "QC2", "QC3")):
    """An instance, and a schedule of 100 whose last task any crane may take. The third crane is idle."""
    instance = tg.read(
        {"format": 1, "problem": "quay_crane", "name": "ship", "bays": 30, "travel_time": 0, "safety_margin": 0}
        | {"tasks": [{"id": name, "bay": 5 * at + 1, "duration": 20} for at, name in enumerate(tasks)]}
        | {"cranes": [{"id": name, "bay": 5 * at + 1} for at, name in enumerate(cranes)]}
    )
    operations = [
        tg.Operation(job=job, stage="quay", resource=cranes[crane], start=start, end=start + 20)
        for job, crane, start in zip(tasks, (0, 1, 1), (0, 0, 80), strict=True)
    ]
    return instance, tg.Result.of(instance, operations, 100, solver="rule", status="optimal", bound=100, note="best")


@SUFFIXES
def test_the_lists_of_the_first_release_are_checked(suffix, cli):
    assert cli("check", FIRST, CASES / f"work-list{suffix}") == (0, "valid: objective 51\n", "")


@SUFFIXES
@pytest.mark.parametrize("env_id", [*PLANNING_IDS, PORT])
def test_every_problem_reads_back_what_it_wrote(env_id, suffix, tmp_path):
    instance = tg.generate(env_id, "small", 1)
    result = tg.solve(instance, "rule")
    read = tg.read_result(instance, written(instance, result, tmp_path / f"plan{suffix}"))
    assert_alike(read, result)
    assert read.metrics == result.metrics
    tg.check(instance, read)


@SUFFIXES
@pytest.mark.parametrize("env_id", [one for one in LIVE_IDS if one.endswith("-v0")])
def test_breakdowns_read_back(env_id, suffix, tmp_path):
    env = gym.make(env_id, preset="small", time_between_breakdowns=200, repair_time=30)
    result, instance = roll_out(env)[0], env.unwrapped.realised_instance()
    assert result.breakdowns
    assert_alike(tg.read_result(instance, written(instance, result, tmp_path / f"plan{suffix}")), result)


@SUFFIXES
@pytest.mark.parametrize(
    ("env_id", "modes"),
    [("MixedCross", {"mode": "separate"}), ("RobustUnloading", {"criterion": "minimax", "p": 0.25})],
)
def test_a_list_is_checked_in_its_own_modes(env_id, modes, suffix, tmp_path):
    instance = tg.generate(f"TerminalGym/{env_id}-v0", "small", 1)
    result = tg.solve(instance, "rule", **modes)
    read = tg.read_result(instance, written(instance, result, tmp_path / f"plan{suffix}"))
    assert_alike(read, result)
    assert modes.items() <= read.model_extra.items()


@pytest.mark.parametrize("file", sorted((ROOT / "tests/releases/29b4f64/results").glob("*")), ids=lambda one: one.stem)
@SUFFIXES
def test_lists_that_do_not_say_which_columns_count_still_open(file, suffix, tmp_path):
    instance, result = tg.read(file.parent.parent / "instances" / file.name), tg.Result.read(file)
    path = written(instance, result, tmp_path / f"plan{suffix}")
    if suffix == ".csv":
        rows = rows_of(path)
        save(path, [[cell for name, cell in zip(rows[0], row, strict=True) if "plan." not in name] for row in rows])
    else:
        book = openpyxl.load_workbook(path)
        book["summary"].delete_rows(book["summary"].max_row)
        book.save(path)
    read = tg.read_result(instance, path)
    assert (read.objective, len(read.operations)) == (pytest.approx(result.objective), len(result.operations))
    assert read.model_extra.keys() <= result.model_extra.keys()


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8-sig")])
@pytest.mark.parametrize("file", STORED, ids=lambda file: file.name)
def test_a_csv_list_may_be_sorted_widened_and_saved_again(file, delimiter, encoding, tmp_path):
    instance, result = tg.read(str(file).replace(".result", "")), tg.Result.read(file)
    header, *rows = rows_of(path := written(instance, result, tmp_path / "plan.csv"))
    if header[-1] != "plan.stored_columns" or "tables" not in rows[0][-1]:  # a table's own order is kept
        random.Random(0).shuffle(rows)
    header = [name.upper() for name in header]
    rows = [["Night shift"], [], ["Start (clock)", *header], *(["Tête 6:30", *row] for row in rows), [], ["Total"]]
    save(path, [*rows[:5], [""] * len(header), *rows[5:]], encoding, delimiter=delimiter)
    assert_alike(tg.read_result(instance, path), result)


def test_a_workbook_may_be_sorted_filtered_renamed_and_annotated(tmp_path):
    instance, result = quay()
    book = openpyxl.load_workbook(path := written(instance, result, tmp_path / "plan.xlsx"))
    sheet = book["QC2"]
    sheet.move_range("A2:Z2", rows=4)
    sheet.row_dimensions[3].hidden = True
    sheet.insert_cols(1)
    sheet["A1"], sheet["A3"], sheet.title = "driver", "Anna", "Anna's crane"
    book.create_sheet("notes").append(["call the mate"])
    book.save(path)
    read = tg.read_result(instance, path)
    assert_alike(read, result)
    assert (read.status, read.bound, read.solver, read.note) == ("optimal", 100, "rule", "best")


def test_a_workbook_may_be_saved_as_xls(tmp_path):
    instance, result = example("mixed-cross-4-ships")
    book = xlwt.Workbook()
    for sheet in openpyxl.load_workbook(written(instance, result, tmp_path / "plan.xlsx")):
        copy = book.add_sheet(sheet.title)
        for cell in (cell for row in sheet.rows for cell in row):
            copy.write(cell.row - 1, cell.column - 1, cell.value)
    book.save(tmp_path / "plan.xls")
    assert_alike(tg.read_result(instance, tmp_path / "plan.xls"), tg.Result.from_dict(result))


@pytest.mark.parametrize("name", ["quay-10-tasks", "mixed-cross-4-ships"])
def test_a_csv_list_may_be_saved_as_a_workbook(name, tmp_path):
    instance, result = example(name)
    result = tg.Result.from_dict(result)
    book = openpyxl.Workbook()
    for row in rows_of(written(instance, result, tmp_path / "plan.csv")):
        book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
    book.save(tmp_path / "plan.xlsx")
    assert_alike(tg.read_result(instance, tmp_path / "plan.xlsx"), result)


@SUFFIXES
@pytest.mark.parametrize(("start", "objective"), [(20, 40), (200, 220)])
def test_the_objective_is_the_schedules_own(start, objective, suffix, tmp_path, cli):
    instance, result = quay()
    instance.write(tmp_path / "ship.json")
    edit(path := written(instance, result, tmp_path / f"plan{suffix}"), "C", start=start, end=objective)
    with pytest.warns(UserWarning, match=f"objective 100, but the rows give {objective}"):
        read = tg.read_result(instance, path)
    assert (read.objective, read.status, read.bound, read.note) == (objective, "feasible", None, None)
    assert read.solver != "rule"
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        status, output, errors = cli("check", tmp_path / "ship.json", path)
        assert (status, output, errors.count("warning:")) == (0, f"valid: objective {objective}\n", 1)
        assert cli("plot", tmp_path / "ship.json", path, "-o", tmp_path / "plan.svg")[0] == 0
    assert f"{objective} (feasible)" in (tmp_path / "plan.svg").read_text()


@SUFFIXES
def test_a_robust_plan_is_scored_again(suffix, tmp_path):
    release = ROOT / "tests/releases/29b4f64"
    instance = tg.read(release / "instances/RobustUnloading-v0.json")
    result = tg.Result.read(release / "results/RobustUnloading-v0.json")
    later = [one.model_copy(update={"start": one.start + 500, "end": one.end + 500}) for one in result.operations]
    path = written(instance, result.model_copy(update={"operations": later}), tmp_path / f"plan{suffix}")
    with pytest.warns(UserWarning, match="the rows give"):
        read = tg.read_result(instance, path)
    assert read.scenarios[0]["makespan"] == result.scenarios[0]["makespan"] + 500
    assert read.least_p > result.least_p
    tg.check(instance, read)


@pytest.mark.parametrize("cranes", [("QC1", "QC2", "QC3"), ("QC/1", "QC/2", "QC3"), ("summary", "02", "03")])
@pytest.mark.parametrize("target", [0, 2])
def test_a_row_goes_to_another_machine_by_its_sheet_or_by_its_cell(cranes, target, tmp_path):
    instance, result = quay(cranes=cranes)
    moved, retyped = (written(instance, result, tmp_path / name) for name in ("moved.xlsx", "retyped.xlsx"))
    titles = openpyxl.load_workbook(moved).sheetnames[1:]
    move(moved, titles[1], 3, titles[target])
    edit(retyped, "C", machine=cranes[target])
    for path in (moved, retyped):
        assert [one.resource for one in tg.read_result(instance, path).operations] == [*cranes[:2], cranes[target]]


def test_a_row_with_two_new_machines_is_refused(tmp_path):
    instance, result = quay()
    move(path := written(instance, result, tmp_path / "plan.xlsx"), "QC2", 3, "QC1")
    edit(path, "C", machine="QC3")
    with pytest.raises(tg.InputError, match=r'sheet "QC1", row 3, column A \(machine\).*agree'):
        tg.check(instance, path)


def test_the_first_release_does_not_say_whether_a_row_was_moved(tmp_path):
    shutil.copy(CASES / "work-list.xlsx", path := tmp_path / "plan.xlsx")
    move(path, "QC2", 2, "QC1")
    with (
        pytest.warns(UserWarning, match='taken to be for "QC1"'),
        pytest.raises(tg.InvalidScheduleError, match='sheet "QC1", row 3'),
    ):
        tg.check(FIRST, path)


@SUFFIXES
@pytest.mark.parametrize(
    "ids", [("=1+1", "'=1+1", "-5"), (" a", "b\nc", "TRUE"), ("7", "007", "7.0"), ('"', "[1]", "舱")]
)
def test_awkward_ids_read_back(ids, suffix, tmp_path):
    instance, result = quay(ids, ids)
    assert_alike(tg.read_result(instance, written(instance, result, tmp_path / f"plan{suffix}")), result)


@SUFFIXES
def test_ids_may_have_become_numbers_and_lost_their_guard(suffix, tmp_path):
    instance, result = quay(("001", "1.50", "@home"), ("1", "02", "3"))
    path = written(instance, result, tmp_path / f"plan{suffix}")
    edit(path, "001", job=1, machine=1)
    edit(path, "1.50", job=1.5, machine=2)
    edit(path, "'@home" if suffix == ".csv" else "@home", job="@home", machine=2.0)
    assert_alike(tg.read_result(instance, path), result)


def test_ids_that_have_become_one_number_are_refused(tmp_path):
    instance, result = quay(("12.1", "12.10", "13"))
    edit(path := written(instance, result, tmp_path / "plan.csv"), "12.10", job=12.1)
    with pytest.raises(tg.InputError, match=r'column C \(job\): 12.1 may be "12.1" or "12.10"'):
        tg.check(instance, path)


@SUFFIXES
@pytest.mark.parametrize("file", STORED, ids=lambda file: file.name)
def test_every_checker_names_the_row_that_breaks_a_rule(file, suffix, tmp_path):
    instance, result = tg.read(str(file).replace(".result", "")), tg.Result.read(file)
    last = max(result.operations, key=lambda one: (one.start, one.end))
    for cells in ({"end": last.start - 1}, {"machine": "nowhere"}, {"job": "nothing"}):
        place = edit(path := written(instance, result, tmp_path / f"plan{suffix}"), last.job, last.stage, **cells)
        with pytest.raises(tg.InvalidScheduleError) as caught:
            tg.check(instance, path)
        assert re.search(place.replace(", ", ", (row \\d+ and )*") + r"\b", caught.value.detail)


@pytest.mark.parametrize("job", ["C", 'a "long" id: ' + "x" * 70, "3"])
def test_a_rule_between_two_rows_names_both(job, tmp_path, cli):
    instance, result = quay(("A", "B", job))
    instance.write(tmp_path / "ship.json")
    edit(path := written(instance, result, tmp_path / "plan.xlsx"), job, start=10, end=30)
    status, _, errors = cli("check", tmp_path / "ship.json", path)
    assert status == 1
    assert errors.startswith('invalid schedule: travel: sheet "QC2", row 2 and row 3: ')


@pytest.mark.parametrize(
    ("message", "places"),
    [
        ("S1 starts at 2, which is too early", "row 2 and row 4: "),
        ('job "2" is too short at the quay', "row 3: "),
        ('job "S1" cannot use "2"', "row 4: "),
        ('job "2" is missing its yard operation', ""),
        ("a machine works 2 jobs at once", ""),
    ],
)
def test_a_checker_may_name_its_jobs_in_its_own_words(message, places):
    work = [("S1", "quay", "QC1"), ("2", "quay", "QC1"), ("S1", "yard", "2")]
    rows = [
        (tg.Operation(job=job, stage=stage, resource=machine, start=0, end=2), Place(None, row))
        for row, (job, stage, machine) in enumerate(work, start=2)
    ]
    assert places_in(message, rows, {}) == places


def test_a_fault_in_another_table_names_its_row(tmp_path):
    instance, result = example("mixed-cross-4-ships")
    path = written(instance, changed(result, "loops/2/trailers", 0), tmp_path / "plan.xlsx")
    with pytest.raises(tg.InvalidScheduleError, match='sheet "loops", row 4: '):
        tg.check(instance, path)
    book = openpyxl.load_workbook(path)
    del book["loops"]
    book.save(path)
    with pytest.raises(tg.InputError, match=r'no sheet "loops".*-o plan\.json'):
        tg.check(instance, path)


@SUFFIXES
def test_a_problem_of_ones_own_gets_rows_too(suffix, own_folder, cli):
    shutil.copy(EXAMPLES / "berth_allocation" / "berths.py", own_folder)
    instance = tg.generate("berths:Berths/Allocation-v0", "small")
    result = tg.solve(instance, "rule")
    marked = [one.model_copy(update={"bollard": "07", "tugs": 2, "crew": ["1", 2]}) for one in result.operations]
    result = result.model_copy(update={"operations": marked, "tide": "3", "locks": [{"id": "1", "job": 2.5}]})
    path = written(instance, result, own_folder / f"plan{suffix}")
    assert_alike(tg.read_result(instance, path), result)
    place = edit(path, result.operations[-1].job, start=-1)
    with pytest.raises(tg.InvalidScheduleError, match=f"^arrival: {place}: "):
        tg.check(instance, path)


@SUFFIXES
@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"start": "soon"}, r"column E \(start\): must be a whole"),
        ({"end": ""}, r"column F \(end\): the cell is empty"),
    ],
)
def test_a_bad_cell_is_named(cells, cause, suffix, tmp_path):
    instance, result = quay()
    place = edit(path := written(instance, result, tmp_path / f"plan{suffix}"), "C", **cells)
    with pytest.raises(tg.InputError, match=f"{place}, {cause}"):
        tg.check(instance, path)


def as_times(path, seconds_each, style, names=("start", "end")):
    """Format a list's times, after making each unit `seconds_each` long. In a CSV file, `style` formats the text."""
    if path.suffix == ".csv":
        header, *rows = rows_of(path)
        for row, at in ((row, header.index(name)) for row in rows for name in names if row[header.index(name)]):
            minutes, seconds = divmod(int(row[at]) * seconds_each, 60)
            row[at] = style.format(minutes // 60, minutes % 60, seconds)
        return save(path, [header, *rows])
    book = openpyxl.load_workbook(path)
    for title, *cells in (column for sheet in book for column in sheet.columns):
        for cell in cells if title.value in names else ():
            cell.value, cell.number_format = cell.value * seconds_each / 86400, style
    return book.save(path)


@pytest.mark.parametrize("names", [("start", "end"), ("end",)])
@pytest.mark.parametrize(
    ("suffix", "seconds_each", "style"),
    [
        *((".xlsx", each, style) for each in (1, 60, 3600, 86400) for style in ("h:mm:ss", "[h]:mm:ss", "h:mm")),
        (".xlsx", 1, "mm:ss"),
        (".csv", 1, "{:02}:{:02}:{:02}"),
        (".csv", 60, "{}:{:02}"),
    ],
)
def test_the_jobs_durations_show_the_unit_of_times_with_a_colon(suffix, seconds_each, style, names, tmp_path):
    instance, result = quay()
    as_times(path := written(instance, result, tmp_path / f"plan{suffix}"), seconds_each, style, names)
    assert_alike(tg.read_result(instance, path), result)


@pytest.mark.parametrize("seconds_each", [1, 86400])
@pytest.mark.parametrize("name", ["yard-3-containers", "port-3-calls", "mixed-cross-4-ships"])
def test_a_problem_in_seconds_needs_no_durations_to_read_a_time(name, seconds_each, tmp_path):
    instance = tg.example(name)
    result = tg.solve(instance, "rule")
    as_times(path := written(instance, result, tmp_path / "plan.xlsx"), seconds_each, "[h]:mm:ss")
    assert_alike(tg.read_result(instance, path), result)


@SUFFIXES
@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"C": {"start": "0:01:20", "end": "0:01:55"}}, r"\(start\): 0:01:20 needs a unit"),
        ({"C": {"end": "0:01:40"}, "A": {"end": "0:20:00"}}, "fit its job in seconds, but those of .*row 2 in minutes"),
        ({"C": {"end": "48:00:00"}}, "may be whole days, or a number"),
        ({"C": {"start": "0:00:00", "end": "0:00:00"}}, "every time is 0:00"),
        ({"C": {"end": "1:40:00"}, "A": {"end": "0:20:30"}}, "0:20:30 is not a whole number of minutes"),
    ],
)
def test_a_time_whose_unit_is_in_doubt_is_refused(cells, cause, suffix, tmp_path):
    instance, result = quay()
    path = written(instance, result, tmp_path / f"plan{suffix}")
    for job, changes in cells.items():
        edit(path, job, **changes)
    with pytest.raises(tg.InputError, match=cause):
        tg.check(instance, path)


def test_a_date_that_shows_only_its_time_is_refused(tmp_path):
    instance, result = quay()
    first = 45_000 * 86400
    edit(path := written(instance, result, tmp_path / "plan.xlsx"), "C", start=first, end=first + 20)
    as_times(path, 1, "h:mm:ss")
    with pytest.raises(tg.InputError, match="holds a date, but a work list counts from 0"):
        tg.check(instance, path)


def test_a_changed_duration_does_not_change_the_instance(tmp_path):
    instance, result = quay()
    edit(path := written(instance, result, tmp_path / "plan.csv"), "B", duration=15)
    with pytest.warns(UserWarning, match=r"row 3, column H \(duration\): 15 is ignored"):
        tg.check(instance, path)


def test_other_files_are_refused_with_their_cause(tmp_path, refused):
    instance, result = quay()
    instance.write(ship := tmp_path / "ship.xlsx")
    edit(path := written(instance, result, tmp_path / "plan.csv"), "A", **{"plan.format": 2})
    assert "format 2 is newer" in refused("check", ship, path)
    assert "this is an instance" in refused("check", ship, ship)
    assert "is for quay_crane" in refused("check", EXAMPLES / "agv-9-containers.json", CASES / "work-list.xlsx")
    path.write_text("machine,order,job,stage,start\nQC1,1,A,quay,0\n")
    assert "row 1: the header has no column end" in refused("check", ship, path)
    for name in ("work-list.xlsx", "work-list.csv"):
        assert "work list" in refused("solve", CASES / name)
        with pytest.raises(tg.InputError, match=r"tg\.read_result"):
            tg.Result.read(CASES / name)


@SUFFIXES
@pytest.mark.parametrize("name", ["quay-10-tasks", "mixed-cross-4-ships", "yard-3-containers"])
def test_a_damaged_list_gives_a_result_or_a_short_error(name, suffix, tmp_path):
    instance, result = example(name)
    instance, rng = tg.read(instance), random.Random(0)
    data = (path := written(instance, result, tmp_path / f"plan{suffix}")).read_bytes()
    refusals = 0
    warnings.simplefilter("ignore")
    for _ in range(150 if suffix == ".csv" else 15):
        at = rng.randrange(len(data))
        path.write_bytes(
            data[:at] + rng.choice([b"", b",", b'"', b"\n", b"-", b"9" * 30]) + data[at + rng.choice([0, 3, 10**6]) :]
        )
        try:
            tg.check(instance, path)
        except (tg.InputError, tg.InvalidScheduleError):
            refusals += 1
    assert refusals > 5


def test_a_search_starts_from_a_list_and_does_not_overwrite_it(tmp_path, refused):
    instance, result = quay()
    instance.write(tmp_path / "ship.json")
    path = written(instance, result, tmp_path / "plan.xlsx")
    assert tg.solve(instance, "search", time_limit=0.05, start=path).objective <= 100
    assert "is an input" in refused("solve", tmp_path / "ship.json", "--set", f"start={path}", "-o", path)


@pytest.mark.parametrize("option", ["--departure", "--cranes", "--layout"])
@pytest.mark.parametrize(("command", "name"), [("solve", "in.csv"), ("solve", "in"), ("convert", "in.json")])
def test_no_options_file_is_overwritten(command, name, option, own_folder, refused):
    (own_folder / name).write_text("kept")
    assert "is an input" in refused(command, FIRST, "--problem", "quay_crane", option, name, "-o", own_folder / name)
    assert (own_folder / name).read_text() == "kept"

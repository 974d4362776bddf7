"""What terminals' systems and planners' editors do to the files that they export."""

import gzip
import logging

import pytest

import terminal_gym as tg
from bay_plan_writer import Box, plan
from formats.sheet_files import CASES, quay, times, write, yard_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLAN = plan([Box("0020082", number="A1"), Box("0060002", number="A2")])


@pytest.fixture
def saved(tmp_path):
    def save(content, name="export.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("label", ["Total bay 1", "1 Total", "Subtotal", "Zwischensumme:"])
def test_a_subtotal_gives_a_warning(saved, label):
    with pytest.warns(UserWarning, match=rf'row 3, column A \(id\): "{label}" .* remove it if it holds sums'):
        quay(saved(f"id,bay,duration\nSummer,1,30\n{label},1,30\nTotally,3,5\n"))


def test_a_formula_that_keeps_leading_zeros_is_its_text(saved):
    (task,) = quay(saved('id,bay,duration\n="007",="01",30\n')).tasks
    assert (task.id, task.bay) == ("007", 1)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("bay,duration\n1,30\nbay,duration\n3,5\n", {}, "row 3: repeats the header"),
        ("bay  duration\n1    30\n", {}, "row 1 is lined up with spaces"),
        ("Bay No,duration\n1,30\n", {"columns": {"Bay No": "bay"}}, "comes second, as in --column bay=HEADER"),
        (b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n", {}, "a PDF document"),
        (gzip.compress(PLAN.encode(), mtime=0), {"port": "NLRTM"}, "a compressed file"),
        (PLAN.replace("'", "\u2019"), {"port": "NLRTM"}, "segment 1: no segment ends with '"),
    ],
    ids=["header", "spaces", "columns", "pdf", "gzip", "quotes"],
)
def test_a_refusal_names_its_cause(saved, content, options, cause):
    with pytest.raises(tg.InputError, match=cause):
        quay(saved(content), **options)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "pair",
    [
        (202503132330, 20250314000000),
        ("20250313T2330", "2025-03-13 24:00"),
        ("2025-03-13 2330", "Friday, 14 Mar 2025 0000"),
        ("Thu 13/03/2025 23:30", "Fri. 14.03.2025"),
    ],
)
def test_further_spellings_of_dates(tmp_path, suffix, pair):
    assert times(write(tmp_path / f"yard.{suffix}", yard_rows(pair))) == [(0, 1800)]


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (("8:30 AM", "1:30 PM"), "is a time of day; give it with its date"),
        (("13/03/25 08:30", 0), "has no year of four digits"),
        (("1970-01-01", "2025-03-01"), "too long after the earliest date, 1970-01-01"),
        (("2025-03-01", "9999-12-31 24:00"), "must be a date and time"),
    ],
)
def test_a_doubtful_date_is_refused(tmp_path, pair, cause):
    with pytest.raises(tg.InputError, match=cause):
        times(write(tmp_path / "yard.csv", yard_rows(pair)))


def test_numbers_that_all_look_like_dates_or_times_of_day_give_a_warning(tmp_path):
    for pair, kind in ((("0830", "1415"), "times of day"), ((20250301, 20250302), "dates")):
        with pytest.warns(UserWarning, match=f"such as {pair[0]} are read as numbers; if they are {kind}"):
            times(write(tmp_path / "yard.csv", yard_rows(pair)))
    for pair in ((1200, 1800), ("0830", "0990"), (20250301, 20251400)):
        assert times(write(tmp_path / "yard.csv", yard_rows(pair))) == [tuple(map(int, pair))]


def test_an_option_is_said_to_stay_in_seconds(caplog):
    with caplog.at_level(logging.INFO, "terminal_gym"):
        assert quay(CASES / "moves.csv", moves_per_hour=25, unit="minutes", travel_time="1").travel_time == 1
    assert "travel_time 1 is in seconds" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words", "moves"),
    [
        ("11+NLRTM", "11+RTM", 'segment 7: no move .* the port "RTM"', 1),
        ("11+NLRTM", "11+NLRTMAPM", 'segment 7: no move .* the port "NLRTMAPM"', 1),
        ("CN+A1", "CN+A1'EQD+CN+A1", '"A1" repeats segment 7, and is counted twice', 3),
    ],
)
def test_a_doubt_about_a_plans_moves_gives_a_warning(saved, old, new, words, moves):
    with pytest.warns(UserWarning, match=words):
        instance = quay(saved(PLAN.replace(old, new, 1), "plan.edi"), port="NLRTM")
    assert sum(task.moves for task in instance.tasks) == moves

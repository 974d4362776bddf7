"""Lists of jobs with move counts, sequences, a ship's bay numbers and names that have two spellings."""

import pickle

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import terminal_gym as tg
from support import ROOT
from terminal_gym.problems.quay_crane.ship_bays import ShipBays

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CASES = ROOT / "tests" / "cases"
QUAY = {"problem": "quay_crane", "cranes": 2}
UNLOADING = {"problem": "unloading", "cranes": 2, "trucks": 2}
TIMES = "quay_time,truck_time,yard_time"


@pytest.fixture
def read(tmp_path):
    def run(text, usual=QUAY, **options):
        (tmp_path / "jobs.csv").write_text(text)
        return tg.read(tmp_path / "jobs.csv", **usual | options)

    return run


def containers(header, *rows):
    return f"{header},{TIMES}\n" + "".join(f"{row},100,60,40\n" for row in rows)


def in_bays(bays):
    return "bay,duration\n" + "".join(f"{bay},10\n" for bay in bays)


def test_moves_and_a_rate_give_seconds():
    instance = tg.read(CASES / "moves.csv", **QUAY, moves_per_hour=25)
    assert [(task.moves, task.duration) for task in instance.tasks] == [(10, 1440), (25, 3600), (4, 576)]


@pytest.mark.parametrize("rate", [27.5, "27.5", "27,5"])
def test_each_task_is_rounded_and_not_each_move(read, rate):
    assert [task.duration for task in read("bay,moves\n1,1\n2,100\n", moves_per_hour=rate).tasks] == [131, 13091]


def test_moves_without_a_rate_name_the_option():
    with pytest.raises(tg.InputError, match=r"moves in place of duration; give moves_per_hour \(--moves-per-hour\)"):
        tg.read(CASES / "moves.csv", **QUAY)


@pytest.mark.parametrize("rate", [0, -3, 3601, True, "fast", float("nan"), [25]])
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(tg.InputError, match="moves_per_hour: "):
        tg.read(CASES / "moves.csv", **QUAY, moves_per_hour=rate)


@pytest.mark.parametrize(("moves", "rate"), [("0", 25), ("2.5", 25), ("", 25), ("4", 1e-9)])
def test_bad_moves_name_their_cell(read, moves, rate):
    with pytest.raises(tg.InputError, match=r"row 2, column B \(moves\)"):
        read(f"bay,moves\n1,{moves}\n", moves_per_hour=rate)


def test_with_a_rate_other_tables_times_become_seconds(read, tmp_path):
    (tmp_path / "cranes.csv").write_text("id,bay,ready (min)\nA,1,5\n")
    assert read("bay,moves\n1,10\n", moves_per_hour=25, cranes=tmp_path / "cranes.csv").cranes[0].ready == 300


def test_columns_that_happen_to_have_the_names_of_labels_stay_ignored(read):
    text = "bay,duration,moves,level,direction,ship bay\n1,131,n/a,3,east,x\n"
    assert read(text) == read("bay,duration\n1,131\n")


def test_a_rate_chooses_the_moves_over_the_durations(read):
    assert read("bay,duration,moves\n1,131,2\n", moves_per_hour=30).tasks[0].duration == 240


def test_labels_survive_files_and_are_left_out_when_absent(read, tmp_path):
    labelled = read("bay,moves\n01,2\n", moves_per_hour=30, bay_numbers="ship")
    for instance, columns in ((labelled, {"ship_bay", "moves"}), (read(in_bays([1])), set())):
        instance.write(tmp_path / "whole.xlsx")
        header = next(openpyxl.load_workbook(tmp_path / "whole.xlsx")["tasks"].values)
        assert set(header) == set(instance.to_dict()["tasks"][0]) == {"id", "bay", "duration"} | columns
        assert tg.read(tmp_path / "whole.xlsx") == instance


def test_a_task_that_was_pickled_without_labels_opens():
    task = tg.example("quay-10-tasks").tasks[0]
    old = pickle.loads(pickle.dumps(task))
    for name in ("ship_bay", "level", "direction", "moves"):
        del old.__dict__[name]
    assert pickle.loads(pickle.dumps(old)).ship_bay is None
    assert repr(task) == "Task(id='1', bay=1, duration=131)"


def test_a_sequence_orders_a_bay_by_number():
    instance = tg.read(CASES / "sequence.csv", **QUAY)
    assert instance.precedences == (("deck", "hold"), ("hold", "load"))
    assert [task.id for task in instance.tasks] == ["hold", "deck", "load", "aft"]


def test_ties_and_bays_without_a_sequence_keep_the_order_listed(read):
    instance = read("id,bay,duration,sequence\nb,1,5,2\nc,1,5,2\na,1,5,1.5\ny,2,5,\nx,2,5,\n")
    assert instance.precedences == (("a", "b"), ("b", "c"), ("y", "x"))


def test_a_gap_in_a_bays_sequence_is_refused(read):
    with pytest.raises(tg.InputError, match=r"row 3, column C \(sequence\): the cell is empty"):
        read("bay,duration,sequence\n1,5,1\n1,5,\n")


def test_given_precedences_win_over_a_sequence():
    assert tg.read(CASES / "sequence.csv", **QUAY, precedences=[("load", "deck")]).precedences == (("load", "deck"),)


def test_a_sequence_orders_the_lifts_and_the_tasks_of_unloading(read):
    instance = read(containers("id,task,bay,sequence", "d,H,1,10", "c,H,1,3", "b,D,1,2", "a,D,1,1"), UNLOADING)
    assert [container.id for container in instance.containers] == ["a", "b", "c", "d"]
    assert instance.precedences == (("D", "H"),)


def test_a_fault_in_a_sorted_list_names_its_own_row(read):
    with pytest.raises(tg.InputError, match=r"row 2\b.*missing field: block"):
        read(containers("bay,sequence,block", "1,2,", "1,1,B"), UNLOADING, yard_cranes=1)


def test_two_20_foot_bays_are_one_position():
    instance = tg.read(CASES / "ship-bays.csv", "quay_crane", cranes=3, bay_numbers="ship")
    assert [(task.bay, task.ship_bay) for task in instance.tasks] == [(1, "01"), (1, "03"), (2, "05")]
    assert tg.solve(instance, "search").objective == 121


def test_unloading_takes_ship_bays_too(read):
    by_bay = read(containers("bay", "01", "03", "05", "01"), UNLOADING, bay_numbers="ship")
    assert [(task.bay, task.ship_bay) for task in by_bay.tasks] == [(1, "01"), (1, "03"), (2, "05")]
    named = read(containers("task,bay", "A,01", "A,03", "B,14"), UNLOADING, bay_numbers="ship")
    assert [(task.bay, task.ship_bay) for task in named.tasks] == [(1, "01-03"), (4, "14")]
    with pytest.raises(tg.InputError, match=r'row 3, .*task "A" is in bay 3, not 5'):
        read(containers("task,bay", "A,03", "A,05"), UNLOADING, bay_numbers="ship")


def test_pairs_come_from_the_even_bays():
    instance = tg.read(CASES / "ship-bays-38-44.csv", **QUAY, bay_numbers="ship")
    assert [task.bay for task in instance.tasks] == [9, 9, 10, 10, 10, 11, 11, 11]


@pytest.mark.parametrize(
    "positions",
    [
        {2: 1, 14: 4},
        {10: 3, 13: 4, 15: 4, 18: 5},
        {1: 1, 4: 2, 7: 3, 9: 3},
        {3: 1, 5: 1, 8: 2},
        {1: 1, 3: 1, 44: 11, 47: 12, 49: 12},
        {38: 10, 41: 11, 44: 12},
        {38: 10, 43: 11, 45: 11, 48: 12},
        {38: 10, 41: 11, 43: 11, 48: 12},
    ],
)
def test_odd_bays_go_on_by_fours_and_empty_bays_keep_their_places(read, positions):
    assert [task.bay for task in read(in_bays(positions), bay_numbers="ship").tasks] == [*positions.values()]


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.randoms())
def test_a_ship_whose_even_bays_are_all_in_use_gets_its_true_positions(single_before, rng):
    true, bay = {}, 1
    for has_single in single_before:
        if has_single:
            true[bay], bay = max(true.values(), default=0) + 1, bay + 2
        covered = [bay + 1, *rng.sample([bay, bay + 2], rng.randint(0, 2))]
        true, bay = true | dict.fromkeys(covered, max(true.values(), default=0) + 1), bay + 4
    assert {bay: ShipBays(true).position(bay) for bay in true} == true


def test_even_bays_that_overlap_give_a_warning(read):
    with pytest.warns(UserWarning, match="02 and 04 both cover bay 03"):
        assert [task.bay for task in read(in_bays([1, 2, 3, 4, 5]), bay_numbers="ship").tasks] == [1, 1, 1, 2, 2]


def test_the_cranes_bays_are_ship_bays_too(read):
    window = {"start_bay": -1, "withdraw": 50, "end_bay": 7}
    cranes = [{"id": "A", "windows": [window]}, {"id": "B", "bay": 14}, {"id": "C", "bay": 22}]
    instance = read(in_bays([2, 14]), bay_numbers="ship", cranes=cranes, bays=18)
    first, second, third = instance.cranes
    assert (first.windows[0].start_bay, first.windows[0].end_bay, second.bay, third.bay) == (0, 2, 4, 6)
    assert (instance.bays, cranes[1]["bay"]) == (5, 14)


@pytest.mark.parametrize("bays", [(33, 34, 37, 38, 39, 43, 44, 45), (2, 6, 10, 14), (1, 2, 3, 6, 9, 11, 14, 22)])
def test_bays_that_look_like_a_ships_give_a_warning_unless_their_kind_is_stated(read, bays):
    for text, usual in ((in_bays(bays), QUAY), (containers("bay", *bays), UNLOADING)):
        with pytest.warns(UserWarning, match="bay_numbers"):
            instance = read(text, usual)
        assert tuple(task.bay for task in instance.tasks) == bays
        assert read(text, usual, bay_numbers="positions") == instance


def test_the_file_of_bays_38_and_44_gives_that_warning():
    with pytest.warns(UserWarning, match="bay_numbers"):
        assert len({task.bay for task in tg.read(CASES / "ship-bays-38-44.csv", **QUAY).tasks}) == 8


@pytest.mark.parametrize("bays", [range(1, 30), range(2, 30, 2), (1, 3, 5), (2, 6, 10), (2, 9, 14, 18, 21, 25)])
def test_plain_bays_give_no_warning(read, bays):
    assert [task.bay for task in read(in_bays(bays)).tasks] == list(bays)


def test_an_unknown_kind_of_bay_numbers_is_refused(read):
    with pytest.raises(tg.InputError, match=r"bay_numbers: .*positions.*ship"):
        read(in_bays([1]), bay_numbers="odd")


def test_two_spellings_of_a_task_are_both_quoted():
    with pytest.warns(UserWarning, match="spell them alike") as caught:
        assert len(tg.read(CASES / "task-spellings.csv", **UNLOADING).tasks) == 4
    first, second = (str(warning.message) for warning in caught)
    assert 'row 3, column A (task): "h1" is not taken for "H1" in row 2' in first
    assert '"7" is not taken for "07"' in second


@pytest.mark.parametrize(("one", "other"), [("B1", "B01"), ("B 1", "b1"), ("7", "7.0"), ("B1", "\uff221")])
def test_two_spellings_of_a_block_give_a_warning(read, one, other):
    with pytest.warns(UserWarning, match=r"\(block\).*spell them alike"):
        read(containers("bay,block", f"1,{one}", f"1,{other}"), UNLOADING)


def test_a_text_cell_with_a_trailing_space_is_not_silently_another_task(tmp_path):
    book = openpyxl.Workbook()
    for row in (["task", "bay", *TIMES.split(",")], ["H1", 1, 9, 9, 9], ["H1 ", 1, 9, 9, 9]):
        book.active.append(row)
    book.active["A3"].number_format = "@"
    book.save(tmp_path / "jobs.xlsx")
    with pytest.warns(UserWarning, match='"H1 " is not taken for "H1"'):
        tg.read(tmp_path / "jobs.xlsx", **UNLOADING)


def test_distinct_names_ids_and_names_that_the_options_define_give_no_warning(read):
    read(containers("id,task,bay", "7,1.01,1", "07,1.1,1", "a,10,1", "A,1,1", "b,100,1"), UNLOADING)
    yard = {"yard_cranes": [{"id": "Y", "blocks": ["a", "A"]}], "yard_setup": {"a": {"A": 5}}}
    assert read(containers("bay,block", "1,a", "1,A"), UNLOADING, **yard).blocks == ("a", "A")


def test_a_refusal_that_a_second_spelling_causes_quotes_both(read):
    yard = {"yard_cranes": 1, "block_travel": 1, "travel": {"QC1": {"B": 5}}}
    with pytest.raises(tg.InputError, match='"qc1" is not taken for "QC1"'):
        read("crane,block,quay_time,yard_time\nQC1,B,9,9\nqc1,B,9,9\n", {"problem": "agv_loading"}, agvs=1, **yard)

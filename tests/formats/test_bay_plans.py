"""BAPLIE bay plans as instances of quay cranes and of unloading."""

import logging
import random
import warnings
from collections import Counter
from contextlib import suppress
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import terminal_gym as tg
from bay_plan_writer import IDENTIFIERS, Box, interchange, message, plan
from support import ROOT
from terminal_gym.base.limits import MAX_JOBS, MAX_SEGMENTS, MAX_STOWED

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CASES = ROOT / "tests" / "cases"
OLD, WRAPPED = CASES / "baplie-1.5.edi", CASES / "baplie-2.2-wrapped.edi"
QUAY = {"problem": "quay_crane", "port": "NLRTM", "cranes": 2}
UNLOADING = QUAY | {"problem": "unloading", "trucks": 4}
ONE = plan([Box("0020082", number="A1")])
# For each position: its ship bays, and the containers on deck and in the hold.
SHIPS = {
    (OLD, "NLRTM"): {1: ("01-03", 2, 4), 2: ("05-07", 2, 0), 3: ("10", 0, 3), 10: ("38-39", 2, 1), 11: ("43-45", 2, 2)},
    (WRAPPED, "ESVLC"): {1: ("02", 2, 3), 2: ("05-07", 1, 4), 3: ("10", 3, 0), 4: ("13-15", 1, 2), 5: ("18", 3, 1)},
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")

    def run(arrival, usual=QUAY, *, leaving=None, **options):
        (folder / "plan.edi").write_bytes(arrival if isinstance(arrival, bytes) else arrival.encode())
        if leaving is not None:
            options["departure"] = folder / "departure.edi"
            options["departure"].write_text(leaving)
        return tg.read(folder / "plan.edi", **usual | options)

    return run


def work(instance):
    return {task.id: task.moves for task in instance.tasks}


def ids(instance):
    return [container.id for container in instance.containers]


@pytest.mark.parametrize(("file", "port"), SHIPS)
def test_each_position_has_its_deck_before_its_hold(file, port):
    expected = [
        (position, bays, level, count)
        for position, (bays, *counts) in SHIPS[file, port].items()
        for level, count in zip(("deck", "hold"), counts, strict=True)
        if count
    ]
    quay = tg.read(file, **QUAY | {"port": port}, moves_per_hour=25)
    assert [(task.bay, task.ship_bay, task.level, task.duration / 144) for task in quay.tasks] == expected
    unloading = tg.read(file, **UNLOADING | {"port": port})
    sizes = Counter(container.task for container in unloading.containers)
    assert [(task.bay, task.ship_bay, task.level, sizes[task.id]) for task in unloading.tasks] == expected
    both = [bays for bays, *counts in SHIPS[file, port].values() if all(counts)]
    order = tuple((f"{bays} deck discharge", f"{bays} hold discharge") for bays in both)
    assert quay.precedences == unloading.precedences == order


@pytest.mark.parametrize(
    ("file", "ports"), [(OLD, "NLRTM 18, DEHAM 8, BEANR 4"), (WRAPPED, "ESVLC 20, ITGOA 7, ESBCN 3")]
)
@pytest.mark.parametrize("port", [{}, {"port": "GBFXT"}, {"port": 5}])
def test_without_a_port_that_has_containers_the_ports_are_listed(file, ports, port):
    with pytest.raises(tg.InputError, match=f"port.*{ports}$"):
        tg.read(file, "quay_crane", cranes=2, **port)


def test_containers_keep_their_numbers_and_are_lifted_from_the_top():
    assert ids(tg.read(OLD, **UNLOADING))[2:6] == ["ZZZU1000376", "ZZZU1001114", "ZZZU1000000", "ZZZU1000740"]
    assert {"cell 0050102", "cell 0050104"} < set(ids(tg.read(WRAPPED, **UNLOADING | {"port": "es vlc"})))


def test_repeated_and_missing_numbers_are_told_apart_by_their_cells(read):
    boxes = [Box("0020084", number="A1"), Box("0020082", number="A1"), Box("0060082"), Box("0060082")]
    with pytest.warns(UserWarning, match='"A1" repeats'):
        instance = read(plan(boxes), UNLOADING)
    assert ids(instance) == ["A1 cell 0020084", "A1 cell 0020082", "cell 0060082", "cell 0060082 (2)"]


def test_the_assumed_times_are_named_and_can_be_set(read, caplog):
    with caplog.at_level(logging.INFO, "terminal_gym"):
        read(ONE), read(ONE, UNLOADING)
    for words in ("moves_per_hour 25", "quay_time 144; truck_time 95; yard_time 54", "travel_time 20", "seconds"):
        assert words in caplog.text
    caplog.clear()
    with caplog.at_level(logging.INFO, "terminal_gym"):
        instance = read(ONE, UNLOADING, moves_per_hour="30", truck_time="3:20", yard_time=7, travel_time=9, unit="s")
    container = instance.containers[0]
    assert (container.quay_time, container.truck_time, container.yard_time, instance.travel_time) == (120, 200, 7, 9)
    assert "_time" not in caplog.text


def test_the_cranes_start_spread_along_the_work_or_at_given_ship_bays(read):
    text = plan([Box(f"{bay:03}0082") for bay in range(18, 66, 4)])
    assert [crane.bay for crane in read(text, cranes=3).cranes] == [5, 9, 13]
    assert [crane.bay for crane in read(ONE, cranes=3, safety_margin=2).cranes] == [1, 4, 7]
    assert read(text, cranes='[{"id": "A", "bay": 22}]').cranes[0].bay == 6


def test_yard_cranes_share_one_block(read):
    assert read(ONE, UNLOADING, yard_cranes=2).blocks == ("yard",)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"port": "NLRTM"}, "needs --problem quay_crane or --problem unloading$"),
        (QUAY | {"problem": "yard_storage"}, "not yard_storage"),
        ({"problem": "quay_crane", "port": "NLRTM"}, "give --cranes"),
        (QUAY | {"problem": "unloading"}, "give --trucks"),
        (QUAY | {"tasks": []}, 'unknown option "tasks"'),
        (QUAY | {"departur": "x"}, 'did you mean "departure"'),
        (QUAY | {"departure": 3}, "departure: must be the path"),
        (QUAY | {"departure": CASES / "moves.csv"}, "departure: .*moves.csv: not an EDIFACT file"),
        (QUAY | {"departure": CASES / "none.edi"}, "departure: .*cannot read"),
        (QUAY | {"safety_margin": -1}, "safety_margin: must be at least 0"),
        (UNLOADING | {"departure": OLD}, "unloading has no loads"),
        (UNLOADING | {"quay_time": 0}, "quay_time: must be at least 1"),
        (UNLOADING | {"quay_time": 9, "moves_per_hour": 9}, "not both"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.read(OLD, **options)


@pytest.mark.parametrize("version", ["1.5", "2.2", "3.1"])
def test_a_cell_may_hold_two_containers_for_different_ports(read, version):
    lines = message([Box("0020082", "DEHAM", "A1"), Box("0020082", number="A2")], version)
    del lines[max(index for index, line in enumerate(lines) if line.startswith("LOC+147"))]
    assert ids(read(interchange(lines), UNLOADING)) == ["A2"]


def test_a_second_container_in_a_cell_shares_the_ports_before_it(read):
    assert ids(read(ONE.replace("UNT", "EQD+CN+A2'EQA+CN+A3'UNT"), UNLOADING)) == ["A1", "A2"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0020082", "020082"),
        (":SMDG22", ""),
        ("LOC+11", "LOC+12"),
        ("MEA", "FTX+AAA+++SHIPPER'S OWN'MEA"),
        ("UNT+13", "UNT+15"),
        ("UNZ+1+1'", ""),
        ("UNB+UNOA:2+SENDER+RECEIVER+250301:0800+1'", ""),
    ],
)
def test_senders_habits_do_no_harm(read, old, new):
    assert old in ONE
    assert read(ONE.replace(old, new)) == read(ONE)


def test_a_plan_may_be_split_into_messages_but_a_file_holds_one_plan(read):
    first, second = message([Box("0020082")]), message([Box("0020084")])
    assert work(read(interchange(first, second))) == {"02 deck discharge": 2}
    with pytest.raises(tg.InputError, match="segment 15: a second bay plan"):
        read(interchange(first, first))
    with pytest.raises(tg.InputError, match=r"segment 17: .*different ships"):
        read(interchange(first, message([], code="ZZZZ2")))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("EQD+CN+B2", "EQD+BB+B2", "segment 14: no move .* not a container"),
        ("EQD+CN+B2", "RFF+BM", "segment 14: no move .* not a container"),
        ("LOC+11+NLRTM", "LOC+11+", "segment 7: no move .* no port of discharge"),
    ],
)
def test_cargo_that_is_left_out_gives_a_warning(read, old, new, words):
    with pytest.warns(UserWarning, match=words):
        instance = read(plan([Box("0020082", number="B1"), Box("0020084", number="B2")]).replace(old, new, 1))
    assert work(instance) == {"02 deck discharge": 1}


def test_a_message_that_has_lost_its_middle_gives_a_warning(read):
    with pytest.warns(UserWarning, match="UNT counts 500 segments, but the message has only 13"):
        read(ONE.replace("UNT+13", "UNT+500"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BAPLIE", "MOVINS", 'segment 2: .*"MOVINS"'),
        ("SMDG22", "SMDG30", 'segment 2: BAPLIE version "SMDG30"'),
        ("0020082", "2A82", 'segment 7: "2A82" is not a cell'),
        ("0020082", "0000082", "segment 7: .* is not a cell"),
        ("LOC+147", "L0C+147", 'segment 7: damaged; "L0C"'),
        ("LOC+147", "LOC+14", "segment 13: EQD comes before any cell"),
        ("UNT+13+1'", "", "segment 14: the message is cut short"),
        ("UNH", "UNG", "segment 5: LOC stands outside a message"),
    ],
)
def test_a_bad_plan_is_refused_with_its_segment(read, old, new, cause):
    with pytest.raises(tg.InputError, match=cause):
        read(ONE.replace(old, new))


def test_another_message_is_refused_by_its_type(refused):
    assert "COARRI" in refused("solve", CASES / "not-a-bay-plan.edi", "--problem", "unloading", "--cranes", 2)


def test_a_plan_that_ends_anywhere_before_its_trailer_is_cut_short(read):
    for length in range(4, ONE.index("'\nUNZ") + 1):
        with pytest.raises(tg.InputError, match=r"segment \d+: the file is cut short"):
            read(ONE[:length])


@pytest.mark.slow
def test_the_limits_are_stated(read):
    with pytest.raises(tg.InputError, match=rf"segment \d+: the containers pass the limit of {MAX_STOWED:,}"):
        read(plan([Box("0020082")] * (MAX_STOWED + 1)))
    with pytest.raises(tg.InputError, match=rf"segment \d+: the segments pass the limit of {MAX_SEGMENTS:,}"):
        read(ONE + "'" * MAX_SEGMENTS)
    with pytest.raises(tg.InputError, match="the lines pass the limit"):
        read(ONE + "\n" * 4 * MAX_SEGMENTS)
    with pytest.raises(tg.InputError, match=f"containers pass the limit of {MAX_JOBS:,} for unloading"):
        read(plan([Box("0020082")] * (MAX_JOBS + 1)), UNLOADING)


STAYS = Box("0060002", "DEHAM", "S1")
ARRIVAL = [Box("0020082", number="D1"), Box("0010002", number="D2"), STAYS]
LOADS = [Box(cell, "DEHAM", f"L{cell}", "NLRTM") for cell in ("0020082", "0020084", "0030002")]


def test_a_departure_plan_adds_the_loads_in_the_order_of_work(read):
    instance = read(plan(ARRIVAL, "1.5"), leaving=plan([*LOADS, STAYS], "3.1"))
    order = [f"01-03 {step}" for step in ("deck discharge", "hold discharge", "hold load", "deck load")]
    assert work(instance) == dict(zip(order, (1, 1, 1, 2), strict=True))
    assert instance.precedences == tuple(pairwise(order))
    assert [task.direction for task in instance.tasks] == ["discharge", "discharge", "load", "load"]


@pytest.mark.parametrize(("before", "after"), [("S1", "S1"), ("", ""), ("", "S1"), ("TBN", "TBN")])
def test_a_restow_is_a_discharge_and_a_load(read, before, after):
    def ship(number, cell):
        return [Box(cell, "DEHAM", number), Box("0140002", "DEHAM", number.replace("1", "2"))]

    instance = read(plan([ARRIVAL[0], *ship(before, "0060002")]), leaving=plan(ship(after, "0100082")[::-1]))
    assert work(instance) == {"02 deck discharge": 1, "06 hold discharge": 1, "10 deck load": 1}


def restowing(read, *cells, **options):
    """Read a call with one discharge in bay 02, and a restow from the first cell of a pair to the second."""
    before, after = ([Box(pair[side], "DEHAM", f"R{at}") for at, pair in enumerate(cells)] for side in (0, 1))
    return read(plan([ARRIVAL[0], *before]), leaving=plan(after), **options)


def test_a_restows_load_waits_for_its_discharge(read):
    across, within = ("0060002", "0300082"), ("0170082", "0190002")
    assert restowing(read, across, ("0060004", "0300084"), within).precedences == (
        ("17-19 deck discharge", "17-19 hold load"),
        ("06 hold discharge", "30 deck load"),
    )
    with pytest.warns(UserWarning, match='replaces the waits .* "30 deck load" for "06 hold discharge"'):
        assert restowing(read, across, precedences=[]).precedences == ()


@pytest.mark.parametrize("solver", ["rule", "ga", "search", pytest.param("ppo", marks=pytest.mark.slow)])
def test_solvers_keep_the_waits_of_restows_that_cross(read, solver):
    cells = [("0020084", "0300084"), ("0020086", "0300086"), ("0300088", "0020088")]
    instance = restowing(read, *cells)
    result = tg.solve(instance, solver)
    at = {operation.job: operation for operation in result.operations}
    assert at["30 deck load"].start >= at["02 deck discharge"].end
    assert at["02 deck load"].start >= at["30 deck discharge"].end
    assert result.objective == 5 * 144  # three lifts in bay 02, and then two in bay 30


def test_a_container_from_an_earlier_call_at_the_port_is_not_loaded_again(read):
    assert work(read(plan([ARRIVAL[0], LOADS[2]]), leaving=plan([LOADS[2]]))) == {"02 deck discharge": 1}


def test_a_call_may_have_only_loads(read):
    assert work(read(plan([]), leaving=plan(LOADS[:2]))) == {"02 deck load": 2}


@pytest.mark.parametrize(
    ("departure", "words"),
    [
        (LOADS, "segment 21: no move .* no place in the departure plan"),
        ([*LOADS, STAYS, Box("0100002", "BEANR", "X1")], "departure plan's segment 35: .* no place in the arrival"),
        ([*LOADS, STAYS, ARRIVAL[1]], 'departure plan\'s segment 35: 1 container for "NLRTM" still on board'),
    ],
)
def test_plans_that_do_not_add_up_give_a_warning(read, departure, words):
    with pytest.warns(UserWarning, match=words):
        assert sum(work(read(plan(ARRIVAL), leaving=plan(departure))).values()) == 5


@pytest.mark.parametrize(
    ("arrival", "departure", "cause"),
    [
        ([*LOADS, STAYS], ARRIVAL, "wrong way round"),
        ([*LOADS, STAYS], [STAYS], "wrong way round"),
        (ARRIVAL, ARRIVAL, "from before the call"),
        ([STAYS], [STAYS], "no container is discharged or loaded .* DEHAM 1"),
    ],
)
def test_plans_that_are_not_before_and_after_the_call_are_refused(read, arrival, departure, cause):
    with pytest.raises(tg.InputError, match=cause):
        read(plan(arrival), leaving=plan(departure))


@pytest.mark.parametrize("version", ["1.5", "2.2"])
def test_plans_of_different_ships_are_refused(read, version):
    for ship in ({"code": "ZZZZ2"}, {"code": "9000001", "name": "EXAMPLE TWO"}, {"code": "", "name": "OTHER"}):
        with pytest.raises(tg.InputError, match=r"segment 4: the plans are of different ships.*EXAMPLE ONE"):
            read(plan(ARRIVAL, version), leaving=plan([STAYS], **ship))
    for ship in ({"code": "9000001", "name": "MV Example-One"}, {"name": "EXAMPLE 1"}):
        assert len(read(plan(ARRIVAL, version), leaving=plan([STAYS], **ship)).tasks) == 2


def test_an_old_plan_may_name_its_ship_as_later_versions_do(read):
    with pytest.raises(tg.InputError, match="different ships"):
        read(plan(ARRIVAL).replace(IDENTIFIERS["2.2"], IDENTIFIERS["1.5"]), leaving=plan([STAYS], code="ZZZZ2"))


CELLS = st.tuples(st.integers(1, 24), st.integers(-1, 1), st.integers(0, 9), st.sampled_from([2, 8, 22, 70, 82, 94]))
FATES = st.sampled_from(["discharge", "load", "stay"])


@given(st.dictionaries(CELLS, FATES, max_size=40), st.sampled_from([*IDENTIFIERS]), st.booleans(), st.randoms())
def test_random_plans_are_read_back(read, fates, version, numbered, rng):
    fates = [*(fates | {(3, 0, 0, 82): "discharge"}).items()]
    rng.shuffle(fates)
    arrival, departure, expected = [], [], Counter()
    for index, ((position, side, row, tier), fate) in enumerate(fates):
        cell, number = f"{4 * position - 2 + side:03}{row:02}{tier:02}", f"ZZZU {index:07}" * numbered
        box = Box(cell, "NLRTM" if fate == "discharge" else "DEHAM", number, "NLRTM" if fate == "load" else "SGSIN")
        arrival += [box] * (fate != "load")
        departure += [box] * (fate != "discharge")
        if fate != "stay":
            expected[position, "deck" if tier > 22 else "hold", fate] += 1
    text = plan(arrival, version, between=rng.choice(["", "\r\n", "\t"]))
    instance = read(text, leaving=plan(departure, version), moves_per_hour=30)
    assert {(task.bay, task.level, task.direction): task.duration / 120 for task in instance.tasks} == expected
    numbers = [box.number.replace(" ", "") or f"cell {box.cell}" for box in arrival if box.bound_for == "NLRTM"]
    assert sorted(ids(read(text, UNLOADING))) == sorted(numbers)


@pytest.mark.parametrize(("file", "port"), SHIPS)
def test_a_damaged_plan_gives_an_instance_or_an_input_error(read, file, port):
    rng, refusals = random.Random(0), 0
    for _ in range(300):
        data = bytearray(file.read_bytes())
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(min(len(data), rng.choice([20, 200, len(data)])))
            data[start : start + rng.choice([0, 1, 1, 30])] = rng.choices(b"+:'?09AU \n\0\xff", k=rng.randint(0, 2))
        refusals += 1
        with warnings.catch_warnings(action="ignore"), suppress(tg.InputError):
            read(bytes(data), rng.choice([QUAY, UNLOADING]), port=port)
            refusals -= 1
    assert 30 < refusals < 270


@pytest.mark.parametrize(
    ("options", "expected"),
    [(["quay_crane"], {"01-03", "43-45"}), (["unloading", "--trucks", 8], {"=1*1", "ZZZU1000376"})],
)
def test_one_command_leads_from_a_plan_to_a_work_list(cli, tmp_path, options, expected):
    file, out = tmp_path / "plan.edi", tmp_path / "plan.xlsx"
    file.write_text(OLD.read_text().replace("ZZZU 1000000", "=1*1"))
    words = ("--port", "NLRTM", "--cranes", 4, "--solver", "rule", "-o", out)
    assert cli("solve", file, "--problem", *options, *words)[0] == 0
    cells = [cell for sheet in openpyxl.load_workbook(out) for row in sheet.iter_rows() for cell in row]
    assert expected <= {cell.value for cell in cells if cell.data_type == "s"}


@pytest.mark.parametrize("text", ["UN", "bay,duration\n1,10\n"])
def test_a_port_for_a_file_that_is_no_plan_is_refused_with_that_cause(text, read):
    with pytest.raises(tg.InputError, match="port: only a bay plan takes this option, and this file is not EDIFACT"):
        read(text)

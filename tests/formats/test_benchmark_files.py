"""The public formats of quay-crane and block-relocation instances."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import terminal_gym as tg
from terminal_gym.registry import all_problems

CASES = Path(__file__).parents[1] / "cases"
GUIDE = Path(__file__).parents[2] / "docs/guides/benchmark-files.md"
EXAMPLES = re.findall(r"```text\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)
OPL, JSON, BRACKET, KIM_PARK, COUNTED, LABELLED = EXAMPLES
VESSEL = json.loads(JSON)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return tg.read(tmp_path / "file.txt", **options)

    return write_and_read


def vessel(**fields):
    return json.dumps(VESSEL | fields)


@pytest.mark.parametrize(
    ("name", "precedences", "optimum"),
    [
        ("kim-park.txt", (("2", "1"),), 67),
        ("bracket-wrapped-number.txt", (("1", "2"), ("10", "11"), ("11", "12")), 176),
        ("bracket-stray-marks.txt", (("1", "2"), ("10", "11"), ("11", "12")), 176),
    ],
)
def test_a_vessel_has_its_optimum(name, precedences, optimum):
    instance = tg.read(CASES / name)
    assert instance.precedences == precedences
    assert tg.solve(instance, "search").objective == optimum


@pytest.mark.parametrize(
    ("name", "height", "rehandles"),
    [("relocation-three-numbers.txt", 4, 5), ("relocation-groups.bay", 5, 2), ("relocation-width-height.bay", 4, 2)],
)
def test_a_bay_has_its_fewest_rehandles(name, height, rehandles):
    instance = tg.read(CASES / name)
    result = tg.solve(instance, "exhaustive")
    assert (instance.bays[0].height, len(instance.containers)) == (height, 7)
    assert (result.objective, result.status) == (rehandles, "optimal")


@pytest.mark.parametrize(
    "text",
    [
        OPL.replace("t = 1", "t = [1, 1]"),
        JSON,
        vessel(t=1),
        BRACKET,
        BRACKET.replace("] ", "].\n").replace("[1,2]", "[1,2>;"),
        BRACKET.replace(",", "\n"),
        BRACKET.replace("30,12", "30\n12"),
        BRACKET.replace("30", "3\n0").replace("25", "2\n5"),
        KIM_PARK,
        KIM_PARK.replace("\n", " ;\n\n").replace("[[1,2]]", "[\n [1, 2],\n]").replace("12", "1\n2"),
    ],
)
def test_each_form_gives_the_same_vessel(text, read):
    instance = read(text)
    assert instance == read(OPL)
    assert [(task.bay, task.duration) for task in instance.tasks] == [(1, 30), (1, 12), (4, 25)]


@pytest.mark.parametrize("width", range(1, 40))
def test_bracket_lists_may_be_wrapped_at_any_width(width, read):
    text = (
        "[12,14,2,0,2,10,1][20,35,10,15,140,25,30,10,20,45,15,30][1,1,2,2,2,3,3,10,11,14,14,14][0,15][1,13][1,2][11,12]"
    )
    assert read("\n".join(re.findall(f".{{1,{width}}}", text))) == read(text)


def test_a_wrapped_number_is_joined_under_a_wrong_header(read):
    with pytest.warns(UserWarning, match="header says 9 tasks but 3"):
        assert read(BRACKET.replace("[3,", "[9,").replace("30", "3\n0")) == read(OPL)


@pytest.mark.parametrize("none", ["[]", "[[]]"])
def test_kim_and_parks_lists_may_have_no_precedence(none, read):
    assert read(KIM_PARK.replace("[[1,2]]", none)) == read(vessel(Phi=[]))


def test_tasks_of_duration_0_are_left_out_and_the_order_through_them_is_kept(read):
    pairs = {"Phi": [[1, 3], [3, 2], [2, 4], [2, 5], [5, 6]], "Psi": [[2, 6], [4, 5]]}
    with pytest.warns(UserWarning, match="left out tasks 2, 3, 6 of duration 0"):
        instance = read(vessel(n=6, p=[7, 0, 0, 8, 9, 0], l=[1] * 6, **pairs))
    assert [(task.id, task.duration) for task in instance.tasks] == [("1", 7), ("4", 8), ("5", 9)]
    assert (instance.precedences, instance.exclusions) == ((("1", "4"), ("1", "5")), (("4", "5"),))


@pytest.mark.parametrize(
    "text",
    [
        LABELLED,
        "Label : BF 1\n" + LABELLED.replace("Tiers:", "HEIGHT\t:").replace("Stacks", "width").replace(" ", "   "),
        "# a bay\n\n" + COUNTED.replace(" ", "\t"),
    ],
)
def test_each_form_gives_the_same_bay(text, read):
    instance = read(text)
    assert instance == read(COUNTED)
    assert (instance.bays[0].height, instance.bays[0].stacked) == (4, (("1#2", "3#1", "2"), (), ("3#2", "1#1")))
    assert [container.due for container in instance.containers] == [1, 1, 2, 3, 3]


def test_priorities_may_start_at_0(read):
    result = tg.solve(read("2 3\n2 0 2\n1 1\n"), "rule")
    assert [move.job for move in result.operations if move.stage == "retrieve"] == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (vessel(t=[1, 2]), "t: all cranes must have the same travel time"),
        (vessel(t=[]), "t: must be one number"),
        (vessel(p=[30, False, 25]), "p: must be one list of numbers"),
        (vessel(Phi=[1, 2]), "Phi: must be a list of pairs"),
        (vessel(Psi=[[1, 2.5]]), "Psi: [1, 2.5] is not a pair"),
        (vessel(Phi=[[1, 10**400]]), "precedences"),
        (vessel(Psy=[]), '"Psy": unknown field'),
        (vessel(p=[0, 0, 0]), "every task has the duration 0"),
        (vessel(p=[30, 0, 25], Phi=[[2, 9]]), 'unknown task "9"'),
        (vessel(p=[30, 0, 25], Phi=[[1, 2], [2, 1]]), "a cycle"),
        (BRACKET.replace("1,0,2", "1,2"), "header of 7 numbers"),
        (BRACKET.replace("[0,0] [1,3]", ""), "found 4 lists"),
        ("[4,4,3,0,2,1,1][5,6,7,8][1,1,1,4]\n[1,2][1,3][2,3]", "line 2: the lists of the cranes' ready times"),
        (KIM_PARK.replace("[[1,2]]\n", ""), "Kim and Park's format needs"),
        (KIM_PARK.replace("[[1,2]]\n[0,0]\n[1,3]", "[[1,2],[1,3],[2,3]"), "line 8: [ and ] do not pair up"),
        (KIM_PARK.replace("[1,2]", "[1,2,3]"), "line 8: [1, 2, 3] is not a pair"),
        (KIM_PARK.replace("[1,3]", "[1,x]"), 'line 10: "x" is not a number'),
        (COUNTED.replace("3 4 5", "3 2 5"), "line 2: the stack's 3 containers pass the height limit of 2"),
        (LABELLED.replace("Tiers: 4\n", ""), 'no line "Tiers:" or "Height:"'),
        (LABELLED.replace("Tiers: 4", "Tiers: 4\nHeight: 5"), 'line 2: "Tiers" is given twice'),
        (LABELLED.replace("Stack 1", "Stack 0"), 'line 5: "Stack 0" is given twice'),
        (LABELLED.replace("Stack 1:\n", ""), "promises 3 stacks and 5 containers, but 2 and 5 follow"),
        (LABELLED + "end", 'line 7: "end" is not a stack'),
        ("2 2 4\n2 0 1\n2 2 3\n", "leave no room"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_broken_file_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(tg.InputError, match=re.escape(cause)):
        read(text)


@pytest.mark.parametrize("text", EXAMPLES)
def test_only_one_format_claims_a_file(text):
    assert sum(known.matches(text) for problem in all_problems() for known in problem.text_formats) == 1


@pytest.mark.parametrize("title", ["", "2025 03 04", "12\t7", "5", "[2025-03-04] Anna", "vessel=Anna;", "Stacks: 4"])
def test_a_list_of_jobs_in_a_text_file_is_no_benchmark(title, read):
    text = f"{title}\nbay;duration\n1;131\n2;190\n"
    assert [task.duration for task in read(text, problem="quay_crane", cranes=1).tasks] == [131, 190]
    with pytest.raises(tg.InputError, match="a list of jobs needs its problem"):
        read(text)


@pytest.mark.parametrize("text", EXAMPLES)
def test_a_damaged_file_gives_an_instance_or_an_input_error(text, read):
    random = np.random.default_rng(0)
    pieces = ["", "0", "1e999", "-1", "9" * 30, "null", "[]", "²", *'[]<>{}:;,.#="\n ']
    damaged = [text[:end] for end in range(len(text))]
    for start, length in random.integers([len(text), 4], size=(300, 2)):
        damaged.append(text[:start] + random.choice(pieces) + text[start + length :])
    for one in damaged:
        with warnings.catch_warnings(action="ignore"), suppress(tg.InputError):
            assert read(one).problem in ("quay_crane", "yard_storage")

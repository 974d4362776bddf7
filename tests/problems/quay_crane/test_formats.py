import pytest

import terminal_gym as tg

QCSPGEN = """/* Four tasks; n = 9 */
n = 4; b = 5;
//i =   1, 2, 3, 4
  p = [30,20, 8,11];
  l = [ 1, 3, 3, 5];
Phi = {< 2, 3>};
Psi = {<1,4>};
q = 2; r = [0, 7]; l0= [1, 3];
t = 2; s = 1;
"""
BRACKET = "[4,5,1,1,2,2,1]\n[30,20,8,11\n][1,3,3,5]\n\n[0,7][1,3] [2,3][1,4]"
EXPECTED = {
    "format": 1,
    "problem": "quay_crane",
    "name": "vessel",
    "bays": 5,
    "travel_time": 2,
    "safety_margin": 1,
    "tasks": [
        {"id": str(number), "bay": bay, "duration": duration}
        for number, bay, duration in ((1, 1, 30), (2, 3, 20), (3, 3, 8), (4, 5, 11))
    ],
    "cranes": [{"id": "QC1", "bay": 1, "ready": 0}, {"id": "QC2", "bay": 3, "ready": 7}],
    "precedences": [["2", "3"]],
    "exclusions": [["1", "4"]],
}


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / "vessel.json"  # the content decides, not the name
        path.write_text(text, newline="\r\n")
        return path

    return write


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [QCSPGEN, BRACKET, BRACKET.replace("[2,3][1,4]", "[1,2][0,3]")])
def test_each_format_converts_to_the_same_json(text, file, cli, tmp_path):
    assert cli("convert", file(text), "-o", tmp_path / "out.json")[::2] == (0, "")
    assert tg.read(tmp_path / "out.json").to_dict() == EXPECTED


@pytest.mark.parametrize("pair", ["[1,2]", "[2,3]"])
def test_a_precedence_within_one_bay_tells_where_counting_starts(pair, file):
    assert tg.read(file(f"[4,5,1,0,2,2,1][30,20,8,11][1,3,3,5][0,7][1,3]{pair}")).precedences == (("2", "3"),)


def test_the_lists_override_a_wrong_header_with_a_warning(file, cli):
    path = file(BRACKET.replace("[4,5,1,1,2,", "[4,5,1,1,6,"))
    with pytest.warns(UserWarning, match="header says 6 cranes but 2 are listed"):
        assert tg.read(path).to_dict() == EXPECTED
    assert cli("convert", path)[2].startswith(f"warning: {path}: the header")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BRACKET[:-2], "line 5: [ and ] do not pair up"),
        (BRACKET + " end", 'unexpected "end"'),
        (BRACKET.replace("30", "3O"), 'line 2: "3O" is not a number'),
        (BRACKET.replace("30", "30.5"), "whole number"),
        (BRACKET.replace("30,", "30,,"), "not a number"),
        (BRACKET.replace("30,", ""), "3 durations but 4 task bays"),
        (BRACKET.replace("[1,4]", "[1,9]"), 'unknown task "9"'),
        (BRACKET.replace("[1,4]", "[1,4,2]"), "not a pair"),
        (BRACKET.replace("[1,4]", ""), "cannot be told apart"),
        ("[4,5,1]", "header of 7 numbers"),
        (QCSPGEN.replace("t = 2;", ""), "t: missing field"),
        (QCSPGEN.replace("Psi", "Psy"), '"Psy": unknown field'),
        (QCSPGEN + "s = 2;", "twice"),
        (QCSPGEN.replace("[0, 7]", "[0]"), "1 ready times but 2 start bays"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_broken_file_is_refused(text, cause, file, refused):
    assert cause in refused("convert", file(text))

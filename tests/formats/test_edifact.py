"""The syntax of EDIFACT, however a file was saved."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydifact.control import Characters
from pydifact.parser import Parser
from pydifact.tokenizer import Tokenizer

import terminal_gym as tg
from bay_plan_writer import Box, plan
from terminal_gym.formats.edifact import is_edifact, segments

PLAIN = plan([Box("0020082", number="ZZZU1000000"), Box("0050102")], name="EXAMPLE")
FLAT = PLAIN.replace("\n", "")


def wrapped(text, width, line_end="\r\n"):
    return line_end.join(text[start : start + width] for start in range(0, len(text), width))


def values(data):
    return [(one.tag, [[one.value(i, j) for j in range(5)] for i in range(8)]) for one in segments(data)]


SAVED = {
    "one line": FLAT.encode(),
    "old Mac lines": PLAIN.replace("\n", "\r").encode(),
    "tabs": PLAIN.replace("\n", "\t").encode(),
    "padded lines": "".join(line.ljust(80) + "\r\n" for line in PLAIN.splitlines()).encode(),
    "a padded UNA": ("UNA:+.? '".ljust(80) + "\r\n" + PLAIN).encode(),
    "wrapped": wrapped("UNA:+.? '" + FLAT, 11).encode(),
    "wrapped and padded": wrapped(FLAT, 20, "  \n ").encode(),
    "a trimmed UNA on its line": ("UNA:+.?'\n" + PLAIN).encode(),
    "blank lines": ("\n \r\n\t" + PLAIN.replace("\n", "\n\n")).encode(),
    "an e-mail's head": ("Subject: plan\n\n" + PLAIN).encode(),
    "end-of-file marks": PLAIN.encode() + b"\x1a\0\0",
    "other signs": ("UNA>*,! ~\n" + PLAIN.translate(str.maketrans(":+'", ">*~"))).encode(),
    "level B's signs": PLAIN.translate(str.maketrans(":+'", "\x1f\x1d\x1c")).encode(),
    "no release sign": ("UNA:+.  '" + PLAIN).encode(),
    "a trimmed UNA": ("UNA:+.?'" + PLAIN).encode(),
    "line ends as the sign": ("UNA:+.? \r\n" + PLAIN.replace("'\n", "\r\n")).encode(),
} | {
    encoding: ("\n" + PLAIN).encode(encoding)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
}


@pytest.mark.parametrize("way", SAVED)
def test_the_segments_do_not_depend_on_how_the_file_was_saved(way):
    assert is_edifact(SAVED[way])
    assert values(SAVED[way]) == values(PLAIN.encode())


@pytest.mark.parametrize("text", ["", "UNA,bay,duration\n", "UNA,,,,,,\nbay,duration\n", '{"name": "UNB+UNOA:2+"}'])
def test_other_files_are_not_taken_for_edifact(text):
    assert not is_edifact(text.encode())


def test_a_segments_number_is_its_line():
    text = "UNA:+.? '\n" + PLAIN
    assert all(text.splitlines()[one.number - 1].startswith(one.tag) for one in segments(text.encode()))


def test_a_sign_with_two_meanings_is_refused():
    with pytest.raises(tg.InputError, match="segment 1: UNA gives one sign two meanings"):
        list(segments(("UNA++.? '" + PLAIN).encode()))


WORDS = st.text("Aé1:+?'*~", min_size=1, max_size=6)
BODIES = st.lists(st.lists(st.lists(WORDS, min_size=2, max_size=3), min_size=1, max_size=3), min_size=1, max_size=4)


@given(BODIES, st.sampled_from([":+.? '", "*~.+ :"]), st.integers(10, 90))
def test_released_signs_are_read_as_pydifact_reads_them(bodies, signs, width):
    part, element, _, release, _, end = signs

    def released(word):
        return "".join(release * (letter in (part, element, release, end)) + letter for letter in word)

    text = "".join(element.join(["UNH", *(part.join(map(released, parts)) for parts in body)]) + end for body in bodies)
    tokens = Tokenizer().get_tokens(text, Characters.from_str("UNA" + signs))
    expected = [raw[1:] for raw in Parser().convert_tokens_to_raw_segments(tokens)]
    found = segments(wrapped("UNA" + signs + text, width).encode())
    assert expected == [
        [[one.value(i, j) for j in range(len(parts))] for i, parts in enumerate(body)]
        for one, body in zip(found, bodies, strict=True)
    ]

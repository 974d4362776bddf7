"""Splits an EDIFACT interchange into its segments.

pydifact walks through a file letter by letter, and needs over 4 s for a bay plan of 15,000 containers. This module
splits whole strings instead, and the tests hold it to pydifact's results.
"""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from terminal_gym.base.limits import MAX_SEGMENTS
from terminal_gym.errors import InputError

_HEAD_BYTES = 4096
_UNA_LENGTH = 9
_MAX_LINES = 4 * MAX_SEGMENTS
# An interchange opens the file. One with a proper UNB may also follow other lines, such as those of an e-mail.
_OPENINGS = (
    re.compile(r"\A\s*(UNA[\W_]{5,90}?U\s*N\s*[BGH]|UN[BGH][+\x1d])"),
    re.compile(r"[\r\n][ \t]*((UNA[\W_]{5,90}?)?UNB\+UNO[A-Z]:\d\+)"),
)
_SERVICE_STRING = re.compile(r"UNA([\W_]{5,6}?)[ \t]*(?=UN[BGH])")
# Unicode's noncharacters stand in for the released signs while the text is split.
_STAND_INS = "\ufdd0\ufdd1\ufdd2\ufdd3"


class Signs(NamedTuple):
    """The signs that give an interchange its structure. `release` makes the next sign plain text, and may be empty."""

    release: str = "?"
    part: str = ":"
    element: str = "+"
    end: str = "'"


# Without UNA, syntax level B parts its data with control characters, and needs no release sign.
_LEVEL_B = Signs("", "\x1f", "\x1d", "\x1c")


class Segment(NamedTuple):
    """One segment. `number` counts from 1 in the file, so it is the line's number if each segment has a line."""

    number: int
    tag: str
    body: str
    signs: Signs

    def value(self, element: int, part: int = 0) -> str:
        """Return one part of one element, or "" if there is none. Both count from 0, and the tag is no element."""
        try:
            text = self.body.split(self.signs.element, element + 1)[element].split(self.signs.part, part + 1)[part]
        except IndexError:
            return ""
        return (
            text if text.isascii() else text.translate(dict(zip(map(ord, _STAND_INS), self.signs, strict=True)))
        ).strip()


def is_edifact(data: bytes) -> bool:
    return _start(_decoded(data[:_HEAD_BYTES])) is not None


def segments(data: bytes) -> Iterator[Segment]:
    """Yield an interchange's segments, without UNA. A last segment that has no end is left out."""
    text = _decoded(data)
    if (start := _start(text[:_HEAD_BYTES])) is None:
        raise InputError("not an EDIFACT file: it does not begin with UNA, UNB or UNH")
    signs, text, first = _unwrapped(text[start:])
    if text.count(signs.end) > MAX_SEGMENTS:
        raise InputError(f"segment {MAX_SEGMENTS + 1}: the segments pass the limit of {MAX_SEGMENTS:,} in a file")
    if signs.end not in text and f"UNT{signs.element}" in text:
        raise InputError(f"segment {first}: no segment ends with {signs.end}; an editor may have replaced that sign")
    if signs.release and signs.release in text:
        for sign, stand_in in zip(signs, _STAND_INS, strict=True):
            text = text.replace(signs.release + sign, stand_in)
        text = text.replace(signs.release, "")
    for number, segment in enumerate(text.split(signs.end)[:-1], start=first):
        tag, _, body = segment.partition(signs.element)
        if (tag := tag.strip()) or body:
            yield Segment(number, tag, body, signs)


def _decoded(data: bytes) -> str:
    # Codes and signs are ASCII in any encoding but UTF-16 and UTF-32, so a wrong guess can spoil only free text.
    return data.decode(json.detect_encoding(data), errors="replace")


def _start(head: str) -> int | None:
    return next((found.start(1) for opening in _OPENINGS if (found := opening.search(head))), None)


def _unwrapped(text: str) -> tuple[Signs, str, int]:
    """Return the signs, the text without UNA, line ends and padding, and the number of that text's first segment."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"line {_MAX_LINES + 1}: the lines pass the limit of {_MAX_LINES:,} in a file")
    # A space among UNA's signs is no padding.
    head, rest = text[:_UNA_LENGTH], text[_UNA_LENGTH:]
    flat = head.replace("\n", "") + "".join(line.strip(" \t") for line in rest.split("\n"))
    if not head.startswith("UNA"):
        return _LEVEL_B if head[3:4] == _LEVEL_B.element else Signs(), flat, 1
    if (service := _SERVICE_STRING.match(flat)) is None:
        raise InputError("segment 1: UNA must be followed by six signs")
    part, element, _, release, *_, end = tuple(service[1])
    signs, flat = Signs(release.strip(" "), part, element, end), flat[service.end() :]
    if head.endswith("\n") and end == " ":  # the line end is itself the sixth sign
        signs, flat = signs._replace(end="\n"), rest.lstrip()
    if len(set(signs)) < len(signs):
        raise InputError("segment 1: UNA gives one sign two meanings")
    return signs, flat, 2

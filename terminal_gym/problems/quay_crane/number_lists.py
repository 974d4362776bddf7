"""Finds the numbers and the bracketed lists of numbers in the text of a public benchmark file."""

import re
from itertools import product
from typing import Any, NamedTuple

from terminal_gym.base.files import SpeltFloat
from terminal_gym.errors import InputError, note, quote

Numbers = list[Any]

# The public files have stray semicolons and full stops between their lists.
BETWEEN_LISTS = ",;. \t\n"
_NUMBER = re.compile(r"[+-]?\d{1,18}(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_LINE_END_BETWEEN_DIGITS = re.compile(r"(?<=\d)[ \t]*\n\s*(?=\d)", re.ASCII)


class Listed(NamedTuple):
    """The text between a pair of brackets, and its place in the file."""

    text: str
    place: str

    @property
    def numbers(self) -> Numbers:
        """The numbers, with a line end taken for a separator."""
        numbers: Numbers = []
        for word in re.split(r"\s*,\s*|\s+", self.text.strip()) if self.text.strip() else ():
            if not _NUMBER.fullmatch(word):
                raise InputError(f"{self.place}: {quote(word)} is not a number of up to 18 digits")
            numbers.append(int(word) if word.lstrip("+-").isdigit() else SpeltFloat.parse(word))
        return numbers

    def readings(self) -> list["Listed"]:
        """Return this list and, if line ends may have cut its numbers in two, the list with the parts joined."""
        joined = _LINE_END_BETWEEN_DIGITS.sub("", self.text) if "," in self.text else self.text
        return [self] if joined == self.text else [self, Listed(joined, self.place)]


def lists_in(text: str, brackets: str = "[]", place: str = "", line: int = 1) -> list[Listed]:
    """Return what each pair of brackets holds. Messages name `place`, or else the line, counted from `line`."""
    opening, closing = brackets[0], brackets[1]
    lists: list[Listed] = []
    *pieces, tail = text.split(closing)
    for piece in (*pieces, tail):
        between, opened, inside = piece.partition(opening)
        where = place or f"line {line + between.count(chr(10))}"
        line += piece.count("\n")
        if stray := between.strip(BETWEEN_LISTS):
            raise InputError(f"{where}: unexpected {quote(stray)}")
        if len(lists) == len(pieces) and not opened:
            break
        if len(lists) == len(pieces) or not opened or opening in inside:
            raise InputError(f"{where}: {opening} and {closing} do not pair up")
        lists.append(Listed(inside, where))
    return lists


def unwrapped(length: float, *lists: Listed) -> list[Numbers]:
    """Return the numbers of lists that should each hold `length` of them.

    A line end between two digits may part two numbers, or lie inside one. The reading that gives the lists that length
    wins. Headers are sometimes wrong, so the next best is one that gives several lists the same length.
    """

    def fit(reading: tuple[Listed, ...]) -> tuple[bool, bool]:
        lengths = {len(re.findall(r"[^\s,]+", one.text)) for one in reading}
        return lengths == {length}, len(lengths) == 1

    readings = list(product(*(one.readings() for one in lists)))
    best = max(readings, key=fit) if len(readings) > 1 else lists
    if best != lists:
        note("joined the numbers that a line end had cut in two")
    return [one.numbers for one in best]

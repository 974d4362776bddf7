"""Finds names in a column that differ only as typing slips do, such as H1 and h1, or 07 and 7."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel

from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote
from terminal_gym.formats.spreadsheets.sheets import Row

_IDLE_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)|(?<=\d)[.,]0$")
_PAIRS_REPORTED = 3


@contextmanager
def checked_spellings(rows: Sequence[Row], columns: Iterable[str], options: Mapping[str, Any]) -> Iterator[None]:
    """Warn of each name with two spellings in one of the columns, unless the options define both.

    If the block raises an InputError that quotes such a name, the spellings are added to it as its likely cause.
    """
    doubts = [doubt for column in columns for doubt in _doubts(rows, column)]
    defined = set(_texts(options)) if doubts else set()
    doubts = [(names, words) for names, words in doubts if not defined.issuperset(names)]
    try:
        yield
    except InputError as error:
        for names, words in doubts:
            if any(quote(name) in str(error) for name in names):
                raise type(error)(f"{error}; {words}") from None
        raise
    for _, words in doubts[:_PAIRS_REPORTED]:
        warn(words)
    if doubts[_PAIRS_REPORTED:]:
        warn(f"{len(doubts):,} names in all have more than one spelling")


def _doubts(rows: Sequence[Row], column: str) -> Iterator[tuple[tuple[str, str], str]]:
    """Yield each further spelling of a name together with its first, and a message about the two."""
    first_rows = {row.values[column]: row for row in reversed(rows) if column in row.values}
    spellings: dict[str, str] = {}
    for name, row in sorted(first_rows.items(), key=lambda item: item[1].number):
        if (first := spellings.setdefault(_folded(name), name)) != name:
            yield (
                (first, name),
                f"{row.place(column)}: {quote(name)} is not taken for {quote(first)} in row "
                f"{first_rows[first].number}; if they are the same, spell them alike",
            )


def _folded(name: str) -> str:
    return "".join(_IDLE_ZEROS.sub("", word) for word in unicodedata.normalize("NFKC", name).casefold().split())


def _texts(value: Any) -> Iterator[str]:
    """Yield every text inside a value, the keys of its dicts included."""
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, Mapping):
            waiting += [*value, *value.values()]
        elif isinstance(value, list | tuple | BaseModel):
            waiting += value
        else:
            yield str(value)

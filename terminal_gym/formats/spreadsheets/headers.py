"""Matches a header row's cells with the columns that are wanted, by their usual names or by the file's own."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from terminal_gym.errors import InputError, quote
from terminal_gym.formats.spreadsheets.cells import NUMBER, Column

_REMARK = re.compile(r"([^(\[\uff08]*)[(\[\uff08]([^)\]\uff09]*)[)\]\uff09]\s*")
_LISTED = 16


def plain_name(cell: Any) -> str:
    """Normalise a header or a field's name, so that its case, spaces and any remark in brackets do not matter."""
    if not isinstance(cell, str):
        return ""
    remark = _REMARK.fullmatch(cell)
    return _folded(remark[1] if remark else cell)


def remark_of(header: str) -> str:
    """Return what a header has in brackets at its end, if anything."""
    remark = _REMARK.fullmatch(header)
    return remark[2] if remark else ""


def _folded(text: str) -> str:
    return "_".join(unicodedata.normalize("NFC", text).lower().replace("-", " ").split())


def names_in(cells: Sequence[Any]) -> list[str]:
    """Return the cells of a row that could be the names of columns."""
    texts = (cell.strip() for cell in cells if isinstance(cell, str))
    return [text for text in texts if text and not NUMBER.fullmatch(text)]


class OwnNames(NamedTuple):
    """The option `columns` for one table.

    Attributes:
        headers: The file's own header for each column that the user has mapped.
        prefix: What the option puts before this table's columns, such as "stations.". It is empty for a list of jobs.
    """

    headers: Mapping[str, str]
    prefix: str = ""

    @classmethod
    def among(cls, columns: Mapping[str, str], table: str) -> "OwnNames":
        """Return the part of the option that is about `table`, where "" stands for the list of jobs."""
        split = ((*key.rpartition("."), header) for key, header in columns.items())
        return cls({name: header for owner, _, name, header in split if owner == table}, f"{table}." * bool(table))


def checked_columns(columns: Any) -> dict[str, str]:
    """Check the option `columns`, and normalise its keys."""
    if not isinstance(columns, Mapping):
        raise InputError(f'columns: must be a dict such as {{"bay": "Bay No"}}, not {quote(columns)}')
    for name, header in columns.items():
        if not (isinstance(name, str) and isinstance(header, str) and header.strip()):
            raise InputError(f"columns: {quote(name)} needs the text of a header, not {quote(header)}")
    checked = {_folded(name): header for name, header in columns.items()}
    if len(checked) < len(columns):
        raise InputError(f"columns: a column is named twice in {quote(list(columns))}")
    return checked


def matches(header: Sequence[Any], columns: Sequence[Column], own: OwnNames | None) -> dict[str, list[int]]:
    """Return the positions in `header` of each column that it names. More than one position is a fault."""
    plain: dict[str, list[int]] = {}
    for index, cell in enumerate(header):
        plain.setdefault(plain_name(cell), []).append(index)
    mapped = {}
    for name, wanted in own.headers.items() if own else ():
        alike = plain.get(plain_name(wanted), [])
        exact = [index for index in alike if _folded(str(header[index])) == _folded(wanted)]
        mapped[name] = exact if exact or remark_of(wanted) else alike
    taken = {index for indices in mapped.values() for index in indices}
    found = {}
    for column in columns:
        usual = [index for index in plain.get(plain_name(column.name), []) if column.required or index not in taken]
        if indices := mapped.get(plain_name(column.name), usual):
            found[column.name] = indices
    return found


def advice(header: Sequence[Any], missing: Sequence[str], used: Sequence[int], own: OwnNames | None) -> str:
    """List a header's own columns and, if the table takes the option, show the flags that map the `missing` ones."""
    names = names_in(header)
    listed = f"the columns are {', '.join(map(quote, names[:_LISTED]))}" + ", …" * (len(names) > _LISTED)
    if own is None:
        return listed
    free = {plain_name(name): name for name in names_in([cell for at, cell in enumerate(header) if at not in used])}
    flags = []
    for name in missing:
        close = [one for one in free if name in one.split("_")] or get_close_matches(name, free, n=1, cutoff=0.75)
        flags.append(f"--column {own.prefix}{name}={quote(free.pop(close[0]) if close else 'HEADER')}")
    return f"{listed}; say which to read with {' '.join(flags)}"

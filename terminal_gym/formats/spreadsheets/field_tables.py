"""Reads a field's table, and says of an instance's errors which sheet, row and column they come from."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.shapes import Line, Listed, Places, Shape
from terminal_gym.formats.spreadsheets.sheets import Row, Sheet, Units, find_table

_ITEM = re.compile(r'"(?:[^"\\]|\\.)*"|\b[a-z_]+\[\d+\](?:\.[a-z_]+\[\d+\])?')


def rows_of(sheets: Sequence[Sheet], shape: Shape, units: Units) -> list[Row]:
    table = find_table(sheets, shape.columns)
    rows = table.rows(units, shape.most, shape.what) if isinstance(shape, Listed) else table.rows(units)
    if isinstance(shape, Line) and not rows:
        raise InputError(f"{table.place(table.header_row)}: no row follows the header")
    return rows


@contextmanager
def placed(places: Places, sheets: dict[str, str] | None = None) -> Iterator[None]:
    """`sheets` names the sheet of each field that has one."""
    try:
        yield
    except InputError as error:
        raise type(error)(_reworded(str(error), places, sheets or {})) from None


def _reworded(message: str, places: Places, sheets: dict[str, str]) -> str:
    ends = [match.start() for match in re.finditer(r"[.\[:]| \(id ", message[:400])]
    path = next((message[:end] for end in reversed(ends) if message[:end] in places), None)
    if path is None:
        field = message[: ends[0]] if ends else None
        return f"{sheets[field]}: {message}" if field in sheets else message
    row = places[path]
    step = re.match(r'(?:\.(\w+)|\[(\d+)\])?(?: \(id "(?:[^"\\]|\\.)*["…]\))?: ', message[len(path) :])
    cause = message[len(path) + step.end() :] if step else message
    cause = _ITEM.sub(lambda item: f"row {places[item[0]].number}" if item[0] in places else item[0], cause)
    return f"{row.place(step[1] if step and step[1] else _column_meant(row, cause))}: {cause}"


def _column_meant(row: Row, cause: str) -> str | None:
    """The column that the cause names, or whose value it quotes."""
    names = list(row.table.positions)
    unquoted = re.sub(r'"(?:[^"\\]|\\.)*"', "", cause)
    named = [word for word in re.findall(r"\w+", unquoted) if word in names]
    quoted = [name for name in names if f'"{row.values.get(name)}"' in cause]
    lone = ["value"] * ("value" in names) or names * (len(names) == 1)
    return next(iter(lone + named + quoted), None)

"""Reads the table of an instance's field, and traces validation errors back to their sheet, row and column."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.finding import find_table
from terminal_gym.formats.spreadsheets.headers import advice, names_in
from terminal_gym.formats.spreadsheets.shapes import ListShape, RowShape, Shape, SourceRows
from terminal_gym.formats.spreadsheets.sheets import Row, Sheet
from terminal_gym.formats.spreadsheets.units import Units

_ITEM = re.compile(r'"(?:[^"\\]|\\.)*"|\b[a-z_]+\[\d+\](?:\.[a-z_]+\[\d+\])?')
# Names of columns that in a message are more likely to be plain words.
_PROSE = ("from", "to")


def rows_of(sheets: Sequence[Sheet], shape: Shape, units: Units) -> list[Row]:
    """Find the table with the columns of `shape` among the sheets, and read its rows."""
    table = find_table(sheets, shape.columns)
    rows = table.rows(units, shape.max_rows, shape.what) if isinstance(shape, ListShape) else table.rows(units)
    if isinstance(shape, RowShape) and not rows:
        raise InputError(f"{table.place(table.header_row)}: no row follows the header")
    return rows


@contextmanager
def located_in_sheets(source_rows: SourceRows, sheets: dict[str, str] | None = None) -> Iterator[None]:
    """Reword an InputError raised in the block, so that a path such as tasks[3].bay becomes a row and a column.

    `sheets` names the sheet of each field that has one.
    """
    try:
        yield
    except InputError as error:
        message = _reworded(str(error), source_rows, sheets or {})
        raise type(error)(message + _absent_columns(str(error), source_rows)) from None


def _absent_columns(message: str, source_rows: SourceRows) -> str:
    """Return advice if the error may come from optional columns that the table has under other names."""
    field = re.split(r"\W", message, maxsplit=1)[0]
    table = row.table if (row := source_rows.get(f"{field}[0]")) else None
    if table is None or len(names_in(table.header)) <= len(table.positions):
        return ""
    absent = [column.name for column in table.columns if column.name not in table.positions]
    words = re.findall(r"\w+", re.sub(r'"(?:[^"\\]|\\.)*"|\(id ', "", message))
    missing = [name for name in absent if name in words and name not in _PROSE]
    if not missing and not any(column.required for column in table.columns):
        missing = [name for name in absent if name != "id"]
    used = list(table.positions.values())
    return f"; {advice(table.header, missing, used, table.sheet.own_names)}" if missing else ""


def _reworded(message: str, source_rows: SourceRows, sheets: dict[str, str]) -> str:
    ends = [match.start() for match in re.finditer(r"[.\[:]| \(id ", message[:400])]
    path = next((message[:end] for end in reversed(ends) if message[:end] in source_rows), None)
    if path is None:
        field = message[: ends[0]] if ends else None
        return f"{sheets[field]}: {message}" if field in sheets else message
    row = source_rows[path]
    step = re.match(r'(?:\.(\w+)|\[(\d+)\])?(?: \(id "(?:[^"\\]|\\.)*["…]\))?: ', message[len(path) :])
    cause = message[len(path) + step.end() :] if step else message
    cause = _ITEM.sub(lambda item: f"row {source_rows[item[0]].number}" if item[0] in source_rows else item[0], cause)
    if (listed := re.search(r"\.(\w+)\[\d+\]$", path)) and listed[1] in row.table.positions:
        return f"{row.place(listed[1])}: {cause}"
    return f"{row.place(step[1] if step and step[1] else _column_meant(row, cause))}: {cause}"


def _column_meant(row: Row, cause: str) -> str | None:
    """Return the column that the error's cause names or whose value it quotes, or the table's only value column."""
    names = list(row.table.positions)
    unquoted = re.sub(r'"(?:[^"\\]|\\.)*"', "", cause)
    named = [word for word in re.findall(r"\w+", unquoted) if word in names and word not in _PROSE]
    quoted = [name for name in names if f'"{row.values.get(name)}"' in cause]
    lone = ["value"] * ("value" in names) or names * (len(names) == 1)
    return next(iter(lone + named + quoted), None)

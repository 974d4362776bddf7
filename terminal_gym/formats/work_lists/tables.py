"""Finds the tables in a work list's sheets, and converts their cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from terminal_gym.base.files import SpeltFloat, parse_json
from terminal_gym.errors import InputError, quote
from terminal_gym.formats.spreadsheets.cells import Column, UnreadableCell, is_blank, value_of
from terminal_gym.formats.spreadsheets.finding import Header, likeliest_header
from terminal_gym.formats.spreadsheets.headers import plain_name
from terminal_gym.formats.spreadsheets.sheets import Sheet, column_letter
from terminal_gym.formats.text_tables import without_guard
from terminal_gym.formats.work_lists.layout import COLUMNS

_LEAST_COLUMNS = 4  # of the six, in a sheet that is taken for a list of operations
_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]\d+)?([eE][+-]?\d+)?", re.ASCII)
_TEXT, _WHOLE = Column("", "text"), Column("", "whole")


class Place(NamedTuple):
    """A row of a workbook's sheet, or of a CSV file, which has no sheet."""

    sheet: str | None
    row: int

    def __str__(self) -> str:
        return f"row {self.row}" if self.sheet is None else f"sheet {quote(self.sheet)}, row {self.row}"


class Line(NamedTuple):
    """A row below a header. `columns` has the index of each of the header's names."""

    place: Place
    columns: dict[str, int]
    cells: Sequence[Any]

    def cell(self, name: str) -> Any:
        """Return the cell in a column, or None if the cell is blank or there is no such column."""
        index = self.columns.get(name, len(self.cells))
        return None if index >= len(self.cells) or is_blank(self.cells[index]) else self.cells[index]

    def text(self, name: str) -> str | None:
        if self.cell(name) is None:
            return None
        text = self._converted(name, _TEXT)
        return without_guard(text) if self.place.sheet is None or type(self.cell(name)) is str else text

    def whole(self, name: str) -> Any:
        return None if self.cell(name) is None else self._converted(name, _WHOLE)

    def value(self, name: str, kind: str | None = None) -> Any:
        """Return a cell as text, or as the value that it spells. With no `kind`, a cell that is neither gives None."""
        if kind is None:
            with suppress(InputError):
                return self.value(name, "value")
            return None
        cell = self.cell(name)
        if kind != "text" and isinstance(cell, int | float):
            return cell
        text = self.text(name)
        return text if kind == "text" or text is None else _spelt_value(text)

    def with_cells(self, cells: Mapping[str, Any]) -> "Line":
        """Return the row with other cells in some of its columns."""
        changed = {self.columns[name]: cell for name, cell in cells.items()}
        return self._replace(cells=[changed.get(index, cell) for index, cell in enumerate(self.cells)])

    def fault(self, name: str, cause: object) -> InputError:
        column = f", column {column_letter(self.columns[name])} ({name})" if name in self.columns else f", {name}"
        return InputError(f"{self.place}{column}: {cause}")

    def _converted(self, name: str, column: Column) -> Any:
        try:
            return value_of(self.cell(name), column, None)
        except InputError as error:
            raise self.fault(name, error) from None


def _spelt_value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with suppress(InputError):
        if text.startswith(("[", "{")):
            return parse_json(text)
        if _NUMBER.fullmatch(text):
            number = parse_json(text.replace(",", "."))
            return number if not isinstance(number, SpeltFloat) or abs(number) < 1e300 else text
    return text


def lines_below(header: Header, known: Iterable[str]) -> Iterator[Line]:
    """Yield the rows below a header. A title that spells one of the `known` names in another way gets that name."""
    table, columns = header.table, columns_in(header, known)
    for number, cells in table.sheet.filled_lines():
        if number > table.header_row and list(cells) != list(table.header):
            place = Place(table.sheet.name, number)
            if place.sheet is None and isinstance(cells[0], UnreadableCell):
                raise InputError(f"{place}: {cells[0].cause}")
            yield Line(place, columns, cells)


def columns_in(header: Header, known: Iterable[str]) -> dict[str, int]:
    """Return the index of each name. A planner's `Start (clock)` does not displace the column `start`."""
    titles = {index: cell.strip() for index, cell in enumerate(header.table.header) if isinstance(cell, str)}
    columns = {without_guard(title): index for index, title in reversed(titles.items()) if title}
    for name in known:
        found = (
            [index for index, title in titles.items() if without_guard(title) == name]
            or [index for index, title in titles.items() if title.lower() == name.lower()]
            or [index for index, title in titles.items() if plain_name(title) == plain_name(name) != ""]
        )
        if found[1:]:
            letters = " and ".join(map(column_letter, found[:2]))
            raise InputError(f"{header.place}: columns {letters} are both named {name}")
        if found:
            columns.pop(titles[found[0]], None)
            columns[name] = found[0]
    return dict(sorted(columns.items(), key=lambda column: column[1]))


def operation_headers(sheets: Iterable[Sheet]) -> list[Header]:
    """Return the header of each sheet that lists operations. Of a CSV file's readings, only the best counts."""
    headers = [header for sheet in sheets if (header := likeliest_header(sheet, COLUMNS))]
    found = [header for header in headers if len(header.found) >= _LEAST_COLUMNS]
    if found and found[0].table.sheet.name is None:
        return [max(found, key=lambda header: len(header.found))]
    return found


def is_work_list(sheets: Iterable[Sheet]) -> bool:
    """Return whether one of the sheets has all the columns of a work list."""
    return any(len(header.found) == len(COLUMNS) for header in operation_headers(sheets))

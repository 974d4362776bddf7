"""Finds a table in a sheet or a CSV file, and reads its rows by their columns' names."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from terminal_gym.base.limits import MAX_CELLS, MAX_ROWS, require_few
from terminal_gym.errors import InputError, located, note, quote
from terminal_gym.formats.spreadsheets.cells import Column, Faulty, is_blank, unit_named, value_of

_MOST_TITLE_ROWS = 100
_REMARK = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")


class Sheet(NamedTuple):
    """A CSV file's has no name."""

    name: str | None
    lines: Callable[[], Iterator[tuple[int, Sequence[Any]]]]

    def filled_lines(self) -> Iterator[tuple[int, Sequence[Any]]]:
        return ((number, cells) for number, cells in self.lines() if not all(map(is_blank, cells)))


def csv_sheets(text: str) -> list[Sheet]:
    """The text as each delimiter would split it."""
    require_few("rows", text.count("\n"), MAX_ROWS)
    require_few("cells", max(map(text.count, ",;\t")), MAX_CELLS)
    return [Sheet(None, lambda mark=mark: _csv_lines(text, mark)) for mark in ",;\t"]  # type: ignore[misc]


def _csv_lines(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[Any]]]:
    # Strict, or a stray quote would swallow the rows after it. Spaces after a closing quote are harmless.
    tidy = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True, strict=True)
    for number in range(1, MAX_ROWS + 2):
        try:
            yield number, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            yield number, [Faulty("a cell is too long" if "limit" in str(error) else "its quotes do not pair up")]


def plain_name(cell: Any) -> str:
    """A header or a field's name, whatever its case, its spaces and a remark in brackets."""
    if not isinstance(cell, str):
        return ""
    remark = _REMARK.fullmatch(cell)
    return "_".join((remark[1] if remark else cell).lower().replace("-", " ").split())


def letter(index: int) -> str:
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass
class Units:
    """The one unit of a file's times, from an option or from headers such as `duration (s)`."""

    unit: str | None = None
    stated: str | None = None

    def hear(self, header: str) -> None:
        remark = _REMARK.fullmatch(header)
        if remark is None:
            return
        unit = unit_named(remark[2])
        stated = unit or ("hours" if remark[2].strip().lower() in ("h", "hr", "hrs", "hours") else None)
        if stated and (before := self.unit or self.stated) not in (None, stated):
            raise InputError(f"is in {stated}, but other times are in {before}; give all in one unit")
        self.unit, self.stated = self.unit or unit, self.stated or stated


class Row(NamedTuple):
    table: "Table"
    number: int
    values: dict[str, Any]
    """By column, without the blank cells."""

    def place(self, column: str | None = None) -> str:
        return self.table.place(self.number, column)

    def required(self, column: str) -> Any:
        if column not in self.values:
            raise InputError(f"{self.place(column)}: the cell is empty")
        return self.values[column]


@dataclass
class Table:
    sheet: Sheet
    columns: Sequence[Column]
    header_row: int
    header: Sequence[Any]
    positions: dict[str, int] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return "" if self.sheet.name is None else f"sheet {quote(self.sheet.name)}, "

    def place(self, row: int, column: str | None = None) -> str:
        if column not in self.positions:
            return f"{self.title}row {row}"
        return f"{self.title}row {row}, column {letter(self.positions[column])} ({column})"

    def rows(self, units: Units, most: int = MAX_ROWS, what: str = "rows", raw: bool = False) -> list[Row]:
        self._read_header(units)
        columns = [(column, self.positions[column.name]) for column in self.columns if column.name in self.positions]
        width = max(index for index, cell in enumerate(self.header) if not is_blank(cell)) + 1
        rows: list[Row] = []
        used, above = set(), 0
        for number, cells in self.sheet.filled_lines():
            if number <= self.header_row:
                above += number < self.header_row
                continue
            if len(rows) == most:
                raise InputError(f"{self.place(number)}: the {what} pass the limit of {most:,}")
            filled = {index for index, cell in enumerate(cells) if not is_blank(cell)}
            self._require_sound(number, cells, max(filled), width)
            used |= filled
            rows.append(row := Row(self, number, {}))
            for column, index in columns:
                try:
                    if index in filled:
                        row.values[column.name] = cells[index] if raw else value_of(cells[index], column, units.unit)
                except InputError as error:
                    raise InputError(f"{row.place(column.name)}: {error}") from None
        self._tell_of_the_rest(above, sorted(used - set(self.positions.values())))
        return rows

    def _read_header(self, units: Units) -> None:
        columns = {plain_name(column.name): column for column in self.columns}
        for index, cell in enumerate(self.header):
            if (column := columns.get(plain_name(cell))) is not None:
                with located(f"{self.place(self.header_row)}, column {letter(index)} ({column.name})"):
                    if self.positions.setdefault(column.name, index) != index:
                        raise InputError(f"column {letter(self.positions[column.name])} has the same name")
                    if column.kind == "time":
                        units.hear(cell)

    def _require_sound(self, number: int, cells: Sequence[Any], last: int, width: int) -> None:
        if self.sheet.name is None and isinstance(cells[0], Faulty):
            raise InputError(f"{self.place(number)}: {cells[0].cause}")
        if self.sheet.name is None and last >= width:  # as a decimal comma would leave it
            raise InputError(f"{self.place(number)}, column {letter(last)}: {quote(cells[last])} is under no header")

    def _tell_of_the_rest(self, above: int, ignored: list[int]) -> None:
        absent = [column.name for column in self.columns if column.name not in self.positions]
        names = []
        for index in ignored:
            name = self.header[index] if index < len(self.header) else None
            names.append(letter(index) if is_blank(name) else quote(str(name).strip()))
            for close in get_close_matches(plain_name(name), absent, n=1, cutoff=0.75):
                warnings.warn(f"{self.title}column {names[-1]} is ignored; did you mean {close}?", stacklevel=2)
        parts = [f"{above} {'row' if above == 1 else 'rows'} above the header"] * bool(above)
        parts += [f"{'column' if len(names) == 1 else 'columns'} {', '.join(names[:12])}"] * bool(names)
        if parts:
            note(f"{self.title}ignored {' and '.join(parts)}")


def find_table(sheets: Iterable[Sheet], columns: Sequence[Column]) -> Table:
    """In the one of `sheets` that has a row with the name of every required column."""
    required = [column.name for column in columns if column.required] or [columns[0].name]
    candidates = [table for sheet in sheets for table in _best_header(sheet, columns)]

    def lacking(table: Table) -> list[str]:
        return [name for name in required if plain_name(name) not in map(plain_name, table.header)]

    found = [table for table in candidates if not lacking(table)]
    if len(found) > 1 and found[0].sheet.name is not None:
        first, second = (quote(table.sheet.name) for table in found[:2])
        raise InputError(f"sheets {first} and {second} both hold such a table; choose one with --sheet")
    if found:
        return max(found, key=lambda table: (_known(table.header, columns), len(table.header)))
    if not candidates:
        raise InputError(f"no header row with the {'columns' if required[1:] else 'column'} {', '.join(required)}")
    nearest = min(candidates, key=lambda table: len(lacking(table)))
    raise InputError(f"{nearest.place(nearest.header_row)}: the header has no column {' or '.join(lacking(nearest))}")


def _known(cells: Sequence[Any], columns: Iterable[Column]) -> int:
    names = set(map(plain_name, cells))
    return sum(plain_name(column.name) in names for column in columns)


def _best_header(sheet: Sheet, columns: Sequence[Column]) -> Iterator[Table]:
    required = [column for column in columns if column.required] or columns[:1]
    best, score = None, 0
    for number, cells in islice(sheet.filled_lines(), _MOST_TITLE_ROWS):
        if (known := _known(cells, required)) > score:
            best, score = Table(sheet, columns, number, cells), known
        if score == len(required):
            break
    if best is not None:
        yield best

"""Finds a table in a sheet or a CSV file, and reads its rows by their columns' names."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from terminal_gym.base.limits import MAX_CELLS, MAX_ROWS, require_at_most
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, located, note, quote
from terminal_gym.formats.spreadsheets.cells import Column, UnreadableCell, is_blank, unit_named, value_of

_MAX_TITLE_ROWS = 100
_REMARK = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")


class Sheet(NamedTuple):
    """A worksheet, or a CSV file, which has no name. `lines` yields each row's number, from 1, and its cells."""

    name: str | None
    lines: Callable[[], Iterator[tuple[int, Sequence[Any]]]]

    def filled_lines(self) -> Iterator[tuple[int, Sequence[Any]]]:
        return ((number, cells) for number, cells in self.lines() if not all(map(is_blank, cells)))


def csv_sheets(text: str) -> list[Sheet]:
    """Return three readings of a CSV file: split at commas, at semicolons and at tabs."""
    require_at_most("rows", text.count("\n"), MAX_ROWS)
    require_at_most("cells", max(map(text.count, ",;\t")), MAX_CELLS)
    return [Sheet(None, lambda delimiter=delimiter: _csv_lines(text, delimiter)) for delimiter in ",;\t"]  # type: ignore[misc]


def _csv_lines(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[Any]]]:
    # Parse strictly, or a stray quote would swallow the rows after it. Spaces after a closing quote are harmless.
    tidy = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True, strict=True)
    for number in range(1, MAX_ROWS + 2):
        try:
            yield number, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            yield (
                number,
                [UnreadableCell("a cell is too long" if "limit" in str(error) else "its quotes do not pair up")],
            )


def plain_name(cell: Any) -> str:
    """Normalise a header or a field's name, so that its case, spaces and any remark in brackets do not matter."""
    if not isinstance(cell, str):
        return ""
    remark = _REMARK.fullmatch(cell)
    return "_".join((remark[1] if remark else cell).lower().replace("-", " ").split())


def column_letter(index: int) -> str:
    """Return a column's name in a spreadsheet: A for index 0, Z for 25, AA for 26."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass
class Units:
    """The unit that all times in a file share, from an option or from headers such as `duration (s)`.

    `unit` is the unit for reading times such as 2:11. `stated` is the first unit that a header named, which may also be
    hours.
    """

    unit: str | None = None
    stated: str | None = None

    def read_header(self, header: str) -> None:
        """Take note of any unit that the header names, and raise an InputError if other times have another unit."""
        remark = _REMARK.fullmatch(header)
        if remark is None:
            return
        unit = unit_named(remark[2])
        stated = unit or ("hours" if remark[2].strip().lower() in ("h", "hr", "hrs", "hours") else None)
        if stated and (before := self.unit or self.stated) not in (None, stated):
            raise InputError(f"is in {stated}, but other times are in {before}; give all in one unit")
        self.unit, self.stated = self.unit or unit, self.stated or stated


class Row(NamedTuple):
    """One row of a table. `number` is its row number in the sheet."""

    table: "Table"
    number: int
    values: dict[str, Any]
    """The values by column name, without the blank cells."""

    def place(self, column: str | None = None) -> str:
        """Describe where the row, or one of its cells, is, for an error message."""
        return self.table.place(self.number, column)

    def required(self, column: str) -> Any:
        """Return the column's value, or raise an InputError if the cell is empty."""
        if column not in self.values:
            raise InputError(f"{self.place(column)}: the cell is empty")
        return self.values[column]


@dataclass
class Table:
    """A header row and the rows below it. `rows` fills `positions` with the index of each known column."""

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
        return f"{self.title}row {row}, column {column_letter(self.positions[column])} ({column})"

    def rows(self, units: Units, max_rows: int = MAX_ROWS, what: str = "rows", raw: bool = False) -> list[Row]:
        """Read at most `max_rows` rows, which errors call `what`. With `raw`, the cells are not converted."""
        self._read_header(units)
        columns = [(column, self.positions[column.name]) for column in self.columns if column.name in self.positions]
        width = max(index for index, cell in enumerate(self.header) if not is_blank(cell)) + 1
        rows: list[Row] = []
        used, above = set(), 0
        for number, cells in self.sheet.filled_lines():
            if number <= self.header_row:
                above += number < self.header_row
                continue
            if len(rows) == max_rows:
                raise InputError(f"{self.place(number)}: the {what} pass the limit of {max_rows:,}")
            filled = {index for index, cell in enumerate(cells) if not is_blank(cell)}
            self._require_well_formed(number, cells, max(filled), width)
            used |= filled
            rows.append(row := Row(self, number, {}))
            for column, index in columns:
                try:
                    if index in filled:
                        row.values[column.name] = cells[index] if raw else value_of(cells[index], column, units.unit)
                except InputError as error:
                    raise InputError(f"{row.place(column.name)}: {error}") from None
        self._report_ignored(above, sorted(used - set(self.positions.values())))
        return rows

    def _read_header(self, units: Units) -> None:
        columns = {plain_name(column.name): column for column in self.columns}
        for index, cell in enumerate(self.header):
            if (column := columns.get(plain_name(cell))) is not None:
                with located(f"{self.place(self.header_row)}, column {column_letter(index)} ({column.name})"):
                    if self.positions.setdefault(column.name, index) != index:
                        raise InputError(f"column {column_letter(self.positions[column.name])} has the same name")
                    if column.kind == "time":
                        units.read_header(cell)

    def _require_well_formed(self, number: int, cells: Sequence[Any], last: int, width: int) -> None:
        """Refuse a CSV row that could not be parsed, or that is wider than the header."""
        if self.sheet.name is None and isinstance(cells[0], UnreadableCell):
            raise InputError(f"{self.place(number)}: {cells[0].cause}")
        if self.sheet.name is None and last >= width:  # an unquoted decimal comma causes this
            raise InputError(
                f"{self.place(number)}, column {column_letter(last)}: {quote(cells[last])} is under no header"
            )

    def _report_ignored(self, above: int, ignored: list[int]) -> None:
        """Report the ignored rows above the header and the ignored columns, and warn of likely misspellings."""
        absent = [column.name for column in self.columns if column.name not in self.positions]
        names = []
        for index in ignored:
            name = self.header[index] if index < len(self.header) else None
            names.append(column_letter(index) if is_blank(name) else quote(str(name).strip()))
            for close in get_close_matches(plain_name(name), absent, n=1, cutoff=0.75):
                warn(f"{self.title}column {names[-1]} is ignored; did you mean {close}?")
        parts = [f"{above} {'row' if above == 1 else 'rows'} above the header"] * bool(above)
        parts += [f"{'column' if len(names) == 1 else 'columns'} {', '.join(names[:12])}"] * bool(names)
        if parts:
            note(f"{self.title}ignored {' and '.join(parts)}")


def find_table(sheets: Iterable[Sheet], columns: Sequence[Column]) -> Table:
    """Find the table whose header row names every required column. Only one sheet of a workbook may have one.

    Among the readings of a CSV file, the one that recognises the most columns wins.
    """
    required = [column.name for column in columns if column.required] or [columns[0].name]
    candidates = [table for sheet in sheets for table in _best_header(sheet, columns)]

    def missing(table: Table) -> list[str]:
        return [name for name in required if plain_name(name) not in map(plain_name, table.header)]

    found = [table for table in candidates if not missing(table)]
    if len(found) > 1 and found[0].sheet.name is not None:
        first, second = (quote(table.sheet.name) for table in found[:2])
        raise InputError(f"sheets {first} and {second} both hold such a table; choose one with --sheet")
    if found:
        return max(found, key=lambda table: (_count_known(table.header, columns), len(table.header)))
    if not candidates:
        raise InputError(f"no header row with the {'columns' if required[1:] else 'column'} {', '.join(required)}")
    nearest = min(candidates, key=lambda table: len(missing(table)))
    raise InputError(f"{nearest.place(nearest.header_row)}: the header has no column {' or '.join(missing(nearest))}")


def _count_known(cells: Sequence[Any], columns: Iterable[Column]) -> int:
    names = set(map(plain_name, cells))
    return sum(plain_name(column.name) in names for column in columns)


def _best_header(sheet: Sheet, columns: Sequence[Column]) -> Iterator[Table]:
    """Yield a table for the row near the top of the sheet that names the most required columns, if any does."""
    required = [column for column in columns if column.required] or columns[:1]
    best, score = None, 0
    for number, cells in islice(sheet.filled_lines(), _MAX_TITLE_ROWS):
        if (known := _count_known(cells, required)) > score:
            best, score = Table(sheet, columns, number, cells), known
        if score == len(required):
            break
    if best is not None:
        yield best

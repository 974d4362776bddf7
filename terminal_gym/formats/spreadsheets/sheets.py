"""Sheets, and the tables in them, whose rows are read by their columns' names."""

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
from terminal_gym.formats.spreadsheets.cells import Column, UnreadableCell, is_blank
from terminal_gym.formats.spreadsheets.headers import OwnNames, matches, plain_name
from terminal_gym.formats.spreadsheets.layouts import Layout, MergedColumn, as_ranges
from terminal_gym.formats.spreadsheets.units import Stated, Units

_MAX_TITLE_ROWS = 100
PROTECTED = "the workbook is protected with a password, and so encrypted; save it without one"
_DELIMITERS = ",;\t|"
# Exports write 007 as ="007", so that a spreadsheet keeps the zeros.
_KEPT_AS_TEXT = re.compile(r'\A="([^"]*)"\Z')
# Some systems export a web page or XML under the name of a workbook.
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|meta|head)\b", re.IGNORECASE)


class Sheet(NamedTuple):
    """A worksheet, or a CSV file, which has no name. `lines` yields each row's number, from 1, and its cells.

    `own_names` is None unless the option `columns` can name this sheet's columns.
    """

    name: str | None
    lines: Callable[[], Iterator[tuple[int, Sequence[Any]]]]
    layout: Callable[[], Layout] = Layout
    is_hidden: bool = False
    own_names: OwnNames | None = None

    def top_lines(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """Yield the filled rows among which a header may stand, below any title."""
        return islice(self.filled_lines(), _MAX_TITLE_ROWS)

    def filled_lines(self) -> Iterator[tuple[int, Sequence[Any]]]:
        return ((number, cells) for number, cells in self.lines() if not all(map(is_blank, cells)))


def under_own_names(sheets: Iterable[Sheet], names: OwnNames) -> list[Sheet]:
    return [sheet._replace(own_names=names) for sheet in sheets]


def csv_sheets(text: str, max_cells: int = MAX_CELLS) -> list[Sheet]:
    """Return four readings of a CSV file: split at commas, at semicolons, at tabs and at vertical bars."""
    if _MARKUP.match(text):
        raise InputError("HTML or XML, not a workbook or a CSV file; open it in a spreadsheet, and save it as .xlsx")
    require_at_most("rows", text.count("\n"), MAX_ROWS)
    require_at_most("cells", max(map(text.count, _DELIMITERS)), max_cells)
    return [Sheet(None, lambda delimiter=delimiter: _csv_lines(text, delimiter)) for delimiter in _DELIMITERS]  # type: ignore[misc]


def _csv_lines(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[Any]]]:
    # Parse strictly, or a stray quote would swallow the rows after it. Spaces after a closing quote are harmless.
    tidy = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True, strict=True)
    has_formulas = '="' in text
    for number in range(1, MAX_ROWS + 2):
        try:
            cells = next(reader)
            yield number, [_KEPT_AS_TEXT.sub(r"\1", cell) for cell in cells] if has_formulas else cells
        except StopIteration:
            return
        except csv.Error as error:
            yield (
                number,
                [UnreadableCell("a cell is too long" if "limit" in str(error) else "its quotes do not pair up")],
            )


def column_letter(index: int) -> str:
    """Return a column's name in a spreadsheet: A for index 0, Z for 25, AA for 26."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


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
        return list(self.each_row(units, max_rows, what, raw))

    def each_row(
        self, units: Units, max_rows: int = MAX_ROWS, what: str = "rows", raw: bool = False, quiet: bool = False
    ) -> Iterator[Row]:
        """Yield what `rows` returns, one row at a time. With `quiet`, ignored columns are not reported."""
        labels, layout = self._read_header(units), self.sheet.layout()
        columns = [
            (column, index, layout.merges and MergedColumn(layout.merges, column, index, self.header_row))
            for column in self.columns
            if (index := self.positions.get(column.name)) is not None
        ]
        width = max(index for index, cell in enumerate(self.header) if not is_blank(cell)) + 1
        used, above, numbers, titles = set(), 0, list[int](), list[str]()
        for number, cells in self.sheet.filled_lines():
            if number <= self.header_row:
                above += number < self.header_row
                titles += [cell for cell in cells if isinstance(cell, str) and number < self.header_row]
                continue
            if len(numbers) == max_rows:
                raise InputError(f"{self.place(number)}: the {what} pass the limit of {max_rows:,}")
            filled = {index for index, cell in enumerate(cells) if not is_blank(cell)}
            self._require_well_formed(number, cells, max(filled), width)
            used |= filled
            numbers.append(number)
            row = Row(self, number, {})
            for column, index, merged in columns:
                try:
                    cell = merged.cell(number, cells) if merged else cells[index] if index in filled else None
                    if index in filled or not is_blank(cell):
                        row.values[column.name] = cell if raw else units.value(cell, column, labels.get(column.name))
                except InputError as error:
                    if list(cells) == list(self.header):
                        raise InputError(f"{row.place()}: repeats the header; remove it, or keep one table") from None
                    raise InputError(f"{row.place(column.name)}: {error}") from None
            yield row
        units.times.read_titles(
            titles, [one.name for one, *_ in columns if one.kind == "time" and not labels[one.name]]
        )
        self._report_hidden(layout, numbers)
        if not quiet:
            self._report_ignored(above, sorted(used - set(self.positions.values())))

    def _read_header(self, units: Units) -> dict[str, Stated]:
        """Fill `positions`, and return the unit that each header names."""
        columns, labels = {column.name: column for column in self.columns}, {}
        found = matches(self.header, self.columns, self.sheet.own_names)
        for index, name in sorted((index, name) for name, indices in found.items() for index in indices):
            with located(f"{self.place(self.header_row)}, column {column_letter(index)} ({name})"):
                if self.positions.setdefault(name, index) != index:
                    raise InputError(f"column {column_letter(self.positions[name])} has the same name")
                labels[name] = units.read_header(self.header[index], columns[name], self.sheet.name)
        return labels

    def _report_hidden(self, layout: Layout, numbers: Sequence[int]) -> None:
        """Say what was read although a spreadsheet does not show it."""
        parts = ["the whole sheet"] * self.sheet.is_hidden
        if rows := layout.hidden_among(numbers):
            parts.append(f"{'rows' if rows[1:] else 'row'} {as_ranges(rows)}")
        for name, index in self.positions.items():
            parts += [f"column {column_letter(index)} ({name})"] * any(index in one for one in layout.hidden_columns)
        if parts:
            note(f"{self.title}hidden, but read all the same: {'; '.join(parts)}")
        if not layout.is_known:
            note(f"{self.title}any hidden rows were read too, and errors such as #N/A as empty cells")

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

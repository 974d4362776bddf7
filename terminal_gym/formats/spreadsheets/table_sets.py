"""A set of named tables: a folder with a file for each table, or a workbook with a sheet for each."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from terminal_gym.base.files import read_bytes, text_of
from terminal_gym.base.limits import MAX_CELLS
from terminal_gym.errors import InputError, located, quote
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.finding import find_table
from terminal_gym.formats.spreadsheets.headers import plain_name
from terminal_gym.formats.spreadsheets.opening import WORKBOOK_SUFFIXES, is_workbook, sheets_in
from terminal_gym.formats.spreadsheets.sheets import Row, Sheet, csv_sheets
from terminal_gym.formats.spreadsheets.units import Units

_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
# A million rows of twenty columns. The rows are not kept, so this may be more than other tables have.
_MAX_CSV_CELLS = 2 * MAX_CELLS
_BLANK = b" \t\r\n\xef\xbb\xbf"


@dataclass(frozen=True)
class NamedTable:
    """One table of a set.

    Attributes:
        source: Its file, or its sheet of a workbook.
    """

    source: Path | Sheet

    def __str__(self) -> str:
        return self.source.name if isinstance(self.source, Path) else f"sheet {quote(self.source.name)}"

    def place(self, row: Row, column: str | None = None) -> str:
        """Describe where a row or a cell of this table is, for an error message."""
        return f"{self}: " * isinstance(self.source, Path) + row.place(column)

    def rows(self, columns: Sequence[Column], max_rows: int, what: str) -> Iterator[Row]:
        """Yield the rows, with the values of `columns` only. A table with no rows needs no header.

        Args:
            columns: The columns to read.
            max_rows: The most rows allowed.
            what: What the rows are, in the plural, for the error about that limit.

        Raises:
            InputError: The table cannot be read, or lacks a required column. The message names the file or the sheet.
        """
        with located(self) if isinstance(self.source, Path) else nullcontext():
            sheets = [self.source] if isinstance(self.source, Sheet) else _sheets(self.source, max_rows, what)
            if sheets and any(sheets[0].filled_lines()):
                try:
                    table = find_table(sheets, columns)
                except InputError as error:
                    unplaced = isinstance(self.source, Sheet) and not str(error).startswith("sheet")
                    raise InputError(f"{self}: " * unplaced + str(error)) from None
                yield from table.each_row(Units(), max_rows, what, quiet=True)


def _sheets(file: Path, max_rows: int, what: str) -> list[Sheet]:
    data = read_bytes(file)
    if is_workbook(data):
        return [sheet for sheet in sheets_in(data) if any(sheet.filled_lines())]
    if not data.strip(_BLANK):
        return []
    text = text_of(data)
    # Counting lines takes a moment, and parsing a million rows does not.
    if text.count("\n") > max_rows and sum(1 for line in text.split("\n", 2 * max_rows) if line) > max_rows + 1:
        raise InputError(f"the {what} pass the limit of {max_rows:,}")
    return csv_sheets(text, _MAX_CSV_CELLS)


def tables_among(sources: Path | Sequence[Sheet], names: Collection[str]) -> dict[str, list[NamedTable]]:
    """Return the files of a folder, or the sheets of a workbook, that have one of the `names`, by that name.

    Raises:
        InputError: The folder cannot be read.
    """
    named: list[tuple[str | None, Path | Sheet]]
    if isinstance(sources, Path):
        try:
            files = sorted(sources.iterdir())
        except OSError as error:
            raise InputError(f"cannot read the folder: {error.strerror}") from None
        named = [(file.stem, file) for file in files if file.suffix.lower() in _SUFFIXES]
    else:
        named = [(sheet.name, sheet) for sheet in sources]
    found: dict[str, list[NamedTable]] = {}
    for name, source in named:
        if plain_name(name) in names:
            found.setdefault(plain_name(name), []).append(NamedTable(source))
    return found

"""Finds a table's header among the sheets of a workbook, or the readings of a CSV file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from terminal_gym.errors import InputError, note, quote, unknown
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.headers import advice, matches, names_in, plain_name
from terminal_gym.formats.spreadsheets.sheets import Sheet, Table

_MAX_TITLE_CELLS = 200_000
_SPACED = re.compile(r"\S {2,}\S")


class Header(NamedTuple):
    """A row that may be a table's header, with the positions of the columns that it names."""

    table: Table
    found: dict[str, list[int]]

    @property
    def place(self) -> str:
        return self.table.place(self.table.header_row)

    def missing(self, wanted: Iterable[str]) -> list[str]:
        return [name for name in wanted if name not in self.found]


def find_table(sheets: Iterable[Sheet], columns: Sequence[Column]) -> Table:
    """Find the table whose header row names every required column. Only one visible sheet of a workbook may have one.

    Among the readings of a CSV file, the one that recognises the most columns wins.
    """
    sheets, names = list(sheets), {plain_name(column.name): column.name for column in columns}
    mapped = {}
    for name, header in own.headers.items() if sheets and (own := sheets[0].own_names) else ():
        if name not in names:
            turned = f"; the file's own header comes second, as in --column {plain_name(header)}=HEADER"
            raise InputError(f"columns: {unknown('column', name, names)}" + turned * (plain_name(header) in names))
        mapped[names[name]] = header
    required = [column.name for column in columns if column.required]
    tops = [list(_top_rows(sheet, columns, [*(required or [columns[0].name]), *mapped])) for sheet in sheets]
    # If every column is optional, any one of them marks the header.
    for needed in [required] if required else [[name] for name in names.values()]:
        firsts = (next((row for row in top if not row.missing([*needed, *mapped])), None) for top in tops)
        if found := [header for header in firsts if header]:
            return _chosen(found)
    raise _no_table([row for top in tops for row in top], required or list(names.values()), mapped)


def likeliest_header(sheet: Sheet, names: Iterable[str]) -> Header | None:
    """Return the first row near the top that has the most of `names`, or None if the sheet is empty."""
    columns = [Column(name, "text") for name in names]
    rows = _top_rows(sheet, columns, [column.name for column in columns])
    return max(rows, key=lambda row: len(row.found), default=None)


def _top_rows(sheet: Sheet, columns: Sequence[Column], enough: list[str]) -> Iterator[Header]:
    """Yield the rows near the top of a sheet, down to the first that names all the columns in `enough`."""
    room = _MAX_TITLE_CELLS
    for number, cells in sheet.top_lines():
        header = cells[:room]
        yield (row := Header(Table(sheet, columns, number, header), matches(header, columns, sheet.own_names)))
        if (room := room - len(header)) == 0 or not row.missing(enough):
            return


def _chosen(found: list[Header]) -> Table:
    shown = [header for header in found if not header.table.sheet.is_hidden] or found
    names = [header.table.sheet.name for header in shown]
    if names[1:] and names[0] is not None:
        raise InputError(
            f"sheets {quote(names[0])} and {quote(names[1])} both hold such a table; choose one with --sheet"
        )
    if len(shown) < len(found):
        note(f"read the sheet {quote(names[0])}, and not the hidden ones that hold such a table too")
    return max(shown, key=lambda header: (len(header.found), len(header.table.header))).table


def _no_table(rows: list[Header], required: list[str], mapped: dict[str, str]) -> InputError:
    """Return the error that says which columns are missing, and which the likeliest header has."""
    wanted = list(dict.fromkeys([*required, *mapped]))
    none = f"no header row with the {'columns' if wanted[1:] else 'column'} {', '.join(wanted)}"
    if not (rows := [row for row in rows if names_in(row.table.header)]):
        return InputError(none)
    best = min(
        rows, key=lambda row: (len(row.missing(wanted)), row.table.sheet.is_hidden, -len(names_in(row.table.header)))
    )
    table, missing = best.table, best.missing(wanted)
    place, used = best.place, [index for indices in best.found.values() for index in indices]
    if table.sheet.name is None and len(table.header) == 1 and _SPACED.search(table.header[0]):
        return InputError(f"{none}; {place} is lined up with spaces, so save the file with commas, semicolons or tabs")
    lacking = [f"{quote(mapped[name])} (for {name})" for name in missing if name in mapped]
    cause = f"{place}: the header has no column {' or '.join(lacking or missing)};"
    if missing == wanted and not lacking:
        cause = f"{none}; in {place},"
    return InputError(f"{cause} {advice(table.header, missing, used, None if lacking else table.sheet.own_names)}")

"""Reads a work list's summary: its format, what it claims, and the result's further fields, such as its modes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from terminal_gym.errors import quote
from terminal_gym.formats.spreadsheets.finding import likeliest_header
from terminal_gym.formats.spreadsheets.headers import plain_name
from terminal_gym.formats.spreadsheets.sheets import Sheet
from terminal_gym.formats.work_lists.layout import PREFIX, STORED, SUMMARY, TABLE, Kinds
from terminal_gym.formats.work_lists.tables import Line, lines_below
from terminal_gym.model.result import Result


@dataclass
class Summary:
    """The row and the column of each of the summary's fields. The first release's CSV files have none."""

    cells: dict[str, tuple[Line, str]]
    in_workbook: bool

    def get(self, name: str, kind: str | None = None) -> Any:
        line, column = self.cells.get(name, (None, ""))
        return line and line.value(column, kind)

    def require_known_format(self) -> None:
        if "format" in self.cells:
            Result.require_known_format({"format": self.get("format", "value")})

    @cached_property
    def _stored(self) -> dict[str, Any] | None:
        if STORED not in self.cells:
            return None if self.in_workbook or "format" not in self.cells else {}
        stored = self.get(STORED)
        parts = stored.values() if isinstance(stored, dict) else [None]
        sound = all(isinstance(part, dict) and all(isinstance(one, dict) for one in part.values()) for part in parts)
        return stored if sound else None

    def stored(self, part: str) -> dict[str, Kinds] | None:
        """Return the columns of the result's `"stages"`, `"tables"` or `"fields"`, or None if the list does not say."""
        return None if self._stored is None else self._stored.get(part, {})

    @property
    def stored_names(self) -> list[str]:
        """The names of the result's own columns, in all its stages and tables."""
        parts = (self.stored(part) or {} for part in ("stages", "tables"))
        return list({name: None for part in parts for kinds in part.values() for name in kinds})

    def further_fields(self) -> dict[str, Any]:
        """Return the fields beyond those of every result. If the list does not say which, metrics are among them."""
        stored = self.stored("fields")
        kinds = dict.fromkeys(self.cells) if stored is None else stored.get(SUMMARY, {})
        names = (name for name in kinds if name not in (*Result.model_fields, STORED))
        return {name: value for name in names if (value := self.get(name, kinds[name])) is not None}


def summary_sheet(sheets: Iterable[Sheet]) -> Summary:
    """Return a workbook's summary, which is empty if its sheet has been deleted."""
    cells: dict[str, tuple[Line, str]] = {}
    for sheet in sheets:
        if (sheet.name or "").strip().lower() == SUMMARY and (header := likeliest_header(sheet, ("field", "value"))):
            for line in lines_below(header, ("field", "value")):
                if isinstance(name := line.cell("field"), str) and line.cell("value") is not None:
                    cells.setdefault(name.strip(), (line, "value"))
    return Summary(cells, in_workbook=True)


def summary_columns(lines: Sequence[Line]) -> Summary:
    """Return a CSV file's summary, from whichever rows hold it now."""
    cells: dict[str, tuple[Line, str]] = {}
    for column in lines[0].columns if lines else ():
        if plain_name(column).startswith(PREFIX) and column != TABLE:
            name = column[len(PREFIX) :] if column.startswith(PREFIX) else plain_name(column)[len(PREFIX) :]
            for line in (line for line in lines if line.cell(column) is not None):
                first, _ = cells.setdefault(name, (line, column))
                if line.value(column) != first.value(column):
                    raise line.fault(column, f"differs from {quote(first.value(column))} in {first.place}")
    return Summary(cells, in_workbook=False)

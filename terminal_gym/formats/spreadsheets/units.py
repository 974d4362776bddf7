"""Converts the cells of one instance to its units, whichever table or option they are in."""

from collections.abc import Callable
from typing import Any, TypeVar

from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.cells import NUMBER, Column, value_of
from terminal_gym.formats.spreadsheets.measure_units import Measure
from terminal_gym.formats.spreadsheets.measures import Measures
from terminal_gym.formats.spreadsheets.time_units import Label
from terminal_gym.formats.spreadsheets.times import Times
from terminal_gym.model.instance import Instance

T = TypeVar("T")
# The unit that a header names.
Stated = Label | Measure | None
_MEASURED = ("whole", "real")


class Units:
    """What is known about the units of the instance that is being read. `unit` is the option of that name."""

    def __init__(self, unit: str | None = None) -> None:
        self.times, self._measures = Times(unit), Measures()

    def fix(self, kind: type[Instance], in_seconds: bool = False) -> None:
        """Take the units that a problem fixes. With `in_seconds`, a free unit of time becomes seconds."""
        self.times.fixed = kind.fixed_time_unit or ("seconds" if in_seconds else None)
        self._measures.fixed = kind.fixed_units

    def settled(self, build: Callable[[], T]) -> T:
        """Return what `build` reads with these units, with all its dates counted from the earliest in any table."""
        timeline = self.times.timeline
        while True:
            try:
                built = build()
            except InputError:
                if not timeline.is_outdated:
                    raise
            if not timeline.is_outdated:
                break
            timeline.read_again()
        self.times.report()
        self._measures.report(self.times.fixed or self.times.unit)
        return built

    def read_header(self, header: str, column: Column, sheet: str | None = None) -> Stated:
        """Return the unit that a column's header names, or else its sheet's name."""
        if column.kind == "time":
            return self.times.read_header(header, column, sheet)
        return self._measures.read_header(header, column, sheet) if column.kind in _MEASURED else None

    def value(self, cell: Any, column: Column, stated: Stated = None) -> Any:
        """Convert a cell to its column's type and unit. `stated` is from `read_header`."""
        if column.kind == "time":
            return self.times.value(cell, column, stated if isinstance(stated, Label) else None)
        if column.kind in _MEASURED:
            return self._measures.value(cell, column, stated if isinstance(stated, Measure) else None)
        return value_of(cell, column, None)

    def option(self, text: str, column: Column) -> Any:
        """Convert an option's text. A plain number is in the instance's unit, whatever the file's columns are in."""
        if not NUMBER.fullmatch(text):
            return self.value(text, column)
        if column.kind == "time":
            self.times.note_option(text, column)
        return value_of(text, column, None)

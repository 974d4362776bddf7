"""Brings all the times of one instance into one unit, whether they are numbers, times such as 2:11, or dates."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, note, quote, unknown
from terminal_gym.formats.spreadsheets.cells import (
    CLOCK,
    NOISE,
    Column,
    DateCell,
    MeasuredCell,
    TimeCell,
    clock_time,
    fraction_of,
    value_of,
)
from terminal_gym.formats.spreadsheets.dates import is_like_date
from terminal_gym.formats.spreadsheets.headers import plain_name, remark_of
from terminal_gym.formats.spreadsheets.time_units import (
    SECONDS_IN,
    Label,
    label_in_name,
    label_in_title,
    label_of,
    telling_words,
)
from terminal_gym.formats.spreadsheets.timeline import Habits, Timeline

_OPTIONS = ("seconds", "minutes", "hours")
# A spreadsheet counts its days from 1900 or 1904, so it may hand over 25 hours as a date in those years.
_FIRST_YEAR = 1905
_TIME_OF_DAY = re.compile(r"\d\d?(:\d\d){1,2} ?[AP]M", re.IGNORECASE)

# The columns of travel times, in which a planner may have put distances. `value` is that of a table between places.
_TRIP = re.compile(r"value|.*travel.*")


class Times:
    """What is known about the times of the instance that is being read.

    If the problem fixes its unit, each column is converted from its own. Otherwise numbers are kept, so all columns
    must share one unit.

    Attributes:
        unit: The unit that the option names, or else the first that a header named.
        fixed: The problem's own unit, if it has one.
        timeline: The dates so far.
    """

    def __init__(self, unit: str | None = None) -> None:
        self._given = None if unit is None else label_of(str(unit))
        if unit is not None and (self._given is None or self._given.unit not in _OPTIONS):
            raise unknown("unit", unit, _OPTIONS)
        self.unit = self._given.unit if self._given else None
        self.fixed: str | None = None
        self.timeline, self._habits = Timeline(), Habits()
        self._stated: set[str] = set()
        self._unknown: list[str] = []
        self._converted: dict[str, str] = {}

    def report(self) -> None:
        """Say which columns were converted, and which date is time 0."""
        if self._converted:
            columns = ", ".join(f"{name} from {unit}" for name, unit in self._converted.items())
            note(f"converted {columns}; other times are read as {self.fixed}")
        self.timeline.warn_of_lookalikes()
        if self.timeline.start is not None:
            note(f"times are {self.fixed or self.unit} from the earliest date, {self.timeline.start}")

    def read_header(self, header: str, column: Column, sheet: str | None = None) -> Label | None:
        """Return the unit that a time column's header names, or else its sheet's name. Warn of a doubtful remark."""
        remark = remark_of(header)
        label = label_of(remark)
        if not telling_words(remark) and plain_name(header) != column.name:  # the file's own name
            label = label_in_name(header)
        label = label or label_of(remark_of(sheet or ""))
        if telling_words(remark) == ["m"] and _TRIP.fullmatch(column.name):
            warn(f"{quote(header.strip())} must be a time, so it is read as minutes, not metres; write min to confirm")
        if label:
            self._state(label.unit, quote(header.strip()))
        elif telling_words(remark):
            self._unknown.append(header.strip())
        while self._unknown and (self.fixed or self._stated):
            unit = self.unit if not self.fixed or self._given else self.fixed
            warn(f"{quote(self._unknown.pop())} names no unit that is known here, so it is read as {unit}")
        return label

    def read_titles(self, titles: Sequence[str], unlabelled: Sequence[str]) -> None:
        """Warn if a cell above a header names a unit that the columns `unlabelled` are not read in."""
        if not unlabelled or not self.fixed or self._given or self.timeline.start:
            return
        for title in titles:
            if (label := label_in_title(title)) and label.unit != self.fixed:
                warn(
                    f"the title {quote(title.strip())} names a unit, but {unlabelled[0]} is read as {self.fixed}; "
                    f"give --unit, or put the unit in the header, as in {unlabelled[0]} ({label.unit})"
                )
                return

    def _state(self, unit: str, what: str) -> None:
        if self.fixed is None and self.unit not in (None, unit):
            raise InputError(f"{what} is in {unit}, but other times are in {self.unit}; give all in one unit")
        self.unit = self.unit or unit
        self._stated.add(unit)

    def note_option(self, text: str, column: Column) -> None:
        """Say that an option's number is not in the unit that the option `unit` names."""
        if self.fixed and self._given and self._given.unit != self.fixed:
            note(f"{column.name} {text} is in {self.fixed}; --unit applies only to a file's columns")

    def value(self, cell: Any, column: Column, label: Label | None) -> Any:
        """Convert a cell of a time column to the instance's unit. `label` is from `read_header`."""
        if isinstance(cell, MeasuredCell):
            if shown := label_of(cell.unit):
                self._state(shown.unit, "the cell's format")
            cell, label = cell.number, shown or label
        if type(cell) is int and cell >= 10**11:  # perhaps a date such as 202503010830
            cell = str(cell)
        label = label or self._given
        text = cell.strip() if isinstance(cell, str) else ""
        if column.moment and (cell.day.year >= _FIRST_YEAR if isinstance(cell, DateCell) else is_like_date(text)):
            return self.timeline.time_of(cell, self.fixed or self.unit)
        if is_like_date(text):
            raise InputError(f"{quote(text)} is a date, but this column holds a length of time")
        if _TIME_OF_DAY.fullmatch(text):
            advice = "give it with its date" if column.moment else "give a length of time, without AM or PM"
            raise InputError(f"{quote(text)} is a time of day; {advice}")
        if isinstance(cell, TimeCell):
            value: Any = self._time_cell(cell, label)
        elif CLOCK.fullmatch(text):
            shared = self.unit if len(self._stated) == 1 else None
            value = clock_time(text, label.unit if label else shared, self.fixed or self.unit)
        elif label and self.fixed and label.unit != self.fixed:
            value = self._scaled(text or cell, column, label, self.fixed)
        else:
            value = value_of(cell, column, None)
        if column.moment and value:
            self.timeline.add_number(cell)
        return value

    def _time_cell(self, cell: TimeCell, label: Label | None) -> int:
        """Return the time that a cell holds. A spreadsheet takes a typed 2:11 for hours, even if m:ss was meant."""
        unit = self.fixed or self.unit
        if not cell.strip("0:"):
            return 0
        in_seconds = (label.unit if label else None if self.fixed else unit) == "seconds"
        clock = (label and label.clock) or (self._given and self._given.clock)
        as_shown = in_seconds and cell.count(":") == 1 and clock != "h:mm:ss"
        if as_shown and clock is None:
            raise InputError(
                f"{cell} has the format h:mm, but may have been typed as m:ss; say which with --unit m:ss, "
                "or --unit h:mm:ss for the hours and minutes that the cell holds"
            )
        if clock == "m:ss":
            mixed = "only some cells have the format h:mm, which turns a typed m:ss into hours; give all one format"
            self._habits.require("cell", str(as_shown), mixed)
        return clock_time(cell, "seconds" if as_shown else "minutes", unit)

    def _scaled(self, cell: Any, column: Column, label: Label, unit: str) -> int | float:
        """Convert a number from the unit of `label` to `unit`."""
        number = fraction_of(cell, column, label.unit)
        if label.clock and number:
            raise InputError(f"must be a time such as 1:30, since its unit is {label.clock}, not {cell}")
        factor = Fraction(SECONDS_IN[label.unit]) / SECONDS_IN[unit]
        self._converted[column.name], number = label.unit, number * factor
        if column.decimals and abs(number) < 10**40:
            return float(number)
        if abs(number - round(number)) > NOISE * factor:
            raise InputError(f"{cell} {label.unit} is not a whole number of {unit}")
        return round(number)

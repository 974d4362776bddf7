"""Reads the numbers that are not times, such as lengths and speeds, by the units that their headers name."""

import re
from collections.abc import Mapping
from typing import Any

from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, note, quote
from terminal_gym.formats.spreadsheets.cells import Column, MeasuredCell, fraction_of, value_of
from terminal_gym.formats.spreadsheets.headers import plain_name, remark_of
from terminal_gym.formats.spreadsheets.measure_units import Measure, measure_in
from terminal_gym.formats.spreadsheets.time_units import label_of

_DECIMALS = 3
# The last word of a header, with a unit of time if it is a rate, as in "LOA ft", "x_km" or "Speed km/h".
_LAST_WORD = re.compile(r"(?<=[\s_])[^\s_]+(?:[\s_]per[\s_]\w+)?$")


class Measures:
    """The units that the columns of the instance have named so far.

    A column whose unit the problem fixes is converted to that unit. The others keep their numbers.

    Attributes:
        fixed: The problem's own unit for some of its columns, by their names.
    """

    def __init__(self) -> None:
        self.fixed: Mapping[str, str] = {}
        self._converted: dict[str, str] = {}
        self._unlabelled: set[str] = set()
        self._kept: dict[Measure, str] = {}  # the header that first named each unit

    def read_header(self, header: str, column: Column, sheet: str | None = None) -> Measure | None:
        """Return the unit that a header names, or else the name of its sheet."""
        measure, own = measure_in(remark_of(header)), self._own(column)
        if own and own.per and not measure and (time := label_of(remark_of(header))) and time.unit != own.per:
            raise InputError(f"{quote(header.strip())} names a time, but {column.name} is a rate; give it as {own}")
        if not measure and plain_name(header) != column.name and (last := _LAST_WORD.search(header.strip())):
            measure = _fitting(measure_in(last[0].replace("_", " ")), own)
        measure = measure or _fitting(measure_in(remark_of(sheet or "")), own)
        if measure:
            self._state(measure, column, quote(header.strip()))
        return measure

    def value(self, cell: Any, column: Column, measure: Measure | None) -> Any:
        """Convert a cell to its column's type and unit. `measure` is from `read_header`."""
        if isinstance(cell, MeasuredCell):
            if shown := measure_in(cell.unit):
                self._state(shown, column, f"the format of {column.name}")
            cell, measure = cell.number, shown or measure
        if not measure:
            self._unlabelled.add(column.name)
        if not measure or not (own := self._own(column)) or (factor := measure.factor_to(own) or 1) == 1:
            return value_of(cell, column, None)
        if abs(number := fraction_of(cell, column, str(measure)) * factor) > 10**40:
            raise InputError(f"{cell} {measure} passes the limit of any number here")
        self._converted[column.name] = f"from {measure} to {own}"
        return round(number) if column.kind == "whole" else float(round(number, _DECIMALS))

    def report(self, time_unit: str | None) -> None:
        """Say which columns were converted, and warn of units that do not go together."""
        if self._converted:
            note(f"converted {', '.join(f'{name} {how}' for name, how in self._converted.items())}")
        for name, how in self._converted.items():
            for other in sorted(self._unlabelled & ({"x", "y"} if name in ("x", "y") else {name})):
                warn(f"{name} was converted {how}, but a column {other} names no unit, so its numbers were kept")
        firsts: dict[str, Measure] = {}
        for measure, what in self._kept.items():
            first = firsts.setdefault(measure.quantity, measure)
            if first.size != measure.size:
                warn(f"{self._kept[first]} and {what} have different units, but neither is converted; use one unit")
            # Whole hours are too coarse for the times of most problems.
            elif measure.per and (measure.per != time_unit if time_unit else measure.per in ("hours", "days")):
                times = f"times are in {time_unit}" if time_unit else "the times name no unit"
                warn(f"{what} is not converted, although {times}; use one unit of time")

    def _own(self, column: Column) -> Measure | None:
        return measure_in(self.fixed.get(column.name, ""))

    def _state(self, measure: Measure, column: Column, what: str) -> None:
        if (own := self._own(column)) is None:
            self._kept.setdefault(measure, what)
        elif measure.factor_to(own) is None:
            raise InputError(f"{what} is in {measure}, which cannot be converted; give {column.name} in {own}")


def _fitting(measure: Measure | None, own: Measure | None) -> Measure | None:
    """Return a unit that stands outside a header's brackets, unless it may be a word about something else."""
    fits = measure and own and (measure.factor_to(own) or (measure.name, own.quantity) == ("TEU", "count"))
    return measure if fits else None

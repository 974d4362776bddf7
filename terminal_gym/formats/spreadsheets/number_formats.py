"""What a cell's number format says about its value, in the codes that .xlsx and .xls share."""

import datetime as dt
import re
from typing import Any

from terminal_gym.base.files import SpeltFloat
from terminal_gym.formats.spreadsheets.cells import DateCell, MeasuredCell, time_cell
from terminal_gym.formats.spreadsheets.units import Label, label_of

GENERAL = "General"
# The parts of a number format that are shown as they are, and its colours and locales.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[(?![hms]+\])[^]]*\]')


def formatted(value: float | dt.date | dt.time | dt.timedelta, style: str) -> Any:
    """Return the cell for a number, a date or a time that has the number format `style`."""
    if isinstance(value, dt.date):
        return DateCell(value)
    if isinstance(value, dt.time | dt.timedelta):
        codes = _LITERAL.sub("", style).lower()
        return time_cell(value, hides_seconds="h" in codes and "s" not in codes)
    if isinstance(value, int) and re.fullmatch("00+", style):
        return SpeltFloat.parse(str(value).zfill(len(style)))
    return MeasuredCell(value, label) if style != GENERAL and (label := _unit_shown(style)) else value


def _unit_shown(style: str) -> Label | None:
    """Return the unit of a number format such as 0 "min"."""
    return label_of("".join(map("".join, _LITERAL.findall(style.partition(";")[0]))))

"""What a cell's number format says about its value, in the codes that .xlsx and .xls share."""

import datetime as dt
import re
from typing import Any

from openpyxl.utils.datetime import WINDOWS_EPOCH, to_excel

from terminal_gym.base.files import SpeltFloat
from terminal_gym.formats.spreadsheets.cells import DateCell, MeasuredCell, TimeCell, time_cell
from terminal_gym.formats.spreadsheets.measure_units import measure_in
from terminal_gym.formats.spreadsheets.time_units import label_of

GENERAL = "General"
# The parts of a number format that are shown as they are, and its colours and locales.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[(?![hms]+\])[^]]*\]')
# Spreadsheets count a 29 February in 1900, so the days 59 and 60 are both handed over as this one.
_DOUBLED_DAY = dt.date(1900, 2, 28)


def formatted(value: float | dt.date | dt.time | dt.timedelta, style: str, epoch: dt.datetime | None = None) -> Any:
    """Return the cell for a number, a date or a time that has the number format `style`.

    `epoch` is the day from which the workbook counts, if that is known.
    """
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        codes = _LITERAL.sub("", style).lower()
        hides_seconds = "h" in codes and "s" not in codes
        if not isinstance(value, dt.date):
            return time_cell(value, hides_seconds)
        shows_only_time = ":" in codes and not {"d", "y"} & set(codes)
        return DateCell(value, _elapsed(value, epoch, hides_seconds) if shows_only_time else None)
    if isinstance(value, int) and re.fullmatch("00+", style):
        return SpeltFloat.parse(str(value).zfill(len(style)))
    return MeasuredCell(value, unit) if style != GENERAL and is_unit(unit := _text_shown(style)) else value


def is_unit(text: str) -> bool:
    """Whether the text that a cell shows after its number is a unit."""
    return bool(text and (label_of(text) or measure_in(text)))


def _text_shown(style: str) -> str:
    """Return the text of a number format such as 0 "min"."""
    return "".join(map("".join, _LITERAL.findall(style.partition(";")[0])))


def _elapsed(moment: dt.date, epoch: dt.datetime | None, hides_seconds: bool) -> TimeCell | None:
    """Return the time that a workbook has stored as this date, if that is sure. Some workbooks count from 1904."""
    if moment.toordinal() == _DOUBLED_DAY.toordinal() or (epoch is None and moment.year >= 1904):
        return None
    cell = time_cell(dt.timedelta(days=to_excel(moment, epoch or WINDOWS_EPOCH)), hides_seconds)
    return cell if isinstance(cell, TimeCell) else None

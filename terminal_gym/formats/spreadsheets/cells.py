"""Converts a cell's value to its column's type. Only floating-point noise is rounded, and nothing is guessed."""

import math
import re
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from terminal_gym.base.files import SpeltFloat, parse_json
from terminal_gym.errors import InputError, quote
from terminal_gym.formats.spreadsheets.dates import parse_date
from terminal_gym.formats.spreadsheets.time_units import SECONDS_IN

NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
CLOCK = re.compile(r"\d{1,12}(:[0-5]\d){1,2}", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# The difference of two date cells, in seconds, is off by up to 0.00000063.
NOISE = Fraction(1, 10**6)


class TextCell(str):
    """Text from a cell that is formatted as text. The spaces around it are kept."""


class TimeCell(str):
    """A cell that is formatted as a time, as h:mm if its format is that, and otherwise as h:mm:ss."""


class UnreadableCell(NamedTuple):
    """A cell that cannot be read. It causes an error only if its column is used."""

    cause: str


class DateCell(NamedTuple):
    """A cell that is formatted as a date. Only a column of dates or of moments can read it.

    A workbook also stores a time of 24 hours or more as a date. If the format shows only a time, that is `as_time`.
    """

    day: date
    as_time: TimeCell | None = None


class MeasuredCell(NamedTuple):
    """A number whose format shows a unit after it, as in 30 min or 12 ft."""

    number: float
    unit: str


class Column(NamedTuple):
    """A column's name and type.

    `choices` lists the allowed values of a text column, which match in any case. With `or_list`, a cell of numbers may
    also hold a JSON list of them. A time that is a `moment` may be a date, and one with `decimals` need not be whole.
    """

    name: str
    kind: Literal["text", "whole", "time", "real", "boolean", "date", "json"]
    required: bool = True
    choices: tuple[str, ...] = ()
    or_list: bool = False
    moment: bool = False
    decimals: bool = False


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not (cell if isinstance(cell, TextCell) else cell.strip()))


def time_cell(value: time | timedelta, hides_seconds: bool) -> TimeCell | UnreadableCell:
    """Return the cell for a time. `hides_seconds` says that its format is like h:mm."""
    total = (datetime.combine(date.min, value) - datetime.min if isinstance(value, time) else value).total_seconds()
    if total < 0 or abs(total - round(total)) > 0.001:  # a workbook keeps milliseconds
        return UnreadableCell(f"must be a whole number of seconds, not {total:g}")
    minutes, seconds = divmod(round(total), 60)
    return TimeCell(f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds or not hides_seconds))


def value_of(cell: Any, column: Column, unit: str | None) -> Any:
    """Convert a cell to its column's type. `unit` is needed only for a time such as 2:11.

    Numbers stay as they are. `Units.value` also converts them between units, and reads dates as times.
    """
    if isinstance(cell, UnreadableCell):
        raise InputError(cell.cause)
    if isinstance(cell, MeasuredCell):
        cell = cell.number
    if column.kind == "date":
        return date_of(cell)
    if isinstance(cell, DateCell):
        style = {"time": "[h]:mm:ss", "text": "text"}.get(column.kind, "General")
        raise InputError(f"holds the date {cell.day:%Y-%m-%d}; give a number, or format the cell as {style}")
    if column.kind == "text":
        return _text(cell, column.choices)
    whole = column.kind in ("whole", "time") and not column.decimals
    if not isinstance(cell, str):
        is_noisy = whole and type(cell) is float and math.isfinite(cell) and abs(cell - round(cell)) <= NOISE
        return round(cell) if is_noisy else cell
    text = cell.strip()
    if column.kind == "json" or (column.or_list and text.startswith("[")):
        return parse_json(text)
    if column.kind == "boolean":
        return {"true": True, "false": False}.get(text.lower(), text)
    if column.kind == "time" and CLOCK.fullmatch(text):
        return clock_time(text, unit, unit)
    return _number(text, whole)


def date_of(cell: Any, zoned: bool = False, first: str | None = None) -> datetime:
    """Return the date and time of a date cell, or of text, which `parse_date` reads with the other arguments."""
    if not isinstance(cell, DateCell):
        return parse_date(str(cell).strip(), zoned, first)
    return cell.day if isinstance(cell.day, datetime) else datetime.combine(cell.day, time.min)


def _text(cell: Any, choices: tuple[str, ...]) -> str:
    if isinstance(cell, SpeltFloat):
        return cell.spelling
    if isinstance(cell, bool | TimeCell):
        raise InputError(f"the spreadsheet has taken {quote(cell)} for a time or a Boolean; format the cell as text")
    if not isinstance(cell, str):
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    text = str(cell) if isinstance(cell, TextCell) else cell.strip()
    if not choices or text in choices:
        return text
    return next((choice for choice in choices if choice.lower() == text.strip().lower()), text)


def _number(text: str, whole: bool) -> int | float:
    if whole and len(text) <= 30 and text.isascii() and text.isdigit():  # the usual case needs no Fraction
        return int(text)
    if not NUMBER.fullmatch(text):
        raise InputError(f"must be a {'whole ' * whole}number, not {quote(text)}")
    if not whole:
        _refuse_thousands(text, "," in text)
        return float(text.replace(",", "."))
    number = exact_number(text)
    if abs(number - round(number)) > NOISE:
        raise InputError(f"must be a whole number, not {text}")
    return round(number)


def exact_number(text: str, point_is_decimal: bool = False) -> Fraction:
    """Parse text that matches `NUMBER`, with a decimal point or comma."""
    _refuse_thousands(text, "," in text or not point_is_decimal)
    number = Fraction(text.replace(",", "."))
    if abs(number) > 10**40:
        raise InputError(f"{text} passes the limit of any number here")
    return number


def fraction_of(cell: Any, column: Column, unit: str) -> Fraction:
    """Return a cell's number exactly, so that it can be converted from `unit`."""
    if isinstance(cell, str) and NUMBER.fullmatch(text := cell.strip()):
        return exact_number(text, point_is_decimal=column.kind == "real")
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < math.inf:
        return Fraction(str(float(cell)) if isinstance(cell, float) else cell)
    value_of(cell, column._replace(decimals=True), None)  # most cells have a cause of their own
    raise InputError(f"must be one number of {unit}, not {quote(cell)}")


def _refuse_thousands(text: str, is_doubtful: bool) -> None:
    if is_doubtful and _THOUSANDS.fullmatch(text):
        raise InputError(f"{quote(text)} may have decimals or thousands; write it without the separator")


def clock_time(text: str, spelt_in: str | None, unit: str | None) -> int:
    """Convert a time such as 2:11 to a whole number of `unit`. It is m:ss if `spelt_in` is seconds, or else h:mm."""
    parts = [*map(int, text.split(":"))]
    if unit is None or (len(parts) == 2 and spelt_in not in ("seconds", "minutes", "hours")):
        raise InputError(f"{text} needs its unit: give --unit seconds (m:ss) or --unit minutes (h:mm)")
    parts += [0] * (len(parts) == 2 and spelt_in != "seconds")
    count, rest = divmod(sum(part * 60**power for power, part in enumerate(reversed(parts))), SECONDS_IN[unit])
    if rest:
        raise InputError(f"{text} is not a whole number of {unit}; use the unit seconds")
    return int(count)

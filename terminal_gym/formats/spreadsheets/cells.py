"""Converts a cell's value to its column's type. Nothing is rounded or guessed."""

import re
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from terminal_gym.base.files import SpeltFloat, parse_json
from terminal_gym.errors import InputError, quote, unknown

_UNITS = {
    "seconds": ("s", "sec", "secs", "second", "seconds", "m:ss", "mm:ss", "min:sec", "h:mm:ss", "hh:mm:ss"),
    "minutes": ("min", "mins", "minute", "minutes", "h:mm", "hh:mm"),
}
_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_CLOCK = re.compile(r"\d{1,12}(:[0-5]\d){1,2}", re.ASCII)


class TextCell(str):
    """Text from a cell that is formatted as text. The spaces around it are kept."""


class TimeCell(str):
    """The text that a cell formatted as a time shows, such as "2:11"."""


class UnreadableCell(NamedTuple):
    """A cell that cannot be read. It causes an error only if its column is used."""

    cause: str


class Column(NamedTuple):
    """A column's name and type. `choices` lists the allowed values of a text column, which match in any case."""

    name: str
    kind: Literal["text", "whole", "time", "real", "boolean", "json"]
    required: bool = True
    choices: tuple[str, ...] = ()


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not (cell if isinstance(cell, TextCell) else cell.strip()))


def unit_named(name: str) -> str | None:
    """Return "seconds" or "minutes" for any spelling of that unit, and otherwise None."""
    return next((unit for unit, names in _UNITS.items() if str(name).strip().lower() in names), None)


def checked_unit(name: str | None) -> str | None:
    """Normalise the option `unit`, which may be None. An unknown unit raises an InputError."""
    if name is not None and unit_named(name) is None:
        raise unknown("unit", name, _UNITS)
    return name and unit_named(name)


def value_of(cell: Any, column: Column, unit: str | None) -> Any:
    """Convert a cell to its column's type. `unit` is needed only for a time such as 2:11."""
    if isinstance(cell, UnreadableCell):
        raise InputError(cell.cause)
    if column.kind == "text":
        return _text(cell, column.choices)
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if column.kind == "json":
        return parse_json(text)
    if column.kind == "boolean":
        return {"true": True, "false": False}.get(text.lower(), text)
    if column.kind == "time" and _CLOCK.fullmatch(text):
        return _time(text, unit)
    return _number(text, whole=column.kind != "real")


def _text(cell: Any, choices: tuple[str, ...]) -> str:
    if isinstance(cell, SpeltFloat):
        return cell.spelling
    if isinstance(cell, bool | TimeCell):
        raise InputError(f"the spreadsheet has taken {quote(cell)} for a time or a Boolean; format the cell as text")
    if not isinstance(cell, str):
        return str(int(cell) if float(cell).is_integer() else cell)
    text = str(cell) if isinstance(cell, TextCell) else cell.strip()
    return next((choice for choice in choices if choice.lower() == text.strip().lower()), text)


def _number(text: str, whole: bool) -> int | float:
    """Parse a number with a decimal point or comma. Refuse one such as 1,000, whose separator is ambiguous."""
    if not _NUMBER.fullmatch(text):
        raise InputError(f"must be a {'whole ' * whole}number, not {quote(text)}")
    if _THOUSANDS.fullmatch(text) and (whole or "," in text):
        raise InputError(f"{quote(text)} may have decimals or thousands; write it without the separator")
    number = Decimal(text.replace(",", "."))
    if whole and number != number.to_integral_value():
        raise InputError(f"must be a whole number, not {text}")
    if abs(number.adjusted()) > (40 if whole else 400):
        raise InputError(f"{text} passes the limit of any number here")
    return int(number) if whole else float(number)


def _time(text: str, unit: str | None) -> int:
    """Convert a time such as 2:11 to a whole number of `unit`."""
    if unit is None:
        raise InputError(f"{text} needs its unit: give --unit seconds (m:ss) or --unit minutes (h:mm)")
    parts = [*map(int, text.split(":"))]
    if unit == "minutes" and len(parts) == 3 and parts.pop():
        raise InputError(f"{text} is not a whole number of minutes; use the unit seconds")
    return sum(part * 60**power for power, part in enumerate(reversed(parts)))

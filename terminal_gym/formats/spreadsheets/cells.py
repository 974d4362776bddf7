"""One cell's value as its column's type. Nothing is rounded or guessed."""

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


class Exact(str):
    """From a cell that is formatted as text, so the spaces around it count."""


class Clock(str):
    """From a cell that is formatted as a time, as the cell shows it."""


class Faulty(NamedTuple):
    """A cell that cannot be read, which matters only in a column that is."""

    cause: str


class Column(NamedTuple):
    name: str
    kind: Literal["text", "whole", "time", "real", "truth", "json"]
    required: bool = True
    choices: tuple[str, ...] = ()


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not (cell if isinstance(cell, Exact) else cell.strip()))


def unit_named(name: str) -> str | None:
    return next((unit for unit, names in _UNITS.items() if str(name).strip().lower() in names), None)


def checked_unit(name: str | None) -> str | None:
    if name is not None and unit_named(name) is None:
        raise unknown("unit", name, _UNITS)
    return name and unit_named(name)


def value_of(cell: Any, column: Column, unit: str | None) -> Any:
    if isinstance(cell, Faulty):
        raise InputError(cell.cause)
    if column.kind == "text":
        return _text(cell, column.choices)
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if column.kind == "json":
        return parse_json(text)
    if column.kind == "truth":
        return {"true": True, "false": False}.get(text.lower(), text)
    if column.kind == "time" and _CLOCK.fullmatch(text):
        return _time(text, unit)
    return _number(text, whole=column.kind != "real")


def _text(cell: Any, choices: tuple[str, ...]) -> str:
    if isinstance(cell, SpeltFloat):
        return cell.spelling
    if isinstance(cell, bool | Clock):
        raise InputError(f"the spreadsheet has taken {quote(cell)} for a time or a truth; format the cell as text")
    if not isinstance(cell, str):
        return str(int(cell) if float(cell).is_integer() else cell)
    text = str(cell) if isinstance(cell, Exact) else cell.strip()
    return next((choice for choice in choices if choice.lower() == text.strip().lower()), text)


def _number(text: str, whole: bool) -> int | float:
    if not _NUMBER.fullmatch(text):
        raise InputError(f"must be a {'whole ' * whole}number, not {quote(text)}")
    if _THOUSANDS.fullmatch(text) and (whole or "," in text):
        raise InputError(f"{quote(text)} may have decimals or thousands; write it without the mark")
    number = Decimal(text.replace(",", "."))
    if whole and number != number.to_integral_value():
        raise InputError(f"must be a whole number, not {text}")
    if abs(number.adjusted()) > (40 if whole else 400):
        raise InputError(f"{text} passes the limit of any number here")
    return int(number) if whole else float(number)


def _time(text: str, unit: str | None) -> int:
    if unit is None:
        raise InputError(f"{text} needs its unit: give --unit seconds (m:ss) or --unit minutes (h:mm)")
    parts = [*map(int, text.split(":"))]
    if unit == "minutes" and len(parts) == 3 and parts.pop():
        raise InputError(f"{text} is not a whole number of minutes; use the unit seconds")
    return sum(part * 60**power for power, part in enumerate(reversed(parts)))

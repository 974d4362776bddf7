"""Parses a date with its time of day. A spelling in which day and month could be swapped is refused."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from terminal_gym.errors import InputError, quote

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?(?=:)|\d\d):?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"(?: ?(?P<half>[AP])M)?(?: ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?))?)?"
)
_SPELLINGS = [
    re.compile(day + _TIME, re.ASCII | re.IGNORECASE)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        rf"(?P<day>\d\d?)[- ]{_NAMED}[- ](?P<year>\d{{4}})",
        rf"{_NAMED} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
# Without signs, as EDIFACT has it. With fewer digits, it could be a number of seconds.
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)T?(\d\d)(\d\d)(\d\d)?", re.ASCII)
_WEEKDAY = re.compile(r"\A(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[.,]* +", re.IGNORECASE)
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)", re.ASCII)
_LIKE_DATE = re.compile(rf"\d{{1,4}}[-/.]\d\d?[-/.]\d|(\w{{1,9}}[-, ]+){{0,2}}{_NAMED}[- ]\d", re.IGNORECASE)


def is_like_date(text: str) -> bool:
    """Whether the text begins as a date does, even as one that `parse_date` refuses."""
    return bool(_LIKE_DATE.match(_WEEKDAY.sub("", text)) or _COMPACT.fullmatch(text))


def possible_orders(text: str) -> set[str]:
    """Return which of "day" and "month" could come first in a date such as 13/03/2025. Other dates give neither."""
    if not (match := _SLASHED.match(_WEEKDAY.sub("", text))) or len(match[3]) < 4:
        return set()
    return {order for order, month in (("day", match[2]), ("month", match[1])) if int(month) <= 12}


def _unslashed(text: str, first: str | None) -> str:
    """Respell a date such as 13/03/2025 as 13.03.2025, if it or `first` tells the day from the month."""
    orders, match = possible_orders(text) & {first or "day", first or "month"}, _SLASHED.match(text)
    if not orders or not match or (len(orders) > 1 and int(match[1]) != int(match[2])):
        return text
    day, month = match.group(1, 2) if "day" in orders else match.group(2, 1)
    return f"{day}.{month}.{text[match.start(3) :]}"


def parse_date(text: str, zoned: bool = False, first: str | None = None) -> datetime:
    """Parse a time such as 2025-05-07 09:00:00, 07.05.2025 09:00 or 7 May 2025 9:00 AM. A date alone is its midnight.

    `first` is "day" or "month", if other dates have shown which of them comes first in a date such as 03/04/2025.

    Raises:
        InputError: The text is no such date, or has a time zone although `zoned` is false.
    """
    plain = _unslashed(_WEEKDAY.sub("", text), first)
    if compact := _COMPACT.fullmatch(plain):
        plain = "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    if match := next(filter(None, (spelling.fullmatch(plain) for spelling in _SPELLINGS)), None):
        if match["zone"] and not zoned:
            raise InputError(f"{quote(text)} has a time zone; give local times, as YYYY-MM-DD hh:mm:ss")
        with suppress(ValueError, OverflowError):
            return _moment(match)
    if slashed := _SLASHED.match(plain):
        doubt = "may have the day or the month first" if len(slashed[3]) == 4 else "has no year of four digits"
        raise InputError(f"the date {quote(text)} {doubt}; write it as YYYY-MM-DD hh:mm:ss")
    raise InputError(f"must be a date and time, as YYYY-MM-DD hh:mm:ss, not {quote(text)}")


def _moment(match: re.Match[str]) -> datetime:
    year, day, hour, minute, second = (
        int(part or 0) for part in match.group("year", "day", "hour", "minute", "second")
    )
    month = int(match["month"]) if match["month"].isdigit() else _MONTHS.index(match["month"].lower()) + 1
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"].upper() == "P")
    zone = (
        match["zone"] and datetime.fromisoformat("2000-01-01T00:00" + match["zone"].upper().replace("UTC", "Z")).tzinfo
    )
    microsecond = int((match["fraction"] or "").ljust(6, "0")[:6])
    if (hour, minute, second, microsecond) == (24, 0, 0, 0):  # the end of the day
        return datetime(year, month, day, tzinfo=zone or None) + timedelta(days=1)
    return datetime(year, month, day, hour, minute, second, microsecond, zone or None)

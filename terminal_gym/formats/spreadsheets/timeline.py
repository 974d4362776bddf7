"""Counts the dates of one instance from the earliest, and makes sure that all are given in one way."""

import re
from datetime import datetime, timedelta
from typing import Any

from terminal_gym.base.files import SpeltFloat
from terminal_gym.base.limits import MAX_TIME
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.cells import date_of
from terminal_gym.formats.spreadsheets.dates import possible_orders
from terminal_gym.formats.spreadsheets.time_units import SECONDS_IN

_MIXED = "some times are dates and others are not; give all in one way"
_LOOKALIKES = {
    "times of day": re.compile(r"([01]\d|2[0-3])[0-5]\d"),
    "dates": re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d"),
}


class Habits(dict[str, str]):
    """How a file has spelt each thing so far."""

    def require(self, subject: str, spelling: str, otherwise: str) -> None:
        """Raise an InputError with the message `otherwise` if the subject was spelt in another way before."""
        if self.setdefault(subject, spelling) != spelling:
            raise InputError(otherwise)


class Timeline:
    """The points in time that have been read so far.

    A later row may hold an earlier date, or show whether the day or the month comes first. The times that were returned
    before are then wrong, and the file must be read again.

    Attributes:
        start: The earliest date so far, which is time 0.
        is_outdated: Whether the present reading has returned a wrong time.
    """

    def __init__(self) -> None:
        self.start: datetime | None = None
        self.is_outdated, self._is_first_reading = False, True
        self._habits = Habits()
        self._lookalikes, self._example = _LOOKALIKES, ""

    def read_again(self) -> None:
        self.is_outdated = self._is_first_reading = False

    def add_number(self, cell: Any) -> None:
        """Record that a point in time was given as a number, and not as a date."""
        self._habits.require("moment", "number", _MIXED)
        digits = cell.spelling if isinstance(cell, SpeltFloat) else str(cell).strip()
        self._lookalikes = {name: form for name, form in self._lookalikes.items() if form.fullmatch(digits)}
        # Without a leading zero, four digits are as likely to be seconds.
        if digits.startswith("0") or len(digits) > 4:
            self._example = self._example or digits

    def warn_of_lookalikes(self) -> None:
        """Warn if every point in time that was read as a number may be a date or a time of day."""
        for name in self._lookalikes if self._example else ():
            warn(
                f"times such as {self._example} are read as numbers; if they are {name}, write them as YYYY-MM-DD hh:mm"
            )

    def time_of(self, cell: Any, unit: str | None) -> int:
        """Return the time of a date. One such as 03/04/2025 follows the order that the others show."""
        orders = possible_orders(cell.strip() if isinstance(cell, str) else "")
        if len(orders) == 1:
            self._habits.require("order", min(orders), "some dates have the day first, and others the month")
        elif orders and "order" not in self._habits and self._is_first_reading:
            self.is_outdated = True
            return 0
        return self._since_start(date_of(cell, zoned=True, first=self._habits.get("order")), unit)

    def _since_start(self, moment: datetime, unit: str | None) -> int:
        if unit is None:
            raise InputError(f"the date {moment} needs a unit to be counted in: give --unit seconds or --unit minutes")
        self._habits.require("moment", "date", _MIXED)
        self._habits.require("zone", str(moment.tzinfo is None), "only some dates have a time zone; give one to all")
        if moment.microsecond >= 500_000 and moment.year < datetime.max.year:
            moment += timedelta(seconds=1)
        moment = moment.replace(microsecond=0)
        if self.start is not None and moment < self.start:
            self.is_outdated = True
        self.start = min(self.start or moment, moment)
        count, rest = divmod((moment - self.start) // timedelta(seconds=1), SECONDS_IN[unit])
        if rest:
            raise InputError(f"{moment} is not a whole number of {unit} after {self.start}; use the unit seconds")
        if count > MAX_TIME:
            raise InputError(f"{moment} is too long after the earliest date, {self.start}; one of them may be wrong")
        return int(count)

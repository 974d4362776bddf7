"""The names of units other than those of time, such as feet, km/h or tonnes."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from terminal_gym.formats.spreadsheets.time_units import SECONDS_IN, label_of

# For each quantity, the size of each unit and its spellings, of which the first is used in messages.
_SIZES = {
    "length": {
        "1": "m metre metres meter meters mtr mètres metros metri м 米",
        "1000": "km kilometre kilometres kilometer kilometers км 公里",
        "0.01": "cm centimetres centimeters",
        "0.001": "mm millimetres millimeters",
        "0.3048": "ft foot feet fuß pieds pies",
        "0.0254": "inches inch",
        "0.9144": "yd yds yards",
        "1609.344": "mi mile miles",
        "1852": "nmi",
    },
    "weight": {
        "1": "kg kgs kilograms",
        "1000": "t tonne tonnes ton tons",
        "0.45359237": "lb lbs pounds",
    },
    "count": {"1": "containers container cntr boxes box moves move lifts tiers", "1000": "thousands 000s"},
    "place": {"1": "bays"},
    "size in TEU": {"1": "TEU teus"},
    "angle": {"1": "degrees deg °"},
    "proportion": {"1": "fraction", "0.01": "% percent pct"},
}
_SHORT = {"kph": "km/h", "kmh": "km/h", "kmph": "km/h", "mph": "mi/h", "fpm": "ft/min", "mps": "m/s"}
_SHORT |= dict.fromkeys(("kn", "kt", "kts", "knots"), "nmi/h")
_WORD = re.compile(r"[^\W_]+|[%°]")
_CONTAINER_SIZE = re.compile(r"\b(20|40|45)[ -](ft|foot|feet)\b")
_PER = re.compile(r"/|\b(?:per|pro|par|an?)\b")


class Measure(NamedTuple):
    """A unit, such as ft or km/h.

    Attributes:
        name: Its usual spelling, without the time.
        quantity: What it measures, such as "length". It is empty for a rate of anything else, such as money.
        size: Its size in the quantity's base unit.
        per: The unit of time, if it is a rate.
    """

    name: str
    quantity: str
    size: Fraction
    per: str | None = None

    def __str__(self) -> str:
        return self.name if self.per is None else f"{self.name} per {self.per[:-1]}".strip()

    def factor_to(self, other: "Measure") -> Fraction | None:
        """Return the factor that converts a number to the unit `other`, or None if that measures something else."""
        if self.per is None or other.per is None:
            return self.size / other.size if (self.quantity, self.per) == (other.quantity, other.per) else None
        if self.quantity != other.quantity and self.quantity and other.quantity:
            return None
        amounts = self.size / other.size if self.quantity == other.quantity else 1
        return amounts * Fraction(SECONDS_IN[other.per]) / SECONDS_IN[self.per]


_MEASURES = {
    word.lower(): Measure(words.split()[0], quantity, Fraction(size))
    for quantity, sizes in _SIZES.items()
    for size, words in sizes.items()
    for word in words.split()
}


@lru_cache(maxsize=256)
def measure_in(remark: str) -> Measure | None:
    """Return the one unit that a remark such as "LOA, in feet" or "km/h" names, if any."""
    spelt_out = _WORD.sub(lambda word: _SHORT.get(word[0], word[0]), _CONTAINER_SIZE.sub("", remark.lower()))
    amount, *divisors = _PER.split(spelt_out)
    named = {_MEASURES[word] for word in _WORD.findall(amount) if word in _MEASURES}
    times = [label.unit for word in _WORD.findall(" ".join(divisors)) if (label := label_of(word))]
    if len(named) > 1 or not (named or times):
        return None
    return (named.pop() if named else Measure("", "", Fraction(1)))._replace(per=times[0] if times else None)

"""The names of units of time, as headers and options spell them."""

import re
from fractions import Fraction
from typing import NamedTuple

SECONDS_IN: dict[str, int | Fraction] = {
    "milliseconds": Fraction(1, 1000),
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
}
_WORDS = {
    "milliseconds": "ms msec msecs millisecond milliseconds",
    "seconds": "s sec secs second seconds sek sekunde sekunden sekunder seconde secondes seconden secondi seg segundos "
    "сек секунды 秒 초",
    "minutes": "m mn min mins minute minutes minuten minuter minutter minuti minutos мин минуты 分 分钟 分鐘 분",
    "hours": "h hr hrs hour hours std stunde stunden heure heures uur uren ore hora horas ч час часы 小时 小時",
    "days": "d day days tage jours dagen giorni días dias дни 天",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_CLOCKS = {"m:ss": "m:ss", "mm:ss": "m:ss", "min:sec": "m:ss", "h:mm": "h:mm", "hh:mm": "h:mm"}
_CLOCKS |= {"h:mm:ss": "h:mm:ss", "hh:mm:ss": "h:mm:ss"}
# Words that headers put beside a time, and that say nothing about its unit.
_REMARKS = re.compile(
    r"in|en|time|local|lt|utc|gmt|plan(ned)?|est(imated?)?|expected|actual|approx|av(era)?ge?|mean|total|net|gross|"
    r"optional|required|per|each|move|container|task|eta|etd|one|way|one-way|round|trip|loaded|earliest|latest"
)
_COUNTED_FROM = re.compile(r" (from|after|since|before|until) .*")
# A name's other words may only look like units, as in "Min time" or "Second lift".
_PLAIN_UNITS = {"seconds", "secs", "minutes", "mins", "hours", "hrs", "sekunden", "minuten", "stunden", "heures"}
_NAME_WORD = re.compile(r"[A-Z]?[a-z]+(?![^\W\dA-Z_])|[^\W\d_]+")
_UNIT_IN_TITLE = re.compile(r"(?:\bin |\bunits? ?[:=] ?|[(\[])(\w{3,12})\b", re.IGNORECASE)


class Label(NamedTuple):
    """The unit of a column's times. `clock` is set if it is spelt as "m:ss", "h:mm" or "h:mm:ss"."""

    unit: str
    clock: str | None = None


def telling_words(remark: str) -> list[str]:
    """Return the words of a remark that are, or may be, a unit."""
    return [word for word in re.findall(r"[^\s.,;/_]+", remark.lower()) if not _REMARKS.fullmatch(word)]


def label_of(remark: str) -> Label | None:
    """Return the unit that a remark such as "in minutes" names, or None if it names no known one."""
    match telling_words(_COUNTED_FROM.sub("", remark.lower())):
        case [word] if word in _CLOCKS:
            return Label("minutes" if _CLOCKS[word] == "h:mm" else "seconds", _CLOCKS[word])
        case [word] if word in _UNITS:
            return Label(_UNITS[word])
    return None


def label_in_name(header: str) -> Label | None:
    """Return the unit in a header without brackets for it, such as "Work min", "Hours to go" or "WorkMinutes"."""
    words = [word.lower() for word in _NAME_WORD.findall(re.split(r"[(\[]", header)[0])]
    return next(filter(None, map(label_of, [*words[-1:], *(word for word in words if word in _PLAIN_UNITS)])), None)


def label_in_title(title: str) -> Label | None:
    """Return the unit in a title such as "All times in minutes" or "Arrivals (hours)"."""
    return next(filter(None, map(label_of, _UNIT_IN_TITLE.findall(title))), None)

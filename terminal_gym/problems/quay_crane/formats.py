"""The formats of public quay-crane instances: QCSPgen's two, bracket lists, and Kim and Park's."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from terminal_gym.base.files import parse_json
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, located, quote
from terminal_gym.model.problem import TextFormat
from terminal_gym.problems.quay_crane.number_lists import BETWEEN_LISTS, Listed, Numbers, lists_in, unwrapped
from terminal_gym.problems.quay_crane.numbered_tasks import Pairs, instance_fields, task_pairs, warn_on_mismatch

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|//[^\n]*", re.DOTALL)
_QCSPGEN_FIELDS = ("n", "b", "p", "l", "Phi", "Psi", "q", "r", "l0", "t", "s")
_QCSPGEN_LISTS, _QCSPGEN_PAIRS = ("p", "l", "r", "l0"), ("Phi", "Psi")
_QCSPGEN_START = re.compile(rf"\s*\w+\s*=[^;]*;\s*({'|'.join(_QCSPGEN_FIELDS)})\s*=")
_KIM_PARK_HEADER = re.compile(r"\s*(?:[+-]?\d[\d.]*[\s,;]+){5}\[", re.ASCII)


def _is_qcspgen(text: str) -> bool:
    return _QCSPGEN_START.match(_COMMENT.sub("", text)) is not None


def _parse_qcspgen(text: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for statement in filter(str.strip, _COMMENT.sub("", text).split(";")):
        name, equals, value = (part.strip() for part in statement.partition("="))
        _require_known(name, _QCSPGEN_FIELDS)
        if not equals:
            raise InputError(f"{name}: the field has no value")
        if name in values:
            raise InputError(f"{name}: the field appears twice")
        values[name] = _assigned_value(name, value)
    return _from_qcspgen(values)


def _assigned_value(name: str, text: str) -> Any:
    """Return the value of an OPL assignment, as the JSON form would hold it."""
    if name in _QCSPGEN_PAIRS:
        return [pair.numbers for pair in lists_in(text.strip("{}"), "<>", name)]
    items = [one.numbers for one in lists_in(text, place=name)] if "[" in text else Listed(text, name).numbers
    return items[0] if len(items) == 1 else text


def _is_qcspgen_json(text: str) -> bool:
    return re.match(r"\s*\{", text) is not None and re.search(r'"(Phi|l0)"\s*:', text) is not None


def _parse_qcspgen_json(text: str) -> dict[str, Any]:
    values = parse_json(text)
    for name in values:
        _require_known(name, ("header", *_QCSPGEN_FIELDS))
    return _from_qcspgen(values)


def _require_known(name: str, fields: Collection[str]) -> None:
    if name not in fields:
        raise InputError(f"{quote(name)}: unknown field; QCSPgen writes {', '.join(fields)}")


def _from_qcspgen(given: Mapping[str, Any]) -> dict[str, Any]:
    values = {"Phi": [], "Psi": [], **given}
    for missing in (name for name in _QCSPGEN_FIELDS if name not in values):
        raise InputError(f"{missing}: missing field")
    if values["t"] and _are_numbers(values["t"]):
        if len(set(values["t"])) > 1:
            raise InputError(f"t: all cranes must have the same travel time, not {quote(values['t'])}")
        values["t"] = values["t"][0]
    for name in _QCSPGEN_FIELDS:
        value = values[name]
        if name in _QCSPGEN_PAIRS:
            if not (isinstance(value, list) and all(map(_are_numbers, value))):
                raise InputError(f"{name}: must be a list of pairs of task numbers, not {quote(value)}")
            with located(name):
                values[name] = task_pairs(value)
        elif not _are_numbers(value if name in _QCSPGEN_LISTS else [value]):
            what = "list of numbers" if name in _QCSPGEN_LISTS else "number"
            raise InputError(f"{name}: must be one {what}, not {quote(value)}")
    header, lists = [values[name] for name in "nbqts"], [values[name] for name in _QCSPGEN_LISTS]
    return instance_fields(header, lists, values["Phi"], values["Psi"])


def _are_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(one, int | float) and not isinstance(one, bool) for one in value)


def _is_bracket(text: str) -> bool:
    return re.match(r"\s*\[\s*[+-]?\d[\d.]*[\s,]+[+-]?\d", text) is not None


def _parse_bracket(text: str) -> dict[str, Any]:
    groups = lists_in(text.replace(">", "]"))  # a slip in the public files
    (header,) = unwrapped(7, groups[0])
    if len(groups) < 5 or len(header) != 7:
        raise InputError(
            "the bracket format needs a header of 7 numbers, then lists of durations, bays, ready times "
            f"and start bays; found {len(groups)} lists, the first of {len(header)} numbers"
        )
    tasks, bays, precedences, exclusions, cranes, travel_time, margin = header
    lists = [*unwrapped(tasks, *groups[1:3]), *unwrapped(cranes, *groups[3:5])]
    pairs, task_bays = _pairs(groups[5:]), lists[1]
    # Two cranes' lists look like pairs, so pairs could be taken for them.
    if precedences + exclusions == len(pairs) + 2 and _could_be_precedences(lists[2:], task_bays):
        raise InputError(f"{groups[3].place}: the lists of the cranes' ready times and start bays are missing")
    # Precedences and exclusions look alike, so only the header can tell them apart.
    if exclusions and (precedences < 0 or exclusions < 0 or precedences + exclusions != len(pairs)):
        raise InputError(
            f"the header says {precedences} precedences and {exclusions} exclusions, "
            f"but {len(pairs)} pairs follow, so they cannot be told apart"
        )
    split = len(pairs) - int(exclusions)
    shift = 1 - _first_task_number(pairs, split, task_bays)
    pairs = [(first + shift, second + shift) for first, second in pairs]
    warn_on_mismatch("precedences", precedences, split)
    return instance_fields((tasks, bays, cranes, travel_time, margin), lists, pairs[:split], pairs[split:])


def _pairs(lists: list[Listed]) -> Pairs:
    pairs = []
    for one in lists:
        numbers = unwrapped(2, one)
        with located(one.place):
            pairs += task_pairs(numbers)
    return pairs


def _could_be_precedences(lists: list[Numbers], bays: Numbers) -> bool:
    """Whether each list holds two tasks of one bay, with the tasks counted from 0 or from 1."""
    return all(len(one) == len(set(one)) == 2 for one in lists) and any(
        all(i in bay_of and bay_of[i] == bay_of.get(j) for i, j in lists)
        for bay_of in (dict(enumerate(bays, start=base)) for base in (0, 1))
    )


def _first_task_number(pairs: Pairs, precedences: int, bays: Numbers) -> int:
    """Return 1 or 0, the number from which the pairs count tasks. A precedence joins two tasks of one bay."""
    possible = [base for base in (1, 0) if all(base <= task < len(bays) + base for pair in pairs for task in pair)]
    if len(possible) < 2 or not pairs:
        return possible[0] if possible else 1
    fitting = [base for base in possible if all(bays[i - base] == bays[j - base] for i, j in pairs[:precedences])]
    if len(fitting) == 1:
        return fitting[0]
    warn("cannot tell whether the pairs count tasks from 0 or from 1; using 1")
    return 1


def _is_kim_park(text: str) -> bool:
    return _KIM_PARK_HEADER.match(text) is not None


def _parse_kim_park(text: str) -> dict[str, Any]:
    """Read five numbers, two lists for the tasks, one list that holds the pairs, and two lists for the cranes."""
    start = text.partition("[")[0]
    header = Listed(re.sub("[,;]", " ", start), "the header").numbers
    after_tasks = text.split("]", 2)[-1]
    tasks_end, middle = len(text) - len(after_tasks), after_tasks.rsplit("[", 2)[0]
    nested = middle.strip(BETWEEN_LISTS)
    if text.count("[") < 5 or not (nested.startswith("[") and nested.endswith("]")):
        raise InputError(
            "Kim and Park's format needs five numbers, then lists of durations, bays, precedences such as "
            "[[1,2],[3,4]], ready times and start bays"
        )

    def lists_between(begin: int, end: int) -> list[Listed]:
        return lists_in(text[begin:end], line=1 + text.count("\n", 0, begin))

    opening = text.index("[", tasks_end)
    tasks, cranes = lists_between(len(start), tasks_end), lists_between(tasks_end + len(middle), len(text))
    pairs = _pairs([one for one in lists_between(opening + 1, opening + len(nested) - 1) if one.text.strip()])
    return instance_fields(header, [*unwrapped(header[0], *tasks), *unwrapped(header[2], *cranes)], pairs, [])


FORMATS = (
    TextFormat("QCSPgen", _is_qcspgen, _parse_qcspgen),
    TextFormat("qcspgen's JSON", _is_qcspgen_json, _parse_qcspgen_json),
    TextFormat("bracket lists", _is_bracket, _parse_bracket),
    TextFormat("Kim and Park's lists", _is_kim_park, _parse_kim_park),
)

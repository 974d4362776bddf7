"""Readers for the two text formats of public quay-crane instances: QCSPgen files and bracket lists."""

import re
from collections.abc import Sequence
from typing import Any

from terminal_gym.base.files import SpeltFloat
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote
from terminal_gym.model.problem import TextFormat

Numbers = list[Any]

_NUMBER = re.compile(r"[+-]?\d{1,18}(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|//[^\n]*", re.DOTALL)
_QCSPGEN_FIELDS = ("n", "b", "p", "l", "Phi", "Psi", "q", "r", "l0", "t", "s")


def _numbers(text: str, place: str) -> Numbers:
    numbers: Numbers = []
    for word in re.split(r"\s*,\s*|\s+", text.strip()) if text.strip() else ():
        if not _NUMBER.fullmatch(word):
            raise InputError(f"{place}: {quote(word)} is not a number of up to 18 digits")
        numbers.append(int(word) if word.lstrip("+-").isdigit() else SpeltFloat.parse(word))
    return numbers


def _groups(text: str, opening: str, closing: str, place: str = "") -> list[Numbers]:
    """Return the numbers inside each pair of brackets. Only commas and spaces may stand between the pairs."""
    groups: list[Numbers] = []
    line = 1
    *pieces, tail = text.split(closing)
    for piece in (*pieces, tail):
        between, opened, inside = piece.partition(opening)
        where = place or f"line {line + between.count(chr(10))}"
        line += piece.count("\n")
        if stray := between.strip(", \t\n"):
            raise InputError(f"{where}: unexpected {quote(stray)}")
        if len(groups) == len(pieces) and not opened:
            break
        if len(groups) == len(pieces) or not opened or opening in inside:
            raise InputError(f"{where}: {opening} and {closing} do not pair up")
        groups.append(_numbers(inside, where))
    return groups


def _instance_fields(
    durations: Numbers, bays: Numbers, ready: Numbers, start_bays: Numbers
) -> dict[str, list[dict[str, Any]]]:
    if len(durations) != len(bays):
        raise InputError(f"the lists give {len(durations)} durations but {len(bays)} task bays")
    if len(ready) != len(start_bays):
        raise InputError(f"the lists give {len(ready)} ready times but {len(start_bays)} start bays")
    return {
        "tasks": [
            {"id": str(number), "bay": bay, "duration": duration}
            for number, (bay, duration) in enumerate(zip(bays, durations, strict=True), start=1)
        ],
        "cranes": [
            {"id": f"QC{number}", "bay": bay, "ready": time}
            for number, (bay, time) in enumerate(zip(start_bays, ready, strict=True), start=1)
        ],
    }


def _warn_on_mismatch(what: str, stated: Any, listed: int) -> None:
    """Warn if the count in a file's header differs from the count in its lists, which is the one used."""
    if stated != listed:
        warn(f"the header says {stated} {what} but {listed} are listed; using the list")


def _task_pairs(pairs: Sequence[Numbers]) -> list[tuple[int, int]]:
    for pair in pairs:
        if len(pair) != 2 or not all(float(number).is_integer() for number in pair):
            raise InputError(f"{quote(pair)} is not a pair of task numbers")
    return [(int(first), int(second)) for first, second in pairs]


def _is_qcspgen(text: str) -> bool:
    return re.match(r"\s*\w+\s*=", _COMMENT.sub("", text)) is not None


def _parse_qcspgen(text: str) -> dict[str, Any]:
    values: dict[str, str] = {}
    for statement in filter(str.strip, _COMMENT.sub("", text).split(";")):
        name, equals, value = (part.strip() for part in statement.partition("="))
        if not equals or name not in _QCSPGEN_FIELDS:
            raise InputError(f"{quote(name)}: unknown field; QCSPgen writes {', '.join(_QCSPGEN_FIELDS)}")
        if name in values:
            raise InputError(f"{name}: the field appears twice")
        values[name] = value
    values = {"Phi": "{}", "Psi": "{}"} | values
    for missing in (name for name in _QCSPGEN_FIELDS if name not in values):
        raise InputError(f"{missing}: missing field")

    def only(name: str, items: list[Any], what: str) -> Any:
        if len(items) != 1:
            raise InputError(f"{name}: must be one {what}, not {quote(values[name])}")
        return items[0]

    n, b, q, t, s = (only(name, _numbers(values[name], name), "number") for name in "nbqts")
    lists = [only(name, _groups(values[name], "[", "]", name), "list") for name in ("p", "l", "r", "l0")]
    phi, psi = (_task_pairs(_groups(values[name].strip("{}"), "<", ">", name)) for name in ("Phi", "Psi"))
    fields = _instance_fields(*lists)
    _warn_on_mismatch("tasks", n, len(fields["tasks"]))
    _warn_on_mismatch("cranes", q, len(fields["cranes"]))
    return {"bays": b, "travel_time": t, "safety_margin": s, **fields, "precedences": phi, "exclusions": psi}


def _is_bracket(text: str) -> bool:
    return re.match(r"\s*\[\s*[+-]?\d", text) is not None


def _parse_bracket(text: str) -> dict[str, Any]:
    groups = _groups(text, "[", "]")
    if len(groups) < 5 or len(groups[0]) != 7:
        raise InputError(
            "the bracket format needs a header of 7 numbers, then lists of durations, bays, ready times "
            f"and start bays; found {len(groups)} lists, the first of {len(groups[0])} numbers"
        )
    (tasks, bays, precedences, exclusions, cranes, travel_time, margin), _, task_bays = groups[:3]
    fields = _instance_fields(*groups[1:5])
    pairs = _task_pairs(groups[5:])
    # Precedences and exclusions look alike, so only the header can tell them apart.
    if exclusions and (precedences < 0 or exclusions < 0 or precedences + exclusions != len(pairs)):
        raise InputError(
            f"the header says {precedences} precedences and {exclusions} exclusions, "
            f"but {len(pairs)} pairs follow, so they cannot be told apart"
        )
    split = len(pairs) - int(exclusions)
    shift = 1 - _first_task_number(pairs, split, task_bays)
    pairs = [(first + shift, second + shift) for first, second in pairs]
    _warn_on_mismatch("tasks", tasks, len(task_bays))
    _warn_on_mismatch("cranes", cranes, len(fields["cranes"]))
    _warn_on_mismatch("precedences", precedences, split)
    if max(task_bays, default=bays) > bays:
        _warn_on_mismatch("bays", bays, bays := max(task_bays))
    return {
        "bays": bays,
        "travel_time": travel_time,
        "safety_margin": margin,
        **fields,
        "precedences": pairs[:split],
        "exclusions": pairs[split:],
    }


def _first_task_number(pairs: list[tuple[int, int]], precedences: int, bays: Numbers) -> int:
    """Return 1 or 0, the number from which the pairs count tasks. A precedence joins two tasks of one bay."""
    possible = [base for base in (1, 0) if all(base <= task < len(bays) + base for pair in pairs for task in pair)]
    if len(possible) < 2 or not pairs:
        return possible[0] if possible else 1
    fitting = [base for base in possible if all(bays[i - base] == bays[j - base] for i, j in pairs[:precedences])]
    if len(fitting) == 1:
        return fitting[0]
    warn("cannot tell whether the pairs count tasks from 0 or from 1; using 1")
    return 1


FORMATS = (
    TextFormat("QCSPgen", _is_qcspgen, _parse_qcspgen),
    TextFormat("bracket lists", _is_bracket, _parse_bracket),
)

"""Turns the times that a spreadsheet shows with a colon back into numbers in the instance's unit."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from terminal_gym.errors import InputError, note
from terminal_gym.formats.spreadsheets.cells import CLOCK, DateCell, TimeCell, clock_time
from terminal_gym.formats.spreadsheets.time_units import SECONDS_IN
from terminal_gym.formats.work_lists.layout import job_fields
from terminal_gym.formats.work_lists.parts import Parts
from terminal_gym.formats.work_lists.tables import Line
from terminal_gym.model.instance import Instance
from terminal_gym.registry import find_problem

_ENDS = ("start", "end")
# A number that has only been given a time's format shows as that many days.
_AS_STORED = "days"
_UNITS = ("seconds", "minutes", "hours", _AS_STORED)
_DAY = SECONDS_IN["days"]
# A longer time is a date of the calendar whose format shows only its time of day.
_LONGEST = 5 * 365 * _DAY
_ADVICE = "give a whole number in the instance's unit, in a cell that is formatted as a number"


def with_plain_times(parts: Parts, instance: Instance) -> Parts:
    """Return the parts with a number in place of each time such as 0:02:11.

    Raises:
        InputError: The list has such times, and neither its rows nor the problem show their unit.
    """
    summary, by_sheet, tables = parts
    operations = [line for lines in by_sheet.values() for line in lines]
    timed = [(line, name) for line in operations for name in _ENDS if _clock(line.cell(name))]
    if not timed:
        return parts
    shown = _unit_by_durations(operations, job_fields(find_problem(instance.problem), instance))
    unit = shown or _unit_by_problem(timed, instance.fixed_time_unit)
    how = "the numbers that their cells hold" if unit == _AS_STORED else f"{unit} from 0:00:00"
    note(f"times with a colon are read as {how}")
    stored = [kinds for part in ("stages", "tables") for kinds in (summary.stored(part) or {}).values()]
    names = {*_ENDS, *(name for kinds in stored for name, kind in kinds.items() if kind == "value")}
    return Parts(
        summary,
        {title: [_converted(line, names, unit) for line in lines] for title, lines in by_sheet.items()},
        {title: [_converted(line, names, unit) for line in lines] for title, lines in tables.items()},
    )


def _clock(cell: Any) -> str | None:
    """Return a cell's time as h:mm or h:mm:ss, or None if it holds none."""
    if isinstance(cell, DateCell):
        return cell.as_time
    return cell.strip() if isinstance(cell, str) and CLOCK.fullmatch(cell.strip()) else None


def _seconds(cell: Any) -> int | None:
    return clock_time(clock, "minutes", "seconds") if (clock := _clock(cell)) else None


def _unit_by_durations(lines: Iterable[Line], jobs: Mapping[str, Mapping[str, Any]]) -> str | None:
    """Return the one unit in which rows with such times last as long as their jobs do, if there is one.

    A spreadsheet stores a typed 2:11 as hours and minutes. If m:ss was meant, the rows show minutes, which is as good.
    """
    fitting: dict[str, Line] = {}
    for line in lines:
        job, held = jobs.get(line.text("job") or "", {}), [_seconds(line.cell(name)) for name in _ENDS]
        duration = job.get("duration", job.get(f"{line.text('stage')}_time"))
        # A time of 0:00 is the same in every unit.
        if not duration or not any(held) or any(line.cell(name) is None for name in _ENDS):
            continue
        for unit in _UNITS:
            start, end = (
                line.whole(name) if seconds is None else Fraction(seconds, SECONDS_IN[unit])
                for name, seconds in zip(_ENDS, held, strict=True)
            )
            if end - start == duration:
                fitting.setdefault(unit, line)
    if len(fitting) > 1:
        (first, one), (second, other), *_ = fitting.items()
        raise other.fault(
            "end", f"the row's times fit its job in {second}, but those of {one.place} in {first}; {_ADVICE}"
        )
    return next(iter(fitting), None)


def _unit_by_problem(timed: Sequence[tuple[Line, str]], fixed: str | None) -> str:
    """Return the problem's own unit, unless the cells may mean something else."""
    held = [(line, name, seconds) for line, name in timed if (seconds := _seconds(line.cell(name)))]
    days = [(line, name) for line, name, seconds in held if seconds % _DAY == 0]
    if not held and len(timed) > len({line.place for line, _ in timed}):  # a row has both its times at 0:00
        raise timed[0][0].fault(timed[0][1], "every time is 0:00, as when numbers are saved in the format of a time")
    if len(days) == len(held) != 1:
        return _AS_STORED
    if 2 * len(days) >= len(held):
        raise _doubt(*days[0], "may be whole days, or a number in the format of a time")
    if fixed is None:
        raise _doubt(*held[0][:2], "needs a unit, and no row with such a time lasts as long as its job in any unit")
    for line, name, _ in held:
        if isinstance(cell := line.cell(name), str) and not isinstance(cell, TimeCell) and cell.count(":") == 1:
            raise _doubt(line, name, "may be h:mm or m:ss")
    return fixed


def _doubt(line: Line, name: str, cause: str) -> InputError:
    return line.fault(name, f"{_clock(line.cell(name))} {cause}; {_ADVICE}")


def _converted(line: Line, names: Collection[str], unit: str) -> Line:
    cells = {}
    for name in names:
        if (seconds := _seconds(cell := line.cell(name))) is None:
            continue
        if seconds > _LONGEST and unit != _AS_STORED:
            raise line.fault(name, f"holds a date, but a work list counts from 0; {_ADVICE}")
        cells[name], rest = divmod(seconds, SECONDS_IN[unit])
        if rest:
            raise line.fault(name, f"{_clock(cell)} is not a whole number of {unit}, in which the other times are")
    return line.with_cells(cells)

"""Converts a work list's rows into operations, and into the entries of the result's other tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote
from terminal_gym.formats.work_lists.layout import (
    ADVICE,
    BREAKDOWNS,
    COLUMNS,
    PLANNED_ON,
    PREFIX,
    Kinds,
    job_fields,
)
from terminal_gym.formats.work_lists.saved_ids import Ids, source_of
from terminal_gym.formats.work_lists.summary import Summary
from terminal_gym.formats.work_lists.tables import Line
from terminal_gym.model.breakdowns import Breakdown
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Operation
from terminal_gym.registry import find_problem

# A row's fields so far, with the row that they came from.
Entry = tuple[dict[str, Any], Line]


def operation_entries(
    rows: Iterable[tuple[Line, str]], summary: Summary, instance: Instance, known: list[Ids]
) -> list[Entry]:
    """Return each row's operation as a dict, in order of time."""
    entries: list[Entry] = [
        (
            {"job": line.text("job"), "stage": line.text("stage"), "resource": machine}
            | {"start": line.whole("start"), "end": line.whole("end")},
            line,
        )
        for line, machine in rows
    ]
    stages = {fields["stage"] for fields, _ in entries} - {None}
    by_stage = defaultdict(list)
    for fields, line in entries:
        if fields["stage"] is None and len(stages) == 1:
            (fields["stage"],) = stages
        for name in (name for name, value in fields.items() if value is None):
            raise line.fault(name, "the cell is empty")
        by_stage[fields["stage"]].append((fields, line))
    jobs, stored = job_fields(find_problem(instance.problem), instance), summary.stored("stages")
    for stage, own in by_stage.items():
        job_ids = _respell(own, "job", [Ids(jobs)] if jobs else known)
        _require_distinct(own, job_ids)
        of_jobs = next((ids for ids in known if job_ids and ids.texts == job_ids.texts), None)
        _respell(own, "resource", [ids for ids in known if ids is not of_jobs])
        kinds = {} if stored == {} else (stored or {}).get(stage)
        _add_details(own, kinds, jobs)
        for name in (name for name, kind in (kinds or {}).items() if kind == "text"):
            _respell(own, name, known)
    # Operations of one instant are in the order of their numbers, however the rows have been sorted.
    return sorted(entries, key=lambda entry: (entry[0]["start"], entry[0]["end"], _order(entry[1])))


def _order(line: Line) -> float:
    order = line.value("order")
    return order if isinstance(order, int | float) else 0


def _add_details(entries: Sequence[Entry], kinds: Kinds | None, jobs: dict[str, dict[str, Any]]) -> None:
    """Add one stage's further fields. If the list does not say which they are, take all but the job's own."""
    if "machine" in (kinds or ()):
        raise InputError(f"the operations have a field named machine, which hides their resource; {ADVICE}")
    changed: set[str] = set()
    for fields, line in entries:
        shown = jobs.get(fields["job"], {})
        names = kinds if kinds is not None else (name for name in line.columns if not _is_own(name))
        for name in names:
            value = line.value(name, (kinds or {}).get(name))
            if value is not None and (kinds is not None or str(value) != str(shown.get(name))):
                fields[name] = value
        for name, true in shown.items():
            compared = type(true) is int and name not in changed and name not in (kinds or ()) and not _is_own(name)
            if compared and (value := line.value(name)) not in (None, true):
                changed.add(name)
                warn(str(line.fault(name, f"{quote(value)} is ignored, because the instance has {true}")))


def _is_own(column: str) -> bool:
    """Return whether a column belongs to the work list itself."""
    return column in (*COLUMNS, PLANNED_ON, "resource") or column.startswith(PREFIX)


def table_rows(name: str, lines: Sequence[Line], kinds: Kinds | None, known: list[Ids]) -> list[dict[str, Any]]:
    """Return the rows of one of the result's other tables, such as `loops`."""
    if kinds is None and name == BREAKDOWNS:
        kinds = {field: "value" if field in ("start", "end") else "text" for field in Breakdown.model_fields}
    entries: list[Entry] = []
    for line in lines:
        in_csv = "machine" in line.columns and "order" in line.columns
        columns = kinds or [one for one in line.columns if not (in_csv and (one == "stage" or one.startswith(PREFIX)))]
        values = {column: line.value(column, (kinds or {}).get(column)) for column in columns}
        entries.append(({column: value for column, value in values.items() if value is not None}, line))
    for column in (column for column, kind in (kinds or {}).items() if kind == "text"):
        _respell(entries, column, known)
    return [fields for fields, _ in entries]


def _respell(entries: Sequence[Entry], name: str, known: Iterable[Ids]) -> Ids | None:
    """Give a column of ids the instance's spelling, and return the instance's ids of that kind."""
    ids = source_of((fields[name] for fields, _ in entries if name in fields), known)
    for fields, line in entries if ids else ():
        if ids and name in fields and (meant := ids.meant_by(fields[name])):
            if meant[1:]:
                raise _lost_spelling(line, "machine" if name == "resource" else name, fields[name], meant)
            fields[name] = meant[0]
    return ids


def _require_distinct(entries: Sequence[Entry], ids: Ids | None) -> None:
    """Refuse a stage in which one job has taken another's id, as when 12.10 has been saved as 12.1."""
    counts = Counter(fields["job"] for fields, _ in entries)
    for fields, line in entries:
        if ids and counts[job := fields["job"]] > 1 and (lost := [one for one in ids.alike(job) if one not in counts]):
            raise _lost_spelling(line, "job", job, [job, *lost])


def _lost_spelling(line: Line, column: str, text: str, meant: Sequence[str]) -> InputError:
    either = " or ".join(map(quote, meant[:2]))
    return line.fault(column, f"{text} may be {either}, saved as a number; edit the .xlsx list, whose ids stay text")


def as_operation(fields: dict[str, Any], line: Line) -> Operation:
    try:
        return Operation.from_dict(fields)
    except InputError as error:
        raise InputError(f"{line.place}: {error}") from None

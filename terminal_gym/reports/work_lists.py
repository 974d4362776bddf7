"""Writes a schedule as a work list for each machine, in a workbook or a CSV file."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.base.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS
from terminal_gym.errors import InputError, located
from terminal_gym.formats.text_tables import as_csv
from terminal_gym.formats.work_lists.layout import (
    COLUMNS,
    PLANNED_ON,
    PREFIX,
    RUN_FIELDS,
    STORED,
    SUMMARY,
    TABLE,
    kinds_of,
)
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.reports.views import Views

SUFFIXES = (".xlsx", ".csv")
# With more, a workbook takes minutes to write and nears the limit on a file's size.
_MAX_IN_WORKBOOK = 200_000
Table = list[list[Any]]
Rows = list[dict[str, Any]]
# The key is (stage, machine), because machines of two kinds may share an id, such as crane 1 and truck 1.
Machines = dict[tuple[str, str], Rows]


def write_work_lists(instance: Instance, result: Result, path: PathLike) -> None:
    """Write one table if `path` ends in .csv, and otherwise a workbook with a summary and a sheet for each machine."""
    is_csv = Path(path).suffix.lower() == ".csv"
    kind, most = ("a CSV file", MAX_ROWS - 1) if is_csv else ("a workbook", _MAX_IN_WORKBOOK)
    if (count := len(result.operations)) > most:
        raise InputError(f"{path}: {count:,} operations pass {kind}'s limit of {most:,}; write .json")
    fields, machines = result.to_dict(), _work_by_machine(instance, result)
    others = {name: value for name, value in fields.items() if name != "operations" and _is_table(value)}
    further = {name: fields[name] for name in result.model_extra or () if name not in (*others, *RUN_FIELDS)}
    stored = _stored_columns(result, others, further)
    if is_csv:
        summary = {name: fields[name] for name in ("format", "objective")} | further
        text = _as_one_table(machines, others, summary | ({STORED: stored} if stored else {}))
        # Excel needs a byte-order mark to read anything but ASCII correctly.
        content = text.encode("utf-8" if text.isascii() else "utf-8-sig")
        if len(content) > MAX_FILE_BYTES or text.count("\n") > MAX_ROWS or text.count(",") > MAX_CELLS:
            raise InputError(f"{path}: the work list would be too large to be read again; write .json")
    else:
        metrics = {name: value for name, value in fields.pop("metrics", {}).items() if name not in fields}
        summary = {name: value for name, value in (fields | metrics).items() if not _is_table(value)}
        with located(path):
            content = _as_sheets(machines, others, summary | {STORED: stored})
    write_atomically(path, content)


def _stored_columns(result: Result, others: Mapping[str, Rows], further: Mapping[str, Any]) -> dict[str, Any]:
    """Say which columns belong to the result, so that they can be told from the job's fields and a planner's notes."""
    details = defaultdict(list)
    for operation in result.operations:
        details[operation.stage].append(operation.model_extra or {})
    parts = {
        "stages": {stage: kinds_of(rows) for stage, rows in details.items()},
        "tables": {name: kinds_of(rows) for name, rows in others.items()},
        "fields": {SUMMARY: kinds_of([further])},
    }
    return {part: kinds for part, kinds in parts.items() if any(kinds.values())}


def _as_one_table(machines: Machines, others: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    rows = [row for entries in machines.values() for row in entries]
    rows += [{"stage": name} | row | {TABLE: name} for name, entries in others.items() for row in entries]
    beside = {PREFIX + name: value for name, value in summary.items()}
    return as_csv(_table([rows[0] | beside if rows else beside, *rows[1:]], [*_header(rows), *beside]))


def _as_sheets(machines: Machines, others: Mapping[str, Rows], summary: Mapping[str, Any]) -> bytes:
    from terminal_gym.formats.spreadsheets.excel import as_workbook

    tables = {SUMMARY: [["field", "value"], *([name, _cell(value)] for name, value in summary.items())]}
    sheets = [(name, _table(rows, _header(rows))) for name, rows in others.items()]
    # Machines of one kind have the same columns, so that a row can be moved between their sheets.
    headers = {
        kind: _header(
            [dict.fromkeys(COLUMNS), *(row for key, rows in machines.items() if key[0] == kind for row in rows)]
        )
        for kind in {kind for kind, _ in machines}
    }
    for (kind, machine), rows in machines.items():
        sheets.append((machine, _table((row | {PLANNED_ON: machine} for row in rows), [*headers[kind], PLANNED_ON])))
    for title, table in sheets:
        while title in tables:
            title += " "  # keeps the keys distinct; `as_workbook` strips the space and numbers the titles
        tables[title] = table
    return as_workbook(tables)


def _work_by_machine(instance: Instance, result: Result) -> Machines:
    """Return each machine's operations in time order, as rows that include the job's own fields."""
    views = Views(instance, result)
    jobs, timeline = views.job_columns, views.timeline
    machines: Machines = {(group, machine): [] for group, entries in timeline.items() for machine in entries}
    groups = {machine: group for group, machine in machines}
    for operation in sorted(result.operations, key=lambda one: (one.start, one.end)):
        stage, machine = operation.stage, operation.resource
        entries = machines.setdefault(
            (stage if (stage, machine) in machines else groups.get(machine, stage), machine), []
        )
        row = {"machine": machine, "order": len(entries) + 1} | operation.model_dump(mode="json", exclude={"resource"})
        entries.append(row | {name: value for name, value in jobs.get(operation.job, {}).items() if name not in row})
    return machines


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _header(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _table(rows: Iterable[Mapping[str, Any]], header: list[str]) -> Table:
    return [header, *([_cell(row.get(name)) for name in header] for row in rows)]


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value

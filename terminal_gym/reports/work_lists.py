"""Writes a schedule as a work list for each machine, in a workbook or a CSV file."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.formats.text_tables import as_csv
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem
from terminal_gym.reports.views import Views

SUFFIXES = (".xlsx", ".csv")
Table = list[list[Any]]


def write_work_lists(instance: Instance, result: Result, path: PathLike) -> None:
    """Write one table if `path` ends in .csv, and otherwise a workbook with a summary and a sheet for each machine."""
    fields, machines = result.to_dict(), _work_by_machine(instance, result)
    others = {name: value for name, value in fields.items() if name != "operations" and _is_table(value)}
    if Path(path).suffix.lower() == ".csv":
        rows = [row for entries in machines.values() for row in entries]
        text = as_csv(_table([*rows, *({"stage": name} | row for name, entries in others.items() for row in entries)]))
        # Excel needs a byte-order mark to read anything but ASCII correctly.
        write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
        return
    from terminal_gym.formats.spreadsheets.excel import as_workbook

    summary = {name: value for name, value in (fields | fields.pop("metrics", {})).items() if not _is_table(value)}
    summary.pop("metrics", None)
    tables = {"summary": [["field", "value"], *([name, _cell(value)] for name, value in summary.items())]}
    for title, rows in (*others.items(), *((machine, rows) for (_, machine), rows in machines.items())):
        while title in tables:
            title += " "  # keeps the keys distinct; `as_workbook` strips the space and numbers the titles
        tables[title] = _table(rows)
    write_atomically(path, as_workbook(tables))


def _work_by_machine(instance: Instance, result: Result) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """Return each machine's operations in time order, as rows that include the job's own fields.

    The key is (stage, machine), because machines of two kinds may share an id, such as crane 1 and truck 1.
    """
    problem = find_problem(instance.problem)
    listed = instance.to_dict().get(problem.jobs.table, ()) if problem.jobs else ()
    jobs = {job.get("id"): {name: value for name, value in job.items() if name != "id"} for job in listed}
    timeline = Views(instance, result).timeline
    machines: dict[tuple[str, str], list[dict[str, Any]]] = {
        (group, machine): [] for group, entries in timeline.items() for machine in entries
    }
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


def _table(rows: Iterable[Mapping[str, Any]]) -> Table:
    rows = list(rows)
    header = list(dict.fromkeys(name for row in rows for name in row)) or ["machine", "order", "job", "start", "end"]
    return [header, *([_cell(row.get(name)) for name in header] for row in rows)]


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value

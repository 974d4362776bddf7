"""Turns a work list's rows into a result that has not been checked yet, and remembers where each row was."""

from collections.abc import Sequence
from typing import NamedTuple

from terminal_gym.errors import InputError, note
from terminal_gym.formats.spreadsheets.opening import is_workbook, sheets_in, text_in
from terminal_gym.formats.spreadsheets.sheets import Sheet
from terminal_gym.formats.work_lists.clock_times import with_plain_times
from terminal_gym.formats.work_lists.entries import as_operation, operation_entries, table_rows
from terminal_gym.formats.work_lists.machines import with_machines
from terminal_gym.formats.work_lists.parts import parts_of
from terminal_gym.formats.work_lists.places import places_in
from terminal_gym.formats.work_lists.saved_ids import ids_in
from terminal_gym.formats.work_lists.summary import Summary
from terminal_gym.formats.work_lists.tables import Place, operation_headers
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem


class WorkList(NamedTuple):
    """What a work list holds.

    Attributes:
        result: The schedule with its modes and tables. It claims nothing, and its objective is a stand-in.
        summary: What the list says of the schedule as it was written.
        places: The row of each of the operations, and of each entry of the other tables.
    """

    result: Result
    summary: Summary
    places: dict[str, list[Place]]

    def located(self, message: str) -> str:
        """Return a checker's message, after the rows that it is about."""
        rows = list(zip(self.result.operations, self.places["operations"], strict=True))
        return places_in(message, rows, self.places) + message


def work_list_sheets(data: bytes, suffix: str) -> list[Sheet] | None:
    """Return the sheets of a file that is given as a result, or None if it is to be read as JSON."""
    if is_workbook(data):
        return sheets_in(data)
    if text_in(data).lstrip().startswith("{"):
        return None
    sheets = sheets_in(data)
    return sheets if suffix.lower() in (".csv", ".tsv") or operation_headers(sheets) else None


def read_work_list(sheets: Sequence[Sheet], instance: Instance) -> WorkList:
    """Read the sheets of a work list for `instance`."""
    parts = parts_of(sheets)
    if (problem := parts.summary.get("problem")) not in (None, instance.problem):
        raise InputError(f"the work list is for {problem}, but the instance is for {instance.problem}")
    summary, by_sheet, tables = with_plain_times(parts, instance)
    known = ids_in(instance)
    entries = operation_entries(with_machines(by_sheet, bool(summary.cells)), summary, instance, known)
    fields, places = summary.further_fields(), {"operations": [line.place for _, line in entries]}
    for name, lines in tables.items():
        fields[name] = table_rows(name, lines, (summary.stored("tables") or {}).get(name), known)
        places[name] = [line.place for line in lines]
    if not summary.cells and (modes := find_problem(instance.problem).modes):
        note(f"the work list has no summary, so it is checked in the instance's own modes ({', '.join(modes)})")
    result = Result.of(instance, [as_operation(*entry) for entry in entries], 0)
    return WorkList(result.model_copy(update=fields), summary, places)

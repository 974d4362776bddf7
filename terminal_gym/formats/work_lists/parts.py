"""Sorts a work list's rows into its summary, its machines' operations and the result's other tables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from terminal_gym.errors import InputError, note, quote
from terminal_gym.formats.spreadsheets.finding import Header, likeliest_header
from terminal_gym.formats.spreadsheets.opening import is_whole_instance
from terminal_gym.formats.spreadsheets.sheets import Sheet
from terminal_gym.formats.work_lists.layout import ADVICE, BREAKDOWNS, COLUMNS, PLANNED_ON, SUMMARY, TABLE
from terminal_gym.formats.work_lists.summary import Summary, summary_columns, summary_sheet
from terminal_gym.formats.work_lists.tables import Line, columns_in, lines_below, operation_headers
from terminal_gym.model.result import Result


class Parts(NamedTuple):
    """The summary, the operations by their sheet, and the rows of the result's other tables by their name."""

    summary: Summary
    by_sheet: dict[str | None, list[Line]]
    tables: dict[str, list[Line]]


def parts_of(sheets: Sequence[Sheet]) -> Parts:
    filled = [sheet for sheet in sheets if any(sheet.filled_lines())]
    is_one_table = len(filled) == 1 or any(sheet.name is None for sheet in filled)  # a CSV file, in either format
    return _csv_parts(sheets) if is_one_table else _workbook_parts(sheets)


def _workbook_parts(sheets: Sequence[Sheet]) -> Parts:
    summary = summary_sheet(sheets)
    summary.require_known_format()
    stored, by_title = summary.stored("tables"), {sheet.name or "": sheet for sheet in sheets}
    for missing in (name for name in stored or () if name not in by_title):
        raise InputError(f"there is no sheet {quote(missing)}, which the schedule needs; {ADVICE}")
    by_sheet = _operation_lines([sheet for sheet in sheets if sheet.name not in (stored or ())], summary)
    tables = {}
    for title, sheet in by_title.items():
        if title in by_sheet or title.strip().lower() == SUMMARY:
            continue
        if title in Result.model_fields or (stored is not None and title not in stored):
            note(f"ignored the sheet {quote(title)}")
        elif header := likeliest_header(sheet, columns := (stored or {}).get(title, ())):
            tables[title] = list(lines_below(header, columns))
    return Parts(summary, by_sheet, tables)


def _csv_parts(sheets: Sequence[Sheet]) -> Parts:
    header = _headers(sheets)[0]
    lines = list(lines_below(header, (*COLUMNS, TABLE)))
    summary = summary_columns(lines)
    summary.require_known_format()
    tables: dict[str, list[Line]] = {name: [] for name in summary.stored("tables") or ()}
    operations, columns = [], columns_in(header, (*COLUMNS, TABLE, *summary.stored_names))
    for line in (line._replace(columns=columns) for line in lines):
        if (name := line.text(TABLE) if TABLE in line.columns else _unnamed_table(line)) is None:
            operations.append(line)
        elif name not in Result.model_fields:
            tables.setdefault(name, []).append(line)
    return Parts(summary, {None: _without_remarks(operations)}, tables)


def _unnamed_table(line: Line) -> str | None:
    """Return the table of a row in the first release's CSV files. Its name is under `stage`, unless that is in use."""
    if any(line.cell(name) is not None for name in ("machine", "order", "job")):
        return None
    return BREAKDOWNS if line.cell("resource") is not None else line.text("stage")


def _headers(sheets: Sequence[Sheet]) -> list[Header]:
    headers = operation_headers(sheets)
    if not headers and is_whole_instance(list(sheets)):
        raise InputError("this is an instance, not a result or a work list")
    if not headers:
        raise InputError(f"not a result or a work list: no header row has the columns {', '.join(COLUMNS)}")
    for header in headers:
        for name in (name for name in ("job", "start", "end") if name not in columns_in(header, COLUMNS)):
            raise InputError(f"{header.place}: the header has no column {name}")
    return headers


def _operation_lines(sheets: Sequence[Sheet], summary: Summary) -> dict[str | None, list[Line]]:
    known = (*COLUMNS, PLANNED_ON, *summary.stored_names)
    return {header.table.sheet.name: _without_remarks(lines_below(header, known)) for header in _headers(sheets)}


def _without_remarks(lines: Iterable[Line]) -> list[Line]:
    """Leave out rows such as totals. If one of them was an operation, the checker misses it."""
    kept = []
    for line in lines:
        filled = {name for name in ("job", "stage", "start", "end") if line.cell(name) is not None}
        if "stage" in filled or filled >= {"job", "start"}:
            kept.append(line)
        else:
            note(f"{line.place}: ignored, since it is no operation")
    return kept

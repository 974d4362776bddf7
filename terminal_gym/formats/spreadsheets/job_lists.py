"""Builds an instance from one table of jobs. The instance's other fields are given as options."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from terminal_gym.base.files import parse_json, read_bytes, text_of
from terminal_gym.base.limits import MAX_JOBS
from terminal_gym.base.warned import held_warnings
from terminal_gym.errors import InputError, located, note, unknown
from terminal_gym.formats.spreadsheets.cells import value_of
from terminal_gym.formats.spreadsheets.field_tables import located_in_sheets, rows_of
from terminal_gym.formats.spreadsheets.shapes import Field, ListShape, RowShape, SourceRows, fields_of, record_of
from terminal_gym.formats.spreadsheets.sheets import Row, Sheet, Units, csv_sheets
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SUMS = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)


def sheets_in(data: bytes) -> list[Sheet]:
    """Return the sheets of a workbook or a CSV file, given its bytes."""
    if not data.startswith(b"PK\x03\x04"):
        return csv_sheets(text_of(data))
    from terminal_gym.formats.spreadsheets.excel import read_sheets

    return read_sheets(data)


def read_job_list(
    sheets: Sequence[Sheet], problem: Problem, name: str, units: Units, options: Mapping[str, Any]
) -> Instance:
    """Read the problem's table of jobs, add the options and the problem's defaults, and return the instance."""
    if problem.jobs is None:
        raise InputError(f"{problem.name} has no list of jobs to read from one table; use a workbook or JSON")
    jobs, fields = problem.jobs, {field.name: field for field in fields_of(problem.instance_type)}
    jobs_field = fields.pop(jobs.table)
    del fields["format"], fields["problem"]
    for option in options.keys() - fields.keys():
        raise unknown("option", option, fields)
    model = jobs.row or jobs_field.item
    if model is None or not isinstance(jobs_field.table, ListShape):
        raise InputError(f"{problem.name}: its field {jobs.table} must list models")
    columns = (one._replace(required=one.required and one.name != "id") for one in record_of(model, False).columns)
    shape = replace(
        jobs_field.table, line=RowShape(tuple(columns), "record"), max_rows=min(jobs_field.table.max_rows, MAX_JOBS)
    )
    rows, source_rows = rows_of(sheets, shape, units), SourceRows()
    if not rows:
        raise InputError(f"no {jobs.table}: no row follows the header")
    _refuse_sums(rows)
    listed, defaults = shape.gather(rows, jobs.table, source_rows), []
    if "id" in model.model_fields and not any("id" in job for job in listed):
        listed = [{"id": str(number)} | job for number, job in enumerate(listed, start=1)]
        defaults.append("ids are row numbers, from 1")
    data = {"name": name, jobs.table: listed}
    for option, value in options.items():
        with located(option):
            data[option] = _option(value, fields[option], units)
    files = {option: os.fspath(value) for option, value in options.items() if _is_table_file(value)}
    with located_in_sheets(source_rows, files):
        # The rows are validated first, so that `complete` can rely on them.
        for position, job in enumerate(listed):
            try:
                listed[position] = model.from_dict(job).to_dict()  # type: ignore[attr-defined]
            except InputError as error:
                separator = "." if str(error).partition(" ")[0].rstrip(":") in model.model_fields else ": "
                raise InputError(f"{jobs.table}[{position}]{separator}{error}") from None
        defaults += jobs.complete(data)
        if missing := [field.name for field in fields.values() if field.required and field.name not in data]:
            raise InputError(f"give {', '.join('--' + name.replace('_', '-') for name in missing)} with this list")
        instance = problem.as_instance(data, name)
    if defaults:
        note(f"defaults: {'; '.join(defaults)}")
    return instance


def _refuse_sums(rows: Sequence[Row]) -> None:
    if rows and _SUMS.fullmatch(str(rows[-1].values.get("id"))):
        raise InputError(f"{rows[-1].place('id')}: this looks like a row of sums; remove it, or change its id")


def _is_table_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).suffix.lower() in TABLE_SUFFIXES


def _option(value: Any, field: Field, units: Units) -> Any:
    """Parse an option given as text: a single value, JSON, the path of a table or of JSON, or a list with commas."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value).strip()
    if field.table is None:
        return value_of(text, field.cell, units.unit)  # type: ignore[arg-type]
    if text.startswith(("[", "{")):
        return parse_json(text)
    if text.lower().endswith(".json"):
        with located(text):
            return parse_json(text_of(read_bytes(text)))
    if _is_table_file(text):
        shape = field.table
        if field.item and isinstance(shape, ListShape):  # a lone table has no further sheets for its items' lists
            shape = replace(shape, line=record_of(field.item, tables=False))
        with located(text), held_warnings(text):
            rows = rows_of(sheets_in(read_bytes(text)), shape, units)
            _refuse_sums(rows)
            return shape.gather(rows, field.name, {})
    if text.isascii() and text.isdigit() and len(text) < 20 and (field.cell or field.item):
        return int(text)
    return [item.strip() for item in text.split(",")]

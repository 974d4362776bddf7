"""Builds an instance from one table of jobs. The instance's other fields are given as options."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from terminal_gym.base.limits import MAX_JOBS
from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.field_tables import located_in_sheets, rows_of
from terminal_gym.formats.spreadsheets.finding import find_table
from terminal_gym.formats.spreadsheets.options import Options, flag, refuse_sums
from terminal_gym.formats.spreadsheets.shapes import ListShape, RowShape, SourceRows, fields_of, record_of
from terminal_gym.formats.spreadsheets.sheets import Sheet
from terminal_gym.formats.spreadsheets.spellings import checked_spellings
from terminal_gym.formats.spreadsheets.units import Units
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem


def read_job_list(
    sheets: Sequence[Sheet], problem: Problem, name: str, units: Units, options: Mapping[str, Any]
) -> Instance:
    """Read the problem's table of jobs, add the options and the problem's defaults, and return the instance."""
    if problem.jobs is None:
        raise InputError(f"{problem.name} has no list of jobs to read from one table; use a workbook or JSON")
    jobs = problem.jobs
    given = Options(problem, [jobs.table], jobs.options, options)
    jobs_field = next(field for field in fields_of(problem.instance_type) if field.name == jobs.table)
    model = next((row for option, row in jobs.row_with.items() if option in given.values), jobs.row or jobs_field.item)
    if model is None or not isinstance(jobs_field.table, ListShape):
        raise InputError(f"{problem.name}: its field {jobs.table} must list models")
    shape = replace(
        jobs_field.table, line=RowShape(_columns(model), "record"), max_rows=min(jobs_field.table.max_rows, MAX_JOBS)
    )
    units.fix(problem.instance_type, in_seconds=not given.values.keys().isdisjoint(jobs.in_seconds_with))
    try:
        rows, source_rows = rows_of(sheets, shape, units), SourceRows()
    except InputError:
        _require_option_for_columns(sheets, model, jobs.row_with)
        raise
    if not rows:
        raise InputError(f"no {jobs.table}: no row follows the header")
    refuse_sums(rows)
    listed, defaults = shape.gather(rows, jobs.table, source_rows), []
    if "id" in model.model_fields and not any("id" in job for job in listed):
        listed = [{"id": str(number)} | job for number, job in enumerate(listed, start=1)]
        defaults.append("ids are row numbers, from 1")
    data = given.parsed(units)
    names = [column.name for column in shape.columns if column.kind == "text" and not column.choices]
    with (
        checked_spellings(rows, [name for name in names if name != "id"], data),
        located_in_sheets(source_rows, given.files),
    ):
        # The rows are validated first, so that `complete` can rely on them.
        for position, job in enumerate(listed):
            try:
                listed[position] = model.from_dict(job).to_dict()  # type: ignore[attr-defined]
            except InputError as error:
                separator = "." if str(error).partition(" ")[0].rstrip(":") in model.model_fields else ": "
                raise InputError(f"{jobs.table}[{position}]{separator}{error}") from None
        row_of = {id(job): row for job, row in zip(listed, rows, strict=True)}
        data = {"name": name, jobs.table: list(listed)} | data
        defaults += jobs.complete(data)
        for position, job in enumerate(data[jobs.table]):  # `complete` may have sorted the jobs
            if id(job) in row_of:
                source_rows[f"{jobs.table}[{position}]"] = row_of[id(job)]
        return given.instance(data, name, defaults, "list")


def _columns(row: type[BaseModel]) -> tuple[Column, ...]:
    return tuple(one._replace(required=one.required and one.name != "id") for one in record_of(row, False).columns)


def _require_option_for_columns(
    sheets: Sequence[Sheet], row: type[BaseModel], row_with: Mapping[str, type[BaseModel]]
) -> None:
    """Refuse a table that lacks the columns of `row`, but could be read with one of the options in `row_with`."""

    def has_columns(model: type[BaseModel]) -> bool:
        try:
            return bool(find_table(sheets, _columns(model)))
        except InputError:
            return False

    for option, other in row_with.items():
        if not has_columns(row) and has_columns(other):
            found, needed = (
                ", ".join(sorted(one.model_fields.keys() - two.model_fields.keys()))
                for one, two in ((other, row), (row, other))
            )
            raise InputError(f"the header has {found} in place of {needed}; give {option} ({flag(option)})") from None

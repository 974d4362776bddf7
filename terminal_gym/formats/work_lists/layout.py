"""The names that the writer and the reader of work lists agree on. docs/reference/files.md describes the format."""

from collections.abc import Iterable, Mapping
from typing import Any

from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem

COLUMNS = ("machine", "order", "job", "stage", "start", "end")
SUMMARY, BREAKDOWNS = "summary", "breakdowns"
ADVICE = "to keep a whole result, write it with -o plan.json"
# A workbook's column that keeps the solver's machine. It tells a row that was moved from one whose machine was changed.
PLANNED_ON = "planned_on"
# The summary's field that says which columns belong to the result, and which of those hold text.
STORED = "stored_columns"
# A CSV file has no summary, so its first row has the summary's fields under this prefix.
PREFIX = "plan."
# The column in which a CSV file's row names its table, if the row is no operation.
TABLE = f"{PREFIX}table"
# The further fields of a result that describe a run, and not its schedule.
RUN_FIELDS = ("cores", "progress", "revision", "decisions", "day")

# For each column, "text" or "value". A value is a number, a Boolean, or a list or an object as JSON.
Kinds = dict[str, str]


def kinds_of(rows: Iterable[Mapping[str, Any]]) -> Kinds:
    """Return the kind of each column. A spreadsheet does not keep the text "7" apart from the number 7."""
    kinds: Kinds = {}
    for row in rows:
        for name, value in row.items():
            if value is not None and kinds.get(name) != "value":
                kinds[name] = "text" if isinstance(value, str) else "value"
    return kinds


def job_fields(problem: Problem, instance: Instance) -> dict[str, dict[str, Any]]:
    """Return each job's own fields by its id. A work list shows them beside the job's operations."""
    listed = instance.to_dict().get(problem.jobs.table, ()) if problem.jobs else ()
    return {job.get("id"): {name: value for name, value in job.items() if name != "id"} for job in listed}

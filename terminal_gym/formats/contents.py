"""Recognises a file's format from its content, and reads the formats that hold a complete instance."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from terminal_gym.base.files import parse_json, read_bytes
from terminal_gym.base.limits import MAX_LISTS, require_at_most
from terminal_gym.base.long_tables import heading_of
from terminal_gym.base.schema import read_in_batches
from terminal_gym.errors import InputError
from terminal_gym.formats.conflowgen import TABLES, is_export
from terminal_gym.formats.edifact import is_edifact
from terminal_gym.formats.spreadsheets.headers import plain_name
from terminal_gym.formats.spreadsheets.opening import is_workbook, sheets_in, text_in
from terminal_gym.formats.spreadsheets.sheets import Sheet, csv_sheets
from terminal_gym.formats.spreadsheets.table_sets import tables_among
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.registry import all_problems, find_problem

NAME_THE_PROBLEM = "a list of jobs needs its problem, as in --problem quay_crane"


def content_of(path: Path, wanted: Problem | None) -> Instance | list[Sheet] | Path | bytes:
    """Return a complete instance, the sheets of a spreadsheet, an export's folder, or EDIFACT's bytes."""
    if os.path.isdir(path) and tables_among(path, TABLES):  # noqa: PTH112
        return path
    if takes_exports(wanted) and plain_name(path.stem) in TABLES and path.suffix != ".json" and is_export(path.parent):
        raise InputError("this is one table of a ConFlowGen export; give its folder")
    if "problem" in (heading := heading_of(path)) and (long := read_in_batches(_type_of(heading), path)) is not None:
        return long
    data = read_bytes(path)
    if is_edifact(data):
        return data
    if is_workbook(data):
        return sheets_in(data)
    text, is_table = text_in(data), path.suffix.lower() in (".csv", ".tsv")
    del data
    is_json = text.lstrip().startswith("{") and not (is_table and wanted)
    if is_json and "problem" in (fields := parse_json(text)):
        return from_json(fields)
    formats = [
        (problem, known) for problem in ([wanted] if wanted else all_problems()) for known in problem.text_formats
    ]
    for problem, text_format in () if is_table or text.startswith("sep=") else formats:
        if text_format.matches(text):
            words = len(text.split(None, MAX_LISTS)) + sum(map(text.count, ",;]>\n"))
            require_at_most("numbers and lists", words, MAX_LISTS)
            return problem.as_instance(text_format.parse(text), path.stem)
    if is_json:
        return from_json(fields)
    if wanted is not None or is_table:
        return csv_sheets(text)
    names = ", ".join(text_format.name for _, text_format in formats)
    raise InputError(f"line 1: not the start of a known format (a JSON object, {names}); {NAME_THE_PROBLEM}")


def from_json(data: Mapping[str, Any]) -> Instance:
    """Return the instance that a JSON object describes, of whichever problem it names."""
    return _type_of(data).from_dict(data)


def _type_of(data: Mapping[str, Any]) -> type[Instance]:
    """Return the class of the instance that has these fields, which may be only the first of a file."""
    if "objective" in data and ("operations" in data or data.keys() >= {"instance", "solver", "status"}):
        raise InputError("this is a result, not an instance")
    if "problem" not in data:
        Instance.require_known_format(data)
        raise InputError("problem: missing field")
    problem = find_problem(str(data["problem"]))
    if deterministic := problem.planning:
        raise InputError(f"problem: a stochastic problem takes the instances of {deterministic.name}")
    return problem.instance_type


def takes_exports(wanted: Problem | None) -> bool:
    """Whether a ConFlowGen export could give an instance of the problem that is wanted, if any is."""
    return wanted is None or wanted.layout is not None

"""Reads an instance from any known format."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.base.files import PathLike, parse_json, read_bytes, text_of
from terminal_gym.base.limits import MAX_LISTS, require_few
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.spreadsheets.cells import checked_unit
from terminal_gym.formats.spreadsheets.job_lists import read_job_list, sheets_in
from terminal_gym.formats.spreadsheets.sheets import Sheet, Units, csv_sheets
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.registry import all_problems, find_problem, imported

InstanceLike = Instance | PathLike | Mapping[str, Any]

_INSTANCE_SUFFIXES = {".json", ".dat", ".txt", ".xlsx"}
_NAME_THE_PROBLEM = "a list of jobs needs its problem, as in --problem quay_crane"


def read(
    source: InstanceLike,
    problem: str | None = None,
    *,
    unit: str | None = None,
    sheet: str | None = None,
    **fields: Any,
) -> Instance:
    """An instance from a file, whose format is told from its content, or from the dict of its JSON.

    A list of jobs, as a CSV file or on one `sheet`, needs its `problem`, and takes its other `fields` as arguments.
    `unit`, seconds or minutes, says what a time such as 2:11 counts. docs/spreadsheets.md has the rules.
    """
    wanted = None if problem is None else find_problem(imported(str(problem)))
    if isinstance(source, Instance | Mapping):
        return _whole(source if isinstance(source, Instance) else _from_json(source), wanted, sheet, fields)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"an instance is a path, a dict or an Instance, not {quote(source)}")
    units, name = Units(checked_unit(unit)), Path(source).stem
    with located(source), warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        found = _content(Path(source), units, wanted)
        if isinstance(found, Instance):
            instance = _whole(found, wanted, sheet, fields)
        elif wanted is None:
            raise InputError(f'no sheet "instance"; {_NAME_THE_PROBLEM}')
        else:
            instance = read_job_list(_chosen(found, sheet), wanted, name, units, fields)
    for doubt in doubts:
        warnings.warn(f"{source}: {doubt.message}", doubt.category, stacklevel=2)
    return instance


def instance_files(paths: Iterable[PathLike]) -> list[Path]:
    """The paths, with each folder replaced by the instance files in it and below it."""
    files = []
    for path in map(Path, paths):
        found = sorted(file for file in path.rglob("*") if _is_instance_file(file)) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder holds no instance (.json, .xlsx, .dat or .txt)")
        files += found
    return files


def _is_instance_file(path: Path) -> bool:
    other = path.name.lower().startswith((".", "~$", "readme", "license")) or path.stem.lower().endswith(".result")
    return path.suffix.lower() in _INSTANCE_SUFFIXES and path.is_file() and not other


def _whole(instance: Instance, wanted: Problem | None, sheet: str | None, fields: Mapping[str, Any]) -> Instance:
    if wanted is not None and wanted.name != instance.problem:
        raise InputError(f"the instance is for {instance.problem}, not {wanted.name}")
    for name in [*fields, *["sheet"] * (sheet is not None)]:
        raise InputError(f"{name}: only a list of jobs takes this option, and this is a whole instance")
    return instance


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    chosen = [sheet for sheet in sheets if name in (None, sheet.name)]
    if not chosen:
        raise unknown("sheet", name, [sheet.name for sheet in sheets if sheet.name])
    return chosen


def _content(path: Path, units: Units, wanted: Problem | None) -> Instance | list[Sheet]:
    """A whole instance, or the sheets that may hold a list of jobs."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from terminal_gym.formats.spreadsheets.workbooks import is_whole_instance, read_workbook

        sheets = sheets_in(data)
        return read_workbook(sheets, units) if is_whole_instance(sheets) else sheets
    text, is_table = text_of(data), path.suffix.lower() in (".csv", ".tsv")
    del data
    if text.lstrip().startswith("{") and not (is_table and wanted):
        return _from_json(parse_json(text))
    formats = [
        (problem, known) for problem in ([wanted] if wanted else all_problems()) for known in problem.text_formats
    ]
    for problem, text_format in () if is_table or text.startswith("sep=") else formats:
        if text_format.matches(text):
            words = len(text.split(None, MAX_LISTS)) + sum(map(text.count, ",;]>\n"))
            require_few("numbers and lists", words, MAX_LISTS)
            return problem.as_instance(text_format.parse(text), path.stem)
    if wanted is not None:
        return csv_sheets(text)
    names = ", ".join(text_format.name for _, text_format in formats)
    unknown_format = f"line 1: not the start of a known format (a JSON object, {names}); "
    raise InputError(unknown_format * (not is_table) + _NAME_THE_PROBLEM)


def _from_json(data: Mapping[str, Any]) -> Instance:
    if "operations" in data and "objective" in data:
        raise InputError("this is a result, not an instance")
    if "problem" not in data:
        Instance.require_known_format(data)
        raise InputError("problem: missing field")
    problem = find_problem(str(data["problem"]))
    if planning := problem.planning:
        raise InputError(f"problem: a live form takes the instances of {planning.name}")
    return problem.instance_type.from_dict(data)

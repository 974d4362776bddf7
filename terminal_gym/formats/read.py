"""Reads an instance from any known format."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.base.files import PathLike, parse_json, read_bytes, text_of
from terminal_gym.base.limits import MAX_LISTS, require_at_most
from terminal_gym.base.warned import held_warnings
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
    r"""Read an instance from a file or a dict, and check it.

    A file's format is recognised from its content: JSON, an Excel workbook, a list of jobs in a CSV file or a sheet, or
    one of the problems' benchmark formats. A list of jobs needs `problem`, and takes the instance's other fields as
    keyword arguments. The defaults that it uses are logged to the logger `terminal_gym` at the level INFO.

    Args:
        source: The path of a file, an instance's JSON as a dict, or an `Instance`, which is returned unchanged.
        problem: The problem's name, such as "quay_crane". If the source names its own problem, the two must agree.
        unit: "seconds" or "minutes": the unit of a spreadsheet's times. A time such as 2:11 is then read as m:ss or as
            h:mm. A header such as `duration (s)` can give the unit instead.
        sheet: The sheet that holds the list of jobs, if a workbook has several.
        **fields: For a list of jobs, the instance's other fields, such as `cranes=2`. A field that is itself a list or
            a table may also be JSON text, a comma-separated list, or the path of a CSV file.

    Returns:
        The instance, as an object of its problem's own subclass of `Instance`.

    Raises:
        InputError: The file cannot be read, has an unknown or newer format, or does not describe a valid instance. The
            message names the field, or the sheet, row and column.

    Example:
        >>> import tempfile
        >>> from pathlib import Path
        >>> import terminal_gym as tg
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = Path(folder, "vessel.csv")
        ...     _ = file.write_text("bay,duration\n1,131\n2,190\n4,69\n")
        ...     instance = tg.read(file, problem="quay_crane", cranes=2)
        >>> [task.duration for task in instance.tasks]
        [131, 190, 69]
        >>> tg.read(instance.to_dict()) == instance
        True
    """
    wanted = None if problem is None else find_problem(imported(str(problem)))
    if isinstance(source, Instance | Mapping):
        return _checked_complete(source if isinstance(source, Instance) else _from_json(source), wanted, sheet, fields)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"an instance is a path, a dict or an Instance, not {quote(source)}")
    units, name = Units(checked_unit(unit)), Path(source).stem
    with located(source), held_warnings(source):
        found = _content(Path(source), units, wanted)
        if isinstance(found, Instance):
            return _checked_complete(found, wanted, sheet, fields)
        if wanted is None:
            raise InputError(f'no sheet "instance"; {_NAME_THE_PROBLEM}')
        return read_job_list(_chosen_sheets(found, sheet), wanted, name, units, fields)


def instance_files(paths: Iterable[PathLike]) -> list[Path]:
    """Return the paths, with each folder replaced by the instance files in it and in its subfolders."""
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


def _checked_complete(
    instance: Instance, wanted: Problem | None, sheet: str | None, fields: Mapping[str, Any]
) -> Instance:
    """Return a complete instance, after checking its problem and that no option for a list of jobs was given."""
    if wanted is not None and wanted.name != instance.problem:
        raise InputError(f"the instance is for {instance.problem}, not {wanted.name}")
    for name in [*fields, *["sheet"] * (sheet is not None)]:
        raise InputError(f"{name}: only a list of jobs takes this option, and this is a whole instance")
    return instance


def _chosen_sheets(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    chosen = [sheet for sheet in sheets if name in (None, sheet.name)]
    if not chosen:
        raise unknown("sheet", name, [sheet.name for sheet in sheets if sheet.name])
    return chosen


def _content(path: Path, units: Units, wanted: Problem | None) -> Instance | list[Sheet]:
    """Parse the file, and return a complete instance or else the sheets that may hold a list of jobs."""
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
            require_at_most("numbers and lists", words, MAX_LISTS)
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
    if deterministic := problem.planning:
        raise InputError(f"problem: a stochastic problem takes the instances of {deterministic.name}")
    return problem.instance_type.from_dict(data)

"""Reads an instance from any known format."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.base.files import PathLike
from terminal_gym.base.warned import held_warnings
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.conflowgen import is_export, read_export
from terminal_gym.formats.contents import NAME_THE_PROBLEM, content_of, from_json, takes_exports
from terminal_gym.formats.spreadsheets.headers import OwnNames, checked_columns
from terminal_gym.formats.spreadsheets.job_lists import read_job_list
from terminal_gym.formats.spreadsheets.opening import TableFile, is_table_file, is_whole_instance
from terminal_gym.formats.spreadsheets.options import parse_option
from terminal_gym.formats.spreadsheets.shapes import fields_of
from terminal_gym.formats.spreadsheets.sheets import Sheet, under_own_names
from terminal_gym.formats.spreadsheets.units import Units
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.registry import find_problem, imported

InstanceLike = Instance | PathLike | Mapping[str, Any]

_INSTANCE_SUFFIXES = {".json", ".dat", ".txt", ".bay", ".xlsx", ".xls", ".ods"}
_PROBLEM_OF_EXPORTS = "port"
_TAKERS = {"layout": "a ConFlowGen export", "port": "a bay plan", "departure": "a bay plan"}


def read(
    source: InstanceLike,
    problem: str | None = None,
    *,
    unit: str | None = None,
    sheet: str | None = None,
    layout: InstanceLike | None = None,
    columns: Mapping[str, str] | None = None,
    **fields: Any,
) -> Instance:
    r"""Read an instance from a file or a dict, and check it.

    A file's format is recognised from its content: JSON, a workbook (.xlsx, .xls or .ods), a list of jobs in a CSV file
    or a sheet, a BAPLIE bay plan, or one of the problems' benchmark formats. A list of jobs and a bay plan need
    `problem`, and take the instance's other fields as keyword arguments. The defaults that they use, and whatever is
    ignored, hidden or converted, are logged to the logger `terminal_gym` at the level INFO.

    An export of ConFlowGen is a folder with a CSV file or a workbook for each table, or one workbook with a sheet for
    each. It gives the calls and flows of a `port` instance, and takes the terminal from `layout`.

    Args:
        source: The path of a file or an export, an instance's JSON as a dict, or an `Instance`, which is returned
            unchanged.
        problem: The problem's name, such as "quay_crane". If the source names its own problem, the two must agree.
        unit: "seconds", "minutes" or "hours": the unit of a spreadsheet's times, where a header such as `due (min)`
            does not give it. A time such as 2:11 is m:ss in seconds, and otherwise h:mm. If the problem's times are
            seconds, columns are converted to seconds, but numbers in options are not. Others keep their numbers.
        sheet: The sheet that holds the list of jobs, if a workbook has several.
        layout: For an export, where the layout and the equipment come from: the name of a preset of `port`, or another
            instance as a path, a dict or an `Instance`. With None, a gateway preset is used, and logged as a default.
        columns: The file's own header for each column that it names differently, as in `{"bay": "Bay No"}`. For an
            option's table or a sheet of a whole workbook, the key begins with that table's name, as in "stations.x".
        **fields: The instance's other fields, such as `cranes=2`. A field that is itself a list or a table may also be
            JSON text, a comma-separated list, or the path of a spreadsheet. `quay_crane` and `unloading` also take:

            - `port`: for a bay plan, the code of the port whose moves are wanted, such as "NLRTM".
            - `departure`: for a bay plan, the path of the plan with which the ship leaves, which adds the loads.
            - `moves_per_hour`: a crane's rate, which turns a bay plan's containers or a column `moves` into seconds.
            - `bay_numbers`: for a list of jobs, "ship" if its bays are the ship's odd and even numbers, which are then
              joined into 40-foot positions, or "positions", the default.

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
    if layout is not None:  # a list of jobs may be for a problem that has a field of this name
        fields["layout"] = layout
    if _is_field_named_columns(columns, wanted):
        fields["columns"], columns = columns, None
    own = {} if columns is None else checked_columns(columns)
    for_lists = [*fields, *["sheet"] * (sheet is not None)]
    if isinstance(source, Instance | Mapping):
        instance = source if isinstance(source, Instance) else from_json(source)
        return _checked_complete(instance, wanted, for_lists + ["columns"] * bool(own))
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"an instance is a path, a dict or an Instance, not {quote(source)}")
    units, path = Units(unit), Path(source)
    with located(source), held_warnings(source):
        found = content_of(path, wanted)
        if isinstance(found, Instance):
            return _checked_complete(found, wanted, for_lists + ["columns"] * bool(own))
        if isinstance(found, list) and is_whole_instance(found):
            from terminal_gym.formats.spreadsheets.workbooks import read_workbook

            return _checked_complete(units.settled(lambda: read_workbook(found, units, own)), wanted, for_lists)
        return units.settled(lambda: _with_options(found, path, wanted, units, sheet, own, fields))


def _is_field_named_columns(value: Any, wanted: Problem | None) -> bool:
    """Whether the argument `columns` is no mapping of headers, but sets a field of that name in a user's problem."""
    has_field = wanted is not None and "columns" in wanted.instance_type.model_fields
    return has_field and value is not None and not isinstance(value, Mapping)


def _with_options(
    found: list[Sheet] | Path | bytes,
    path: Path,
    wanted: Problem | None,
    units: Units,
    sheet: str | None,
    columns: Mapping[str, str],
    fields: Mapping[str, Any],
) -> Instance:
    """Complete a bay plan, an export or a list of jobs with the options."""
    options, own = _named_tables(fields, columns), OwnNames.among(columns, "")
    if isinstance(found, list) and not (takes_exports(wanted) and is_export(found)):
        return _from_list(under_own_names(_chosen_sheets(found, sheet), own), wanted, path.stem, units, options)
    for option in ["sheet"] * (sheet is not None) + ["columns"] * bool(own.headers):
        kind = "an EDIFACT message" if isinstance(found, bytes) else "a ConFlowGen export"
        raise InputError(f"{option}: only a list of jobs takes this option, and this is {kind}")
    if isinstance(found, bytes):
        from terminal_gym.formats.bay_plans import read_bay_plan

        return read_bay_plan(found, wanted, path.stem, units, options)
    return _from_export(found, wanted, path.resolve().name if isinstance(found, Path) else path.stem, units, options)


def _named_tables(fields: Mapping[str, Any], columns: Mapping[str, str]) -> dict[str, Any]:
    """Return the options, in which each path of a table carries its part of `columns`."""
    tables = {
        name: TableFile(os.fspath(value), OwnNames.among(columns, name))
        for name, value in fields.items()
        if is_table_file(value) and name not in ("layout", "departure")
    }
    for key in columns:
        if (table := key.rpartition(".")[0]) and table not in tables:
            raise InputError(f"columns: {quote(key)} is not about a list of jobs, or a table that an option names")
    return {**fields, **tables}


def _from_list(
    sheets: list[Sheet], wanted: Problem | None, name: str, units: Units, options: dict[str, Any]
) -> Instance:
    try:
        if wanted is None:
            raise InputError('no sheet "instance"; ' * any(sheet.name for sheet in sheets) + NAME_THE_PROBLEM)
        for option in sorted(options.keys() & {"port", "departure"}) if wanted.bay_plans else ():
            raise InputError(f"{option}: only a bay plan takes this option, and this file is not EDIFACT")
        return read_job_list(sheets, wanted, name, units, options)
    except InputError:
        from terminal_gym.formats.work_lists.tables import is_work_list

        if is_work_list(sheets):
            raise InputError(
                "this is a work list, not an instance; give the instance first, as in terminal-gym check INSTANCE LIST"
            ) from None
        raise


def instance_files(paths: Iterable[PathLike], more_suffixes: Collection[str] = ()) -> list[Path]:
    """Return the paths, with each folder replaced by the instance files in it and in its subfolders.

    A folder that holds a ConFlowGen export is one instance, and is not searched.
    """
    files = []
    for path in map(Path, paths):
        found = [one for one in _data_in(path) if _is_instance(one, more_suffixes)] if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder holds no instance (.json, .xlsx, .xls, .ods, .dat, .txt or .bay)")
        files += found
    return files


def other_files(folder: Path) -> list[Path]:
    """Return the files in a folder and its subfolders that `instance_files` passes over for their suffixes."""
    return [path for path in _data_in(folder) if not _is_instance(path)]


def _is_instance(path: Path, more_suffixes: Collection[str] = ()) -> bool:
    return path.suffix.lower() in (*_INSTANCE_SUFFIXES, *more_suffixes) or path.is_dir()


def _data_in(folder: Path) -> list[Path]:
    """Return a folder's exports, and those of its other files that may hold data."""
    if is_export(folder):
        return [folder]
    paths = sorted(folder.rglob("*"))
    exports = {path for path in paths if path.is_dir() and is_export(path)}
    return [path for path in paths if (path in exports or _may_hold_data(path)) and exports.isdisjoint(path.parents)]


def _may_hold_data(path: Path) -> bool:
    other = path.name.lower().startswith((".", "~$", "readme", "license")) or path.stem.lower().endswith(".result")
    return path.is_file() and not other


def _checked_complete(instance: Instance, wanted: Problem | None, options: list[str]) -> Instance:
    """Return a complete instance, after checking its problem and that no option for a list of jobs was given."""
    if wanted is not None and wanted.name != instance.problem:
        raise InputError(f"the instance is for {instance.problem}, not {wanted.name}")
    for name in options:
        taker = _TAKERS.get(name, "a list of jobs")
        raise InputError(f"{name}: only {taker} takes this option, and this is a whole instance")
    return instance


def _from_export(
    source: Path | list[Sheet], wanted: Problem | None, name: str, units: Units, options: dict[str, Any]
) -> Instance:
    """Join an export's traffic with the option `layout`. Any other option sets a field of the instance."""
    problem = wanted or find_problem(_PROBLEM_OF_EXPORTS)
    if problem.layout is None:
        raise InputError(f"a ConFlowGen export is for the problem {_PROBLEM_OF_EXPORTS}, not {problem.name}")
    fields = {field.name: field for field in fields_of(problem.instance_type)}
    max_calls, max_containers = (fields.pop(one).table.max_rows for one in ("calls", "flows"))  # type: ignore[union-attr]
    del fields["format"], fields["problem"]
    with located("layout"):
        layout = _layout(options.pop("layout", None), problem)
    changes = {}
    units.fix(problem.instance_type)
    for option, value in options.items():
        if option not in fields:
            raise unknown("option", option, ["layout", *fields])
        with located(option):
            changes[option] = parse_option(value, fields[option], units)
    traffic = read_export(source, max_calls, max_containers)
    return problem.as_instance(problem.layout(layout) | changes | traffic, name)


def _layout(layout: Any, problem: Problem) -> Instance | str | None:
    """Return a preset's name or None unchanged, and read anything else as an instance of the problem."""
    presets = [name for environment in problem.environments for name in environment.presets]
    if layout is None or (isinstance(layout, str) and layout in presets):
        return layout
    if isinstance(layout, str) and Path(layout).stem == layout and not os.path.exists(layout):  # noqa: PTH110
        raise unknown("preset or file", layout, presets)
    if isinstance(layout, str | os.PathLike) and is_export(Path(layout)):
        raise InputError(f"{layout}: an export has no layout; name a preset or an instance")
    return read(layout, problem.name)


def _chosen_sheets(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    chosen = [sheet for sheet in sheets if name in (None, sheet.name)]
    if not chosen:
        raise unknown("sheet", name, [sheet.name for sheet in sheets if sheet.name])
    return chosen

"""Reads a table of best-known objectives."""

import math
from contextlib import suppress

from terminal_gym.base.files import PathLike, read_bytes
from terminal_gym.errors import InputError, located, quote
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.finding import find_table
from terminal_gym.formats.spreadsheets.opening import sheets_in
from terminal_gym.formats.spreadsheets.units import Units

_COLUMNS = (Column("instance", "text"), Column("objective", "real"))
_SUMMARY_COLUMNS = (Column("solver", "text"),)


def read_best_known(path: PathLike) -> dict[str, float]:
    """Read the columns `instance` and `objective` of a CSV file or workbook, and return the objectives by name."""
    objectives: dict[str, float] = {}
    with located(path):
        for row in find_table(sheets_in(read_bytes(path)), _COLUMNS).rows(Units()):
            name, objective = row.required("instance"), row.required("objective")
            if not 0 <= objective < math.inf:
                raise InputError(f"{row.place('objective')}: must be a number of at least 0, not {objective}")
            if objectives.setdefault(name, objective) != objective:
                raise InputError(f"{row.place('instance')}: {quote(name)} is listed twice with different objectives")
    return objectives


def lists_objectives(path: PathLike) -> bool:
    """Whether a file is a table of best-known objectives, or one that an evaluation wrote."""
    try:
        sheets = sheets_in(read_bytes(path))
    except InputError:
        return False
    for columns in (_COLUMNS, _SUMMARY_COLUMNS):
        with suppress(InputError):
            return bool(find_table(sheets, columns))
    return False

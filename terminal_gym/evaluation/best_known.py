"""Reads a table of best-known objectives."""

import math

from terminal_gym.base.files import PathLike, read_bytes
from terminal_gym.errors import InputError, located, quote
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.job_lists import sheets_in
from terminal_gym.formats.spreadsheets.sheets import Units, find_table

_COLUMNS = (Column("instance", "text"), Column("objective", "real"))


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

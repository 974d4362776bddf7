"""Reads a CSV file of best-known objectives."""

import csv
import io
import math

from terminal_gym.errors import InputError, located, quote
from terminal_gym.files import PathLike, read_text

_COLUMNS = ("instance", "objective")


def read_best_known(path: PathLike) -> dict[str, float]:
    """Objectives by instance name, from the columns `instance` and `objective`."""
    with located(path):
        text = read_text(path)
        for delimiter in ",;\t":
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
            except csv.Error as error:
                raise InputError(f"line {reader.line_num}: {error}") from None
            for position, (_, row) in enumerate(rows):
                header = [cell.lower() for cell in row]
                if set(_COLUMNS) <= set(header):
                    return _objectives(header, rows[position + 1 :])
        raise InputError(f"no header row with the columns {' and '.join(_COLUMNS)}")


def _objectives(header: list[str], rows: list[tuple[int, list[str]]]) -> dict[str, float]:
    objectives: dict[str, float] = {}
    for line, row in rows:
        if not any(row):
            continue
        if any(row[len(header) :]):
            raise InputError(f"line {line}: more cells than the header has columns")
        cells = dict(zip(header, row, strict=False))
        name, value = (cells.get(column, "") for column in _COLUMNS)
        try:
            objective = float(value)
        except ValueError:
            objective = math.nan
        if not 0 <= objective < math.inf:
            raise InputError(f"line {line}: objective must be a plain number of at least 0, not {quote(value)}")
        if objectives.setdefault(name, objective) != objective:
            raise InputError(f"line {line}: {quote(name)} is listed twice with different objectives")
    return objectives

"""Reads the values of .ods and .xls workbooks with python-calamine."""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from terminal_gym.base.limits import MAX_CELLS, require_at_most
from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.layouts import Layout, Merge
from terminal_gym.formats.spreadsheets.number_formats import GENERAL, formatted
from terminal_gym.formats.spreadsheets.sheets import Sheet

_SECONDS = 60


class Details(NamedTuple):
    """What Calamine does not report of a sheet: its layout and, by row and column, missed cells and number formats."""

    layout: Layout
    cells: dict[int, dict[int, Any]]
    styles: Mapping[tuple[int, int], str] = {}


def read_with_calamine(data: bytes, suffix: str, details: Mapping[str, Details]) -> list[Sheet]:
    """Return a workbook's sheets, each completed by the `details` under its name."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py")), str(MAX_CELLS)]
    try:
        found = pickle.loads(
            subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True).stdout
        )
    except subprocess.SubprocessError:
        raise InputError(
            f"not a valid {suffix} workbook: it is damaged, too large, or another kind of document"
        ) from None
    if found is None:
        require_at_most("cells", MAX_CELLS + 1, MAX_CELLS)
    return [
        _sheet(name, is_hidden, rows, merges, details.get(name, Details(Layout(is_known=False), {})))
        for name, is_hidden, rows, merges in found
    ]


def _sheet(name: str, is_hidden: bool, rows: list[list[Any]], merges: list[Any], details: Details) -> Sheet:
    layout, special, styles = details
    layout.merges += [Merge(top + 1, bottom + 1, left, right) for (top, left), (bottom, right) in merges]
    # A time whose format is unknown may be h:mm, which matters only if it has no seconds.
    unknown = GENERAL if layout.is_known else "h:mm"

    def lines() -> Iterator[tuple[int, Sequence[Any]]]:
        for number in sorted({*range(1, len(rows) + 1), *special}):
            values = rows[number - 1] if number <= len(rows) else []
            cells = [_value(cell, styles.get((number, index), unknown)) for index, cell in enumerate(values)]
            for index, cell in special.get(number, {}).items():
                cells += [None] * (index + 1 - len(cells))
                cells[index] = cell
            yield number, cells

    return Sheet(name, lines, lambda: layout, is_hidden)


def _value(cell: Any, style: str) -> Any:
    if cell is None or isinstance(cell, str | bool):
        return cell
    return formatted(int(cell) if isinstance(cell, float) and cell.is_integer() else cell, style)

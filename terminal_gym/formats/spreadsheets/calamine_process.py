"""A script that reads a workbook's bytes from its input, and writes its sheets as a pickle.

Calamine trusts the sizes that a file states, and aborts its process if it cannot allocate them. So it gets a process of
its own, which imports nothing of this package.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

import python_calamine as calamine

_MEMORY = 2 * 2**30


def _sheets(data: bytes, max_cells: int) -> list[tuple[str, bool, list[Any], list[Any]]] | None:
    """Return each sheet's name, whether it is hidden, its rows and its merges, or None past `max_cells`."""
    book, sheets = calamine.load_workbook(io.BytesIO(data)), []
    for index, about in enumerate(book.sheets_metadata):
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_index(index)
            last_row, last_column = sheet.end or (0, 0)
            if (max_cells := max_cells - (last_row + 1) * (last_column + 1)) < 0:
                return None
            is_hidden = about.visible != calamine.SheetVisibleEnum.Visible
            sheets.append((about.name, is_hidden, sheet.to_python(False), sheet.merged_cell_ranges or []))
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    pickle.dump(_sheets(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout.buffer)

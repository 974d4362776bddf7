"""Reads and writes the cells of .xlsx files."""

import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from functools import cache, partial
from itertools import repeat
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import range_boundaries

from terminal_gym.base.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS, require_at_most
from terminal_gym.errors import InputError, cause_of, quote
from terminal_gym.formats.spreadsheets.cells import TextCell, UnreadableCell
from terminal_gym.formats.spreadsheets.layouts import Layout, Merge
from terminal_gym.formats.spreadsheets.number_formats import formatted
from terminal_gym.formats.spreadsheets.sheets import Sheet, column_letter

_TEXT_FORMAT = "@"
_LONGEST_TEXT, _LONGEST_TITLE = 32_767, 31
_MAX_SHEETS = 2_000
_LEAST_CELL_BYTES = len('<c r="A1" t="n"><v>1</v></c>')
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_LAYOUT = re.compile(rb"""mergeCell|hidden=["'][1t]|(ht|width)=["']0["']""")
# Characters that XML cannot hold, and an underscore that Excel would take for the start of an escape such as _x000D_.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
_reading = ContextVar("reading_a_workbook", default=False)


def _warn_unless_reading(message: Any, category: Any = None, stacklevel: int = 1, **more: Any) -> None:
    if not _reading.get():
        warnings.warn(message, category, stacklevel + 1, **more)


# openpyxl warns about styles and extensions, which hold no values. A filter would silence those warnings for every
# thread and for the program's own use of openpyxl, so its modules get a `warn` that is silent only during our reading.
for _name, _module in list(sys.modules.items()):
    if _name.startswith("openpyxl.") and getattr(_module, "warn", None) is warnings.warn:
        vars(_module)["warn"] = _warn_unless_reading


def read_sheets(data: bytes) -> list[Sheet]:
    """Open a workbook, and return its sheets, whose rows are read on demand."""
    with _openpyxl_errors(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = [part for part in archive.infolist() if "worksheets/" in part.filename]
        require_at_most("sheets", len(sheets), _MAX_SHEETS)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        values = load(io.BytesIO(data), data_only=True)
        has_formulas = any(_FORMULA.search(archive.read(part)) for part in sheets)
        formulas = load(io.BytesIO(data)) if has_formulas else None
    return [
        Sheet(
            worksheet.title,
            partial(_lines, worksheet, formulas and formulas[worksheet.title]),
            cache(partial(_layout, worksheet)),
            worksheet.sheet_state != "visible",
        )
        for worksheet in values.worksheets
    ]


@contextmanager
def _openpyxl_errors() -> Iterator[None]:
    """Silence openpyxl's warnings, and turn its errors into InputErrors."""
    token = _reading.set(True)
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and the XML parser raise
        raise InputError(f"not a valid .xlsx workbook: {cause_of(error)}") from None
    finally:
        _reading.reset(token)


def _lines(worksheet: Any, formulas: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    """Yield each row's number and values. `formulas` is the same sheet loaded with its formulas, if there are any."""
    for one in filter(None, (worksheet, formulas)):
        one.reset_dimensions()  # a file may state too small a size, which would drop rows
    rows, count = zip(worksheet.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False), 0
    for number in range(1, MAX_ROWS + 2):
        with _openpyxl_errors():
            cells, written = next(rows, (None, ()))
            values = [_value(cell, worksheet.parent.epoch) for cell in cells or ()]
        if cells is None:
            return
        count += len(values)
        require_at_most("cells", count, MAX_CELLS)
        for index, cell in enumerate(written):
            if cell.data_type == "f" and values[index] is None and cells[index].data_type == "n":
                values[index] = UnreadableCell("the formula has no saved value; open the workbook and save it")
        yield number, values
    require_at_most("rows", MAX_ROWS + 1, MAX_ROWS)


def _value(cell: Any, epoch: datetime) -> Any:
    """Return a cell's value, taking account of its number format."""
    value = cell.value
    if value is None or isinstance(value, bool):
        return value
    style = cell.number_format
    if cell.data_type == "e":
        return UnreadableCell(f"holds the error {value}")
    if isinstance(value, str):
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
        return TextCell(text) if style == _TEXT_FORMAT else text
    return formatted(value, style, epoch)


def _layout(worksheet: Any) -> Layout:
    """Read a sheet's merged cells and hidden rows and columns, which openpyxl skips when it reads row by row."""
    layout, row = Layout(), 0
    with _openpyxl_errors(), worksheet._get_source() as source:
        xml = source.read()
        for _, element in iterparse(io.BytesIO(xml)) if _LAYOUT.search(xml) else ():
            tag, get = element.tag.rpartition("}")[2], element.get
            is_hidden = get("hidden") in ("1", "true") or "0" in (get("ht"), get("width"))
            if tag == "row":
                row = int(float(get("r", row + 1)))
                layout.hidden_rows += [range(row, row + 1)] * is_hidden
            elif tag == "col" and is_hidden:
                layout.hidden_columns.append(range(int(get("min")) - 1, int(get("max"))))
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(get("ref"))
                layout.merges.append(Merge(top or 1, bottom or MAX_ROWS, (left or 1) - 1, (right or MAX_ROWS) - 1))
            element.clear()
    return layout


def as_workbook(tables: Mapping[str, Sequence[Sequence[Any]]]) -> bytes:
    """Return an .xlsx file with a sheet for each table, whose first row is its header.

    A title that Excel does not allow is changed into one that it does.
    """
    require_at_most("sheets", len(tables), _MAX_SHEETS)
    _require_small(_LEAST_CELL_BYTES * sum(len(row) - row.count(None) for rows in tables.values() for row in rows))
    written = {title: [[*map(_writable, row)] for row in rows] for title, rows in tables.items()}
    for title, rows in written.items():
        require_at_most(f"rows of the sheet {quote(title)}", len(rows), MAX_ROWS)
    book, bold, taken = openpyxl.Workbook(write_only=True), Font(bold=True), {"history"}
    for title, rows in written.items():
        worksheet = book.create_sheet(_free_title(title, taken))
        worksheet.freeze_panes = "A2"
        for index, column in enumerate(zip(*rows[:50], strict=True)):
            worksheet.column_dimensions[column_letter(index)].width = min(
                50, max(9, *(len(str(cell)) + 2 for cell in column))
            )
        for number, row in enumerate(rows):
            worksheet.append([_cell(worksheet, value, None if number else bold) for value in row])
    file = io.BytesIO()
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        _require_small(sum(part.file_size for part in archive.infolist()))
    return file.getvalue()


def _require_small(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"unpacked, the workbook would pass the limit of {MAX_FILE_BYTES // 10**6} MB; write JSON")


def _writable(value: Any) -> Any:
    """Return the value in a form that a cell stores without loss."""
    if isinstance(value, int | float) and float(f"{value:.15g}") != value:
        return repr(value)  # a spreadsheet keeps 15 digits
    if not isinstance(value, str):
        return value
    text = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{quote(value)} passes a cell's limit of {_LONGEST_TEXT:,} characters")
    return text


def _cell(worksheet: Any, value: Any, font: Any) -> Any:
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(worksheet, value)
    cell.data_type, cell.number_format = "s", _TEXT_FORMAT  # never a formula
    if font:
        cell.font = font
    return cell


def _free_title(wanted: str, taken: set[str]) -> str:
    """Return a legal sheet title, close to `wanted`, that is not in `taken`, and add it to `taken`."""
    base = "".join(one if one.isprintable() and one not in "\\/*?:[]'" else "_" for one in wanted).strip() or "_"
    title, number = base[:_LONGEST_TITLE], 1
    while title.lower() in taken:
        number += 1
        title = f"{base[: _LONGEST_TITLE - 7]} ({number})"
    taken.add(title.lower())
    return title

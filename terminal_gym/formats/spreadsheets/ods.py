"""Reads .ods workbooks. Calamine gives the values, and the file's XML says what is merged, hidden or a time."""

import io
import re
import zipfile
from datetime import timedelta
from typing import IO, Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from terminal_gym.base.files import SpeltFloat
from terminal_gym.base.limits import MAX_CELLS, MAX_ROWS, require_at_most
from terminal_gym.errors import InputError, cause_of, quote
from terminal_gym.formats.spreadsheets.calamine import Details, read_with_calamine
from terminal_gym.formats.spreadsheets.cells import MeasuredCell, UnreadableCell, time_cell
from terminal_gym.formats.spreadsheets.layouts import Layout, Merge
from terminal_gym.formats.spreadsheets.number_formats import is_unit
from terminal_gym.formats.spreadsheets.sheets import PROTECTED, Sheet

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_DURATION = re.compile(r"P(?:(\d{1,6})D)?T?(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def read_ods(data: bytes) -> list[Sheet]:
    """Return the sheets of an OpenDocument spreadsheet."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise InputError(PROTECTED)
            with archive.open("content.xml") as content:
                details = _details(content)
    except InputError:
        raise
    except Exception as error:  # whatever zipfile and the XML parser raise
        raise InputError(f"not a valid .ods workbook: {cause_of(error)}") from None
    return read_with_calamine(data, ".ods", details)


def _details(content: IO[bytes]) -> dict[str, Details]:
    found, details, row, column, cells = {}, Details(Layout(), {}), 1, 0, 0
    for _, element in iterparse(content):
        is_hidden = element.get(_TABLE + "visibility", "visible") != "visible"
        if element.tag == _TABLE + "table-column":
            span = range(column, column := column + _count(element, "columns-repeated"))
            details.layout.hidden_columns += [span] * is_hidden
        elif element.tag == _TABLE + "table-row":
            span = range(row, row := row + _count(element, "rows-repeated"))
            details.layout.hidden_rows += [span] * is_hidden
            cells += _read_row(element, span, details)
            require_at_most("cells", cells, MAX_CELLS)
            element.clear()
        elif element.tag == _TABLE + "table":
            found[element.get(_TABLE + "name", "")] = details
            details, row, column = Details(Layout(), {}), 1, 0
    return found


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _read_row(row: Element, numbers: range, details: Details) -> int:
    """Add a row, which is repeated for all `numbers`, to the details. Return the cells up to its last value."""
    special: dict[int, Any] = {}
    column = width = 0
    for cell in row:
        span = range(column, column := column + _count(cell, "columns-repeated"))
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if len(cell) or cell.get(_OFFICE + "value-type") or cell.get(_TABLE + "formula"):
            width = column
            require_at_most("rows", numbers[-1], MAX_ROWS)
            require_at_most("cells", width * len(numbers), MAX_CELLS)
            if down > 1 or across > 1:
                details.layout.merges.append(Merge(numbers[0], numbers[0] + down - 1, span[0], span[0] + across - 1))
            if (value := _special(cell)) is not None:
                special |= dict.fromkeys(span, value)
    if special:
        details.cells.update(dict.fromkeys(numbers, special))
    return width * len(numbers)


def _special(cell: Element) -> Any:
    """Return the value of a cell that Calamine would miss or misread, and otherwise None."""
    kind = cell.get(_OFFICE + "value-type")
    shown = "\n".join("".join(line.itertext()) for line in cell.findall(_TEXT + "p"))
    if cell.get(_TABLE + "formula") and _ERROR.fullmatch(shown):
        return UnreadableCell(f"holds the error {shown}")
    if cell.get(_TABLE + "formula") and kind is None and not len(cell):
        return UnreadableCell("the formula has no saved value; open the workbook and save it")
    if kind == "time":
        if not (parts := _DURATION.fullmatch(text := cell.get(_OFFICE + "time-value", ""))):
            return UnreadableCell(f"must be a time of at least 0, not {quote(text)}")
        days, hours, minutes, seconds = map(float, parts.groups("0"))
        time = timedelta(days, seconds, minutes=minutes, hours=hours)
        as_hours = re.fullmatch(r"(\d{1,9}):(\d\d)( [AP]M)?", shown)
        return time_cell(time, bool(as_hours and int(as_hours[2]) == time.seconds // 60 % 60))
    if kind == "float" and (number := float(cell.get(_OFFICE + "value", "nan"))) >= 0:
        if re.fullmatch(r"0[0-9]+", shown) and float(shown) == number:
            return SpeltFloat.parse(shown)
        if is_unit(unit := shown.lstrip("0123456789., ")):
            return MeasuredCell(number, unit)
    return shown if kind is None and shown else None

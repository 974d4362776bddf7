"""Reads .xls workbooks. Calamine gives the values, and the file's records give the layout, formats and errors."""

import struct
from collections.abc import Iterator

from openpyxl.styles.numbers import BUILTIN_FORMATS

from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.calamine import Details, read_with_calamine
from terminal_gym.formats.spreadsheets.cells import UnreadableCell
from terminal_gym.formats.spreadsheets.layouts import Layout
from terminal_gym.formats.spreadsheets.number_formats import GENERAL
from terminal_gym.formats.spreadsheets.sheets import PROTECTED, Sheet

# The records' types, from Microsoft's specification [MS-XLS].
_BOF, _EOF, _BOUNDSHEET, _ROW, _COLINFO, _BOOLERR, _FORMULA = 0x809, 0x0A, 0x85, 0x208, 0x7D, 0x205, 0x06
_FILEPASS, _FORMAT, _XF, _NUMBER, _RK, _MULRK = 0x2F, 0x41E, 0xE0, 0x203, 0x27E, 0xBD
_WORKBOOK_BOF = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_COLUMNS = 256


def read_xls(data: bytes) -> list[Sheet]:
    """Return the sheets of a workbook of Excel 97 to 2003."""
    try:
        details = _all_details(_stream(data))
    except InputError:
        raise
    except (struct.error, ValueError, IndexError):
        details = {}  # as for Excel 95, whose records differ; the sheets then say that their layout is unknown
    return read_with_calamine(data, ".xls", details)


def _stream(data: bytes) -> bytes:
    """Return the workbook's records. The file is a series of sectors, with a table of which one follows which."""
    size = 4096 if data[30] == 12 else 512

    def sector(number: int) -> bytes:
        return data[(number + 1) * size : (number + 2) * size]

    def numbers(part: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<I", part)]

    count, (more,), tables = len(data) // size, numbers(data[68:72]), numbers(data[76:512])
    while more < count and len(tables) < count:
        *further, more = numbers(sector(more))
        tables += further
    following = numbers(b"".join(map(sector, tables[:count])))
    first, offset = divmod(data.index(_WORKBOOK_BOF) - size, size)
    chain = [first]
    while len(chain) < count and following[chain[-1]] < count:
        chain.append(following[chain[-1]])
    return b"".join(map(sector, chain))[offset:]


def _all_details(stream: bytes) -> dict[str, Details]:
    names, formats, used = {}, dict(BUILTIN_FORMATS), []
    for kind, body in _records(stream, 0):
        if kind == _FILEPASS:
            raise InputError(PROTECTED)
        if kind == _BOUNDSHEET:
            names[struct.unpack_from("<I", body)[0]] = _text(body[7:])
        elif kind == _FORMAT:
            formats[struct.unpack_from("<H", body)[0]] = _text(body[4:])
        elif kind == _XF:
            used.append(struct.unpack_from("<H", body, 2)[0])
    styles = {
        position: formats[number] for position, number in enumerate(used) if formats.get(number, GENERAL) != GENERAL
    }
    return {name: _details(stream, start, styles) for start, name in names.items()}


def _text(field: bytes) -> str:
    """Decode a text whose first byte says whether it has two bytes for each letter."""
    return field[1:].decode("utf-16-le" if field[0] & 1 else "latin-1")


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each record of the part that begins at `position`."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, position)
        depth += (kind == _BOF) - (kind == _EOF)
        if kind == _EOF and depth == 0:
            return
        if depth <= 0 or kind == 0:
            raise ValueError("not a record")
        if depth == 1:  # a chart is a part inside a sheet's
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _details(stream: bytes, start: int, styles: dict[int, str]) -> Details:
    """Return the details of the sheet that begins at `start`. `styles` has the number format of each cell style."""
    by_cell: dict[tuple[int, int], str] = {}
    details = Details(Layout(), {}, by_cell)
    for kind, body in _records(stream, start):
        if kind not in (_ROW, _COLINFO, _BOOLERR, _FORMULA, _NUMBER, _RK, _MULRK):
            continue
        first, second = struct.unpack_from("<HH", body)
        if kind in (_FORMULA, _NUMBER, _RK, _MULRK):  # the last holds several cells, of six bytes each
            for column, offset in enumerate(range(4, len(body) - 2, 6) if kind == _MULRK else [4], start=second):
                if style := styles.get(struct.unpack_from("<H", body, offset)[0]):
                    by_cell[first + 1, column] = style
        if kind == _ROW and body[12] & 0x20:
            details.layout.hidden_rows.append(range(first + 1, first + 2))
        elif kind == _COLINFO and body[8] & 1:
            details.layout.hidden_columns.append(range(first, second + 1))
        elif (kind == _BOOLERR and body[7]) or (kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"):
            details.cells.setdefault(first + 1, {})[second % _COLUMNS] = UnreadableCell("holds an error, such as #N/A")
    return details

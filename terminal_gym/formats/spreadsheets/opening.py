"""Opens a spreadsheet of any known kind as a list of sheets."""

import io
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from terminal_gym.base.files import OLD_OFFICE, PathLike, read_bytes, text_of
from terminal_gym.base.limits import MAX_FILE_BYTES
from terminal_gym.errors import InputError, cause_of
from terminal_gym.formats.spreadsheets.headers import OwnNames, plain_name
from terminal_gym.formats.spreadsheets.sheets import PROTECTED, Sheet, csv_sheets, under_own_names

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
MAIN_SHEET = "instance"
_OTHER_FILES = {
    (b"%PDF-",): "a PDF document; export the data itself, as a spreadsheet or a bay plan",
    (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a"): "a compressed file; unpack it",
}


@dataclass(frozen=True)
class TableFile:
    """An option that is the path of a table, with the user's names for that table's columns."""

    path: str
    own_names: OwnNames

    def __fspath__(self) -> str:
        return self.path


def is_table_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).suffix.lower() in TABLE_SUFFIXES


def sheets_of(option: PathLike) -> list[Sheet]:
    """Return the sheets of the file that an option names."""
    sheets = sheets_in(read_bytes(os.fspath(option).strip()))
    return under_own_names(sheets, option.own_names) if isinstance(option, TableFile) else sheets


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", OLD_OFFICE))


def text_in(data: bytes) -> str:
    """Return the text of a file that is no workbook, or raise an InputError that says what else the file is."""
    for start, cause in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(cause)
    return text_of(data)


def is_whole_instance(sheets: list[Sheet]) -> bool:
    """Whether a workbook has the sheet `instance`, and so is more than a list of jobs."""
    return MAIN_SHEET in (plain_name(sheet.name) for sheet in sheets)


def sheets_in(data: bytes) -> list[Sheet]:
    """Return the sheets of a workbook or a CSV file, given its bytes."""
    if not is_workbook(data):
        return csv_sheets(text_in(data))
    if data.startswith(OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(PROTECTED)
        from terminal_gym.formats.spreadsheets.xls import read_xls

        return read_xls(data)
    parts = _parts(data)
    if "content.xml" in parts or "encrypted-package" in parts:
        from terminal_gym.formats.spreadsheets.ods import read_ods

        return read_ods(data)
    if "xl/workbook.bin" in parts:
        raise InputError("a binary .xlsb workbook; save it as .xlsx")
    if "[Content_Types].xml" not in parts:
        raise InputError("a zip archive, not a workbook; unpack it")
    from terminal_gym.formats.spreadsheets.excel import read_sheets

    return read_sheets(data)


def _parts(data: bytes) -> list[str]:
    """Return the names in a zipped workbook, after checking its size."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
    except Exception as error:  # zipfile has many errors for a damaged file
        raise InputError(f"not a valid workbook, but damaged or cut short: {cause_of(error)}") from None
    if sum(part.file_size for part in parts) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, the workbook passes the limit of {MAX_FILE_BYTES // 10**6} MB")
    return [part.filename for part in parts]

"""Reads and writes a JSON file's one long table in batches, so that the file may pass the usual limits.

A whole terminal's result has millions of operations. Their text and their dicts are never all in memory at once.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from terminal_gym.base import limits
from terminal_gym.base.files import BrokenJSONError, PathLike, format_json, format_rows, parse_json, require_readable
from terminal_gym.errors import InputError

# The characters that are parsed at once. A shorter file cannot reach any limit, and is read whole.
BATCH = 2**18
# The bytes of memory that a byte of the file becomes.
_GROWTH = 4
_HEADING = re.compile(r'\{(\n  "\w+": [^\[{\n].*,)+')
# JSON allows no line break inside text, so these marks cannot be part of a value.
_START, _ROW_END, _END = '\n  "{}": [\n', "},\n", "\n  ]"


class LongTable(NamedTuple):
    """A document's field that may hold millions of rows.

    Attributes:
        name: The field's name.
        most: The limit on its rows.
        reader: Returns the function that validates one file's rows. By default, the rows' own model does.
        keeps_none: Whether a row's values that are None are written.
    """

    name: str
    most: int
    reader: Callable[[], Callable[[Any], Any]] | None = None
    keeps_none: bool = False

    def require_within_limits(self, rows: int, size: int) -> None:
        """Raise `InputError` if there are too many rows, or too many bytes."""
        if rows > self.most:
            raise InputError(f"the {self.name} pass the limit of {self.most:,}")
        if size > limits.MAX_LONG_FILE_BYTES:
            raise InputError(f"the file passes the limit of {limits.MAX_LONG_FILE_BYTES // 10**6:,} MB")


def heading_of(path: PathLike) -> dict[str, Any]:
    """Return the plain fields with which a long file in the layout of `format_json` begins. Other files have none."""
    with suppress(OSError, ValueError):
        if Path(path).is_file() and Path(path).stat().st_size > BATCH:
            with Path(path).open(encoding="utf-8-sig") as file:
                if heading := _HEADING.match(file.read(BATCH)):
                    return dict(parse_json(heading[0][:-1] + "}"))
    return {}


def read_long(path: PathLike, table: LongTable, validate: Callable[[int, Any], Any]) -> dict[str, Any] | None:
    """Return the fields of a file that has a heading. Each of the table's rows is replaced by `validate(index, row)`.

    Return None if the layout is not that of `format_json`, so that the file must be read whole.
    """
    try:
        with Path(path).open(encoding="utf-8-sig") as file:
            size, start = os.fstat(file.fileno()).st_size, _START.format(table.name)
            table.require_within_limits(0, size)
            before, found, text = _read_past(file, "", start).partition(start)
            if not found:
                return None
            limits.require_memory("the file", _GROWTH * size)
            try:
                return _fields(file, before + start, text, table, validate)
            except (BrokenJSONError, UnicodeDecodeError):
                if size > limits.MAX_FILE_BYTES:
                    raise
                return None  # the fault may only be in the layout or the encoding
    except UnicodeDecodeError:
        return None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def _fields(file: TextIO, before: str, text: str, table: LongTable, validate: Callable[[int, Any], Any]) -> Any:
    """Parse the table, of which `text` has been read, and then the fields around it."""
    rows: list[Any] = []
    first = line = before.count("\n")
    ended = False
    while not ended:
        text = _read_past(file, text, _ROW_END, _END)
        batch, end, text = text.partition(_END)
        ended = bool(end) or _ROW_END not in batch
        if not ended:
            batch, _, text = batch.rpartition(_ROW_END)
            batch += "}"
        parsed = parse_json(f"[\n{batch}]", line)
        if rows and not parsed:
            raise BrokenJSONError(f"line {line}: broken JSON: a comma follows the last row")
        table.require_within_limits(len(rows) + len(parsed), 0)
        rows += [validate(index, row) for index, row in enumerate(parsed, len(rows))]
        line += batch.count("\n") + 1
    # Empty lines stand in for the rows, so that a fault after them is given its own line.
    rest = before + "\n" * (line - first - 1) + end + text + file.read(limits.MAX_FILE_BYTES)
    limits.require_file_size(len(rest) - (line - first))
    fields = parse_json(rest)
    if fields.get(table.name) != []:
        raise BrokenJSONError(f"line {first}: the {table.name} are inside another field")
    return fields | {table.name: rows}


def _read_past(file: TextIO, text: str, *marks: str) -> str:
    """Extend `text` until it holds one of the marks, the file ends, or it passes the limit on a file."""
    while not any(mark in text for mark in marks) and (more := file.read(max(BATCH, len(text)))):
        limits.require_file_size(len(text))
        text += more
    return text


def format_long(fields: Mapping[str, Any], table: LongTable, batches: Iterable[list[Any]]) -> Iterator[bytes]:
    """Yield in parts what `format_json` would give, if the table in `fields` held the batches' rows.

    Raises:
        InputError: The file could not be read again.
    """
    rest, start = format_json({**fields, table.name: []}), _START.format(table.name)
    require_readable(rest)
    before, _, after = rest.partition(start[:-1] + "]")
    size, lead = len(after.encode()) + len(_END), before + start
    for batch in batches:
        part, lead = (lead + format_rows(batch)).encode(), ",\n"
        size += len(part)
        table.require_within_limits(0, size)
        yield part
    yield (_END + after).encode()

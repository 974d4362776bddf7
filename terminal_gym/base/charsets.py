"""Decodes text files in the encodings that editors and spreadsheets commonly save."""

import json
import re

from terminal_gym.errors import InputError, note

_WINDOWS = "cp1252"
_SAMPLE = 2**20
# Western text has its accented letters one or two at a time; other scripts have them in runs.
_FOREIGN_WORD = re.compile(rb"[\xc0-\xff]{4,}|[\x80-\xff]{6,}")


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or Windows-1252. Else raise `InputError`."""
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _detected(data) if encoding == "utf-8" else None  # type: ignore[assignment]
        if text is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}: not UTF-8, UTF-16 or Windows-1252 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("not a text file: it holds zero bytes")
    return text


def _detected(data: bytes) -> str | None:
    """Decode bytes that are not UTF-8 as UTF-16 or Windows-1252. Return None if neither is plausible."""
    from charset_normalizer import from_bytes

    sample = data[:_SAMPLE]
    if b"\0" in sample:
        match = from_bytes(data, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        return None if match is None else str(match)
    if _is_damaged_utf8(data) or _has_foreign_word(sample):
        return None
    try:
        text = data.decode(_WINDOWS)
    except UnicodeDecodeError:
        return None
    note("read as Windows-1252")
    return text


def _has_foreign_word(data: bytes) -> bool:
    # A run that repeats only one or two characters is padding or a horizontal line, not a word.
    return any(len(set(run)) > 2 for run in _FOREIGN_WORD.findall(data))


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether the bytes hold at least as many valid non-ASCII UTF-8 characters as invalid ones."""
    text = data.decode(errors="replace")
    broken = text.count("\N{REPLACEMENT CHARACTER}")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken

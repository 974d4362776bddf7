"""Reads text, JSON and TOML within the size limits, and writes files atomically. Faults raise `InputError`."""

import json
import os
import secrets
import tomllib
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from terminal_gym.base.charsets import decode
from terminal_gym.base.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_LISTS, require_at_most, require_file_size
from terminal_gym.errors import InputError, quote

PathLike = str | os.PathLike[str]
# The start of an .xls workbook, and of an .xlsx workbook that is encrypted.
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_flat = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class BrokenJSONError(InputError):
    """Text does not follow JSON's grammar."""


class SpeltFloat(float):
    """A JSON number that keeps its spelling, since the id 1.50 is not the id 1.5."""

    __slots__ = ("spelling",)
    spelling: str

    @classmethod
    def parse(cls, spelling: str) -> "SpeltFloat":
        number = cls(spelling)
        number.spelling = spelling
        return number


def read_bytes(path: PathLike) -> bytes:
    """Read a file of at most `MAX_FILE_BYTES`."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    require_file_size(len(data))
    return data


def text_of(data: bytes) -> str:
    """Decode a file's bytes, and normalise its line endings. Refuse an empty file or an old Excel workbook."""
    if data.startswith(OLD_OFFICE):
        raise InputError("not a text file, but an .xls workbook or one with a password")
    text = decode(data)
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike) -> str:
    return text_of(read_bytes(path))


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    require_at_most("characters", len(text), MAX_LISTS)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken TOML: {error}") from None


def require_readable(text: str) -> None:
    """Raise `InputError` if a JSON file with this text would pass a limit, and so could not be read again."""
    require_file_size(len(text.encode()))
    _require_few_values(text)


def _require_few_values(text: str) -> None:
    require_at_most("lists, objects and decimals", sum(map(text.count, "[{.")), MAX_LISTS)
    require_at_most("values", text.count(","), MAX_CELLS)


def parse_json(text: str, first_line: int = 1) -> Any:
    """Parse JSON strictly: refuse repeated keys, NaN and infinity. Decimals become `SpeltFloat` objects."""
    _require_few_values(text)
    try:
        return json.loads(
            text, object_pairs_hook=_without_repeats, parse_float=SpeltFloat.parse, parse_constant=_refuse
        )
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise BrokenJSONError(f"line {line}, column {error.colno}: broken JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("broken JSON: nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("broken JSON: a number has thousands of digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise InputError(f"the field {quote(repeated)} appears twice in {quote(fields)}")
    return fields


def _refuse(constant: str) -> NoReturn:
    raise InputError(f"broken JSON: {constant} is not a number")


def format_json(document: Mapping[str, Any]) -> str:
    """Format JSON with one table row on each line, so that it is easy to read and to diff."""

    def field(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return f"[\n{format_rows(value)}\n  ]"
        if isinstance(value, dict) and value:
            return "{\n" + ",\n".join(f"    {_flat(key)}: {_flat(row)}" for key, row in value.items()) + "\n  }"
        return _flat(value)

    return "{\n" + ",\n".join(f"  {_flat(name)}: {field(value)}" for name, value in document.items()) + "\n}\n"


def format_rows(rows: Iterable[Any]) -> str:
    return ",\n".join(f"    {_flat(row)}" for row in rows)


def require_writable(path: PathLike) -> None:
    """Raise `InputError` if `path` is a folder or cannot be created. Call this before long work, to fail early."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not target.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot write inside {folder}")


def write_atomically(path: PathLike, content: str | bytes | Iterable[bytes]) -> None:
    """Write the whole file, which may come in parts, or leave the old one as it was. Missing folders are created."""
    require_writable(path)
    data = content.encode() if isinstance(content, str) else content
    parts = [data] if isinstance(data, bytes) else data
    try:
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as file:  # a pipe or a device must not be replaced
                file.writelines(parts)
        else:
            _replace(Path(path).resolve(), parts)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None


def _replace(target: Path, parts: Iterable[bytes]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

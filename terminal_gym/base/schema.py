"""The base classes and field types of all validated data, and one-line messages for validation errors."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import chain
from numbers import Real
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from terminal_gym.base.files import (
    PathLike,
    SpeltFloat,
    format_json,
    parse_json,
    read_text,
    require_readable,
    write_atomically,
)
from terminal_gym.base.limits import MAX_TIME
from terminal_gym.base.long_tables import LongTable, format_long, heading_of, read_long
from terminal_gym.base.resources import without_collection
from terminal_gym.errors import InputError, NewerFormatError, located, quote

_ROWS_WRITTEN_AT_ONCE = 2000


def python_scalar(value: Any) -> Any:
    """Return a NumPy scalar as Python's own, and any other value as it is. An array stays an array."""
    return value.item() if isinstance(value, np.generic) else value


def python_values(value: Any) -> Any:
    """Return `value` with NumPy's scalars and arrays turned into Python's, inside dicts, lists and tuples too.

    Call it on a user's arguments before they are checked by type, compared or stored as JSON.
    """
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {name: python_values(item) for name, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(python_values, value))
    return value


def whole_number(value: Any, least: int, most: int) -> int:
    """Return `value` as an int from `least` to `most`, or raise `InputError`.

    131.0 is accepted, but 131.5, "131" and True are not.
    """
    if type(value) is not int and not _is_number(value):
        raise InputError(f"must be a whole number, not {quote(value)}")
    if value > most:
        raise InputError(f"{_spelling(value)} passes the limit of {most:,}")
    if value < least:
        raise InputError(f"must be at least {least:,}, not {_spelling(value)}")
    if math.isnan(value) or value != int(value):
        raise InputError(f"must be a whole number, not {_spelling(value)}")
    return int(value)


def whole(least: int, most: int) -> BeforeValidator:
    """Return a validator for an int field that must lie from `least` to `most`."""
    return BeforeValidator(lambda value: whole_number(value, least, most))


@dataclass(frozen=True)
class Count:
    """Checks that a list has `least` to `most` items. `what` names the items in messages."""

    what: str
    most: int
    least: int

    def __call__(self, items: Any) -> Any:
        if not isinstance(items, list | tuple):
            raise InputError(f"must be a list, not {quote(items)}")
        if len(items) < self.least:
            raise InputError(f"no {self.what}; there must be at least {self.least}")
        if len(items) > self.most:
            raise InputError(f"{len(items):,} {self.what} pass the limit of {self.most:,}")
        return items


def counted(what: str, most: int, *, least: int = 1) -> BeforeValidator:
    """Return a validator for a list's length. It runs before any item is validated, so a huge list fails quickly."""
    return BeforeValidator(Count(what, most, least))


def rising(least: int, most: int, count: int = 2) -> BeforeValidator:
    """Return a validator for `count` whole numbers in non-decreasing order, such as the two ends of a range."""

    def check(values: Any) -> tuple[int, ...]:
        if not isinstance(values, list | tuple) or len(values) != count:
            raise InputError(f"must be a list of {count} whole numbers, not {quote(values)}")
        numbers = tuple(whole_number(value, least, most) for value in values)
        if list(numbers) != sorted(numbers):
            raise InputError(f"must run from the least to the most, not {quote(numbers)}")
        return numbers

    return BeforeValidator(check)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _spelling(number: Any) -> str:
    return number.spelling if isinstance(number, SpeltFloat) else str(number)


def _text(value: Any) -> str:
    if not isinstance(value, str) and _is_number(value):
        return _spelling(value)
    if not isinstance(value, str):
        raise InputError(f"must be text, not {quote(value)}")
    if not value:
        raise InputError("must not be empty")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError("holds a broken Unicode escape") from None
    return value


Id = Annotated[str, BeforeValidator(_text)]
"""The field type for the id of a job, a machine or a place: non-empty text.

A number is converted to text as it was spelt, so `1.50` in a file becomes `"1.50"`. Ids appear unchanged in results.
The type does not make them unique; call `require_unique` in a validator.
"""
# Marks the fields that the spreadsheet reader treats as times.
IS_TIME = "a time, which a spreadsheet may give as 2:11"
Time = Annotated[int, whole(0, MAX_TIME), IS_TIME]
"""The field type for a moment or a duration that may be zero: a whole number from 0 to 10⁹.

Choose one unit for all of an instance's times. 131.0 is converted to 131, and 131.5 is refused, so your code always
gets an `int`. A spreadsheet may give the time as `2:11`.
"""
IS_MOMENT = "a moment, which a spreadsheet may give as a date and time"
Moment = Annotated[Time, IS_MOMENT]
"""The field type for a point in time, such as an arrival. It is like `Time`, but a spreadsheet may also give it as a
date and time. All of an instance's dates are then counted from the earliest one.
"""
HandlingTime = Annotated[int, whole(1, MAX_TIME), IS_TIME]
"""The field type for a duration that cannot be zero: a whole number from 1 to 10⁹. Otherwise it is like `Time`."""


def require_unique(place: str, ids: Iterable[str]) -> None:
    """Require that no id repeats. Call it from an instance's validator.

    Args:
        place: The name of the field that holds the ids, for the message.
        ids: The ids, in the order of that field.

    Raises:
        InputError: An id repeats. The message gives both positions.

    Example:
        >>> from terminal_gym.authoring import require_unique
        >>> require_unique("ships", ["S1", "S2", "S1"])
        Traceback (most recent call last):
        terminal_gym.errors.InputError: ships[2]: the id "S1" repeats ships[0]
    """
    seen: dict[str, int] = {}
    for position, item in enumerate(ids):
        if seen.setdefault(item, position) != position:
            raise InputError(f"{place}[{position}]: the id {quote(item)} repeats {place}[{seen[item]}]")


class Model(BaseModel):
    """The base class for validated, immutable data, such as an instance's jobs or a generator's settings.

    It is a Pydantic model that refuses unknown fields, NaN and infinity. Your subclass must declare its fields as plain
    values, other models, or tuples and dicts of those, and not as NumPy arrays. Check whatever involves several fields
    in a `model_validator` that raises `InputError`.

    In return, every object has passed your validators, including a changed copy, and `from_dict` reports a fault on one
    line with its place. Calling the class directly validates too, but raises Pydantic's `ValidationError`.

    Example:
        >>> from terminal_gym import authoring as kit
        >>> class Ship(kit.Model):
        ...     id: kit.Id
        ...     work: kit.HandlingTime
        >>> Ship.from_dict({"id": 7, "work": 90})
        Ship(id='7', work=90)
        >>> Ship.from_dict({"id": 7, "work": 0})
        Traceback (most recent call last):
        terminal_gym.errors.InputError: work: must be at least 1, not 0
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Validate a dict of fields, and return the object that it describes.

        Args:
            data: The fields by name, as in the JSON file.

        Returns:
            An object of this class.

        Raises:
            InputError: A field is missing, unknown or invalid. The message gives the place and the cause.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(describe(error, data)) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dict of JSON values, as in a file. Fields that are None are left out."""
        return self.model_dump(mode="json", exclude_none=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a copy with some fields changed. Unlike Pydantic's own method, this validates the copy.

        Args:
            update: New values, by the names of the fields.
            deep: Ignored. It is there to match Pydantic's signature.

        Returns:
            The new object.

        Raises:
            InputError: The changed object is invalid.
        """
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.from_dict({**fields, **(self.model_extra or {}), **(update or {})})


class Document(Model):
    """A model that is stored as a JSON file of its own, and therefore has a format version."""

    newest_format: ClassVar[int] = 1
    _long_table: ClassVar[LongTable | None] = None
    format: int
    """The version of the file format. A version newer than this package knows is refused."""

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        cls.require_known_format(data)
        return super().from_dict(data)

    @classmethod
    def require_known_format(cls, data: Any) -> None:
        """Raise `InputError` unless `data` is a dict whose `format` this version of the package can read."""
        if not isinstance(data, Mapping):
            raise InputError(f"must be a JSON object, not {quote(data)}")
        if "format" not in data:
            raise InputError(f'format: missing field; add "format": {cls.newest_format}')
        with located("format"):
            version = whole_number(data["format"], 1, MAX_TIME)
        if version > cls.newest_format:
            raise NewerFormatError(
                f"format {version} is newer than this terminal-gym reads ({cls.newest_format}); upgrade it"
            )

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Read a JSON file of exactly this class. For an instance of any problem or format, use `terminal_gym.read`.

        Args:
            path: The file.

        Returns:
            The validated object.

        Raises:
            InputError: The file cannot be read or is invalid. The message names the file, the place and the cause.
        """
        with located(path):
            return read_in_batches(cls, path) or cls.from_dict(parse_json(read_text(path)))

    def write(self, path: PathLike) -> None:
        """Write the JSON file, completely or not at all. Missing folders are created.

        Args:
            path: The file.

        Raises:
            InputError: The file cannot be written, or would pass a limit and so could not be read again.
        """
        parts = _parts_of(self, path)
        write_atomically(path, chain([next(parts)], parts))  # the first part is refused before a folder is made


Stored = TypeVar("Stored", bound=Document)


def read_in_batches(kind: type[Stored], path: PathLike) -> Stored | None:
    """Read a long file that is laid out as `write` does it. Return None for any other, which must be read whole."""
    if (table := kind._long_table) is None or "format" not in (heading := heading_of(path)):
        return None
    kind.require_known_format(heading)
    row_type = get_args(kind.model_fields[table.name].annotation)[0]
    read_row = row_type.model_validate if table.reader is None else table.reader()

    def validate(index: int, row: Any) -> Any:
        try:
            return read_row(row)
        except ValidationError as error:
            raise InputError(describe(error, {table.name: {index: row}}, (table.name, index))) from None

    with without_collection():
        fields = read_long(path, table, validate)
        return None if fields is None else kind.from_dict(fields)


def _parts_of(document: Document, path: PathLike) -> Iterator[bytes]:
    """Yield the bytes of a document's file. Raise `InputError` if they could not be read again."""
    table = document._long_table
    rows = () if table is None else getattr(document, table.name)
    with located(f"{path}: not written"):
        if table is None or len(rows) <= _ROWS_WRITTEN_AT_ONCE:
            require_readable(text := format_json(document.to_dict()))
            yield text.encode()
            return
        table.require_within_limits(len(rows), 0)

        def with_rows(start: int, count: int) -> Document:
            return BaseModel.model_copy(document, update={table.name: rows[start : start + count]})

        parts = (with_rows(start, _ROWS_WRITTEN_AT_ONCE) for start in range(0, len(rows), _ROWS_WRITTEN_AT_ONCE))
        dumps = (
            part.model_dump(mode="json", include={table.name}, exclude_none=not table.keeps_none) for part in parts
        )
        yield from format_long(with_rows(0, 0).to_dict(), table, (dump[table.name] for dump in dumps))


def describe(error: ValidationError, data: Any = None, within: tuple[int | str, ...] = ()) -> str:
    """Return the place and the cause of the most informative validation error, on one line.

    `within` leads to the part of `data` that was validated.
    """
    faults = error.errors(include_url=False)
    # A misspelt field shows up twice, as missing and as unknown. The unknown name is the more helpful.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    place = _place((*within, *fault["loc"]), data)
    cause = _cause(fault, faults)
    return f"{place}: {cause}" if place else cause


def _cause(fault: ErrorDetails, faults: list[ErrorDetails]) -> str:
    match fault["type"]:
        case "missing":
            return "missing field" if isinstance(fault["loc"][-1], str) else "missing item"
        case "extra_forbidden":
            missing = [str(other["loc"][-1]) for other in faults if other["type"] == "missing"]
            close = get_close_matches(str(fault["loc"][-1]), missing, n=1)
            return "unknown field" + (f"; did you mean {quote(close[0])}?" if close else "")
        case "value_error":
            return str(fault["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"must be a JSON object, not {quote(fault['input'])}"
        case "tuple_type" | "list_type":
            return f"must be a list, not {quote(fault['input'])}"
        case _:
            message = fault["msg"].replace("Input should", "must").replace("Tuple should", "must")
            return f"{message.split(' after validation')[0]}, not {quote(fault['input'])}"


def _place(steps: tuple[int | str, ...], data: Any) -> str:
    """Format a path such as `tasks[3].bay`, with the id of the innermost item that has one."""
    place, item_id = "", None
    for step in steps:
        place += f"[{step}]" if isinstance(step, int) else f".{quote(step)[1:-1]}"
        try:
            data = data[step]
        except (KeyError, IndexError, TypeError):
            data = None
        if isinstance(data, Mapping) and "id" in data:
            item_id = data["id"]
    return place.removeprefix(".") + ("" if item_id is None else f" (id {quote(item_id)})")

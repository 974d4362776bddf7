"""Field types shared by all file formats, and short messages for what fails them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from terminal_gym.base.files import PathLike, SpeltFloat, format_json, parse_json, read_text, write_atomically
from terminal_gym.base.limits import MAX_TIME
from terminal_gym.errors import InputError, NewerFormatError, located, quote


def whole_number(value: Any, least: int, most: int) -> int:
    """`value` as an int. 131.0 passes; 131.5, "131" and true do not."""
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
    """Annotates an int field with its range."""
    return BeforeValidator(lambda value: whole_number(value, least, most))


@dataclass(frozen=True)
class Count:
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
    """Annotates a list field with its length, which is checked before any item is."""
    return BeforeValidator(Count(what, most, least))


def rising(least: int, most: int, count: int = 2) -> BeforeValidator:
    """Annotates a tuple of whole numbers that never fall, such as the two ends of a range."""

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
IS_TIME = "a time, which a spreadsheet may give as 2:11"
Time = Annotated[int, whole(0, MAX_TIME), IS_TIME]
HandlingTime = Annotated[int, whole(1, MAX_TIME), IS_TIME]


def require_unique(place: str, ids: Iterable[str]) -> None:
    seen: dict[str, int] = {}
    for position, item in enumerate(ids):
        if seen.setdefault(item, position) != position:
            raise InputError(f"{place}[{position}]: the id {quote(item)} repeats {place}[{seen[item]}]")


class Model(BaseModel):
    """Checked, immutable data. Compiled code reads nothing else."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(describe(error, data)) from None

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the file."""
        return self.model_dump(mode="json", exclude_none=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # Pydantic's own copy would take `update` unchecked.
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.from_dict({**fields, **(self.model_extra or {}), **(update or {})})


class Document(Model):
    """A model that is a JSON file of its own, and so carries a format version."""

    newest_format: ClassVar[int] = 1
    format: int

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        cls.require_known_format(data)
        return super().from_dict(data)

    @classmethod
    def require_known_format(cls, data: Any) -> None:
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
        with located(path):
            return cls.from_dict(parse_json(read_text(path)))

    def write(self, path: PathLike) -> None:
        """Write the JSON file, whole or not at all."""
        write_atomically(path, format_json(self.to_dict()))


def describe(error: ValidationError, data: Any = None) -> str:
    """The place and cause of the most telling fault, on one line."""
    faults = error.errors(include_url=False)
    # A misspelt field shows up twice, as missing and as unknown; the second says more.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    place = _place(fault["loc"], data)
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

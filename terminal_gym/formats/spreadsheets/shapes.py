"""Works out from a field's type annotation how its value is laid out in a table.

Each shape converts in both directions. Its method `cells` turns a value into rows of cells. Its method `gather` turns
rows back into the value, and records in `source_rows` which row each item came from.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from terminal_gym.base.limits import MAX_JOBS, MAX_ROWS
from terminal_gym.base.schema import IS_MOMENT, IS_TIME, Count, whole_number
from terminal_gym.errors import InputError, located, quote
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.sheets import Row

# The row that each item came from, keyed by the item's path in error messages, such as tasks[3].
SourceRows = dict[str, Row]
_KINDS: dict[Any, Any] = {str: "text", int: "whole", float: "real", bool: "boolean"}


@dataclass(frozen=True)
class RowShape:
    """A value that fills one row: a record's fields, a pair, or a single value."""

    columns: tuple[Column, ...]
    layout: Literal["record", "tuple", "value"]

    def cells(self, value: Any) -> Iterator[list[Any]]:
        items = [value.get(one.name) for one in self.columns] if self.layout == "record" else value
        yield [*map(as_cell, items if self.layout != "value" else [value], self.columns)]

    def gather(self, rows: Sequence[Row], path: str, source_rows: SourceRows) -> Any:
        row, *others = rows
        if others:
            raise InputError(f"{others[0].place(row.table.columns[0].name)}: repeats row {row.number}")
        source_rows[path] = row
        given = {one.name: row.required(one.name) for one in self.columns if one.required or one.name in row.values}
        return given if self.layout == "record" else [*given.values()] if self.layout == "tuple" else given.popitem()[1]


@dataclass(frozen=True)
class ListShape:
    """A list with one row for each item. It may have `max_rows` items, which error messages call `what`."""

    line: RowShape
    max_rows: int = MAX_ROWS
    what: str = "rows"

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.line.columns

    def cells(self, value: Any) -> Iterator[list[Any]]:
        return (cells for item in value for cells in self.line.cells(item))

    def gather(self, rows: Sequence[Row], path: str, source_rows: SourceRows) -> Any:
        return [self.line.gather([row], f"{path}[{index}]", source_rows) for index, row in enumerate(rows)]


@dataclass(frozen=True)
class KeyedShape:
    """A dict, or a list of lists if `numbered`, whose first column says which key or list each row belongs to.

    A row that has only its key stands for an empty item.
    """

    key: Column
    inner: "Shape"
    numbered: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key, *self.inner.columns

    def cells(self, value: Any) -> Iterator[list[Any]]:
        for key, item in enumerate(value, start=1) if self.numbered else value.items():
            for cells in [*self.inner.cells(item)] or [[None] * len(self.inner.columns)]:
                yield [key, *cells]

    def groups(self, rows: Sequence[Row]) -> dict[Any, list[Row]]:
        """Group the rows by their key."""
        groups: dict[Any, list[Row]] = {}
        for row in rows:
            groups.setdefault(row.required(self.key.name), []).append(row)
        return groups

    def item(self, rows: Sequence[Row], path: str, source_rows: SourceRows) -> Any:
        """Build the value of one key from its rows."""
        only_key = len(rows) == 1 and not any(one.name in rows[0].values for one in self.inner.columns)
        return self.inner.gather([] if only_key and not isinstance(self.inner, RowShape) else rows, path, source_rows)

    def gather(self, rows: Sequence[Row], path: str, source_rows: SourceRows) -> Any:
        groups = self.groups(rows)
        if not self.numbered:
            return {key: self.item(group, f"{path}.{quote(key)[1:-1]}", source_rows) for key, group in groups.items()}
        for key, group in groups.items():
            with located(group[0].place(self.key.name)):
                whole_number(key, 1, MAX_JOBS)
        numbers = range(1, int(max(groups, default=0)) + 1)
        return [self.item(groups.get(number, []), f"{path}[{number - 1}]", source_rows) for number in numbers]


@dataclass(frozen=True)
class ColumnsShape:
    """A record whose fields are all lists of numbers. Each list runs down a column, so it may be of any length."""

    columns: tuple[Column, ...]

    def cells(self, value: Any) -> Iterator[list[Any]]:
        return map(list, zip_longest(*(value[column.name] for column in self.columns)))

    def gather(self, rows: Sequence[Row], path: str, source_rows: SourceRows) -> Any:
        lists = {}
        for name in (column.name for column in self.columns):
            length = max((count for count, row in enumerate(rows, start=1) if name in row.values), default=0)
            items = [row.required(name) for row in rows[:length]]
            source_rows.update((f"{path}.{name}[{index}]", row) for index, row in enumerate(rows[:length]))
            # Workbooks of earlier versions hold the whole list in one cell.
            lists[name] = items[0] if length == 1 and isinstance(items[0], list) else items
        return lists


Shape = RowShape | ListShape | KeyedShape | ColumnsShape


class Field(NamedTuple):
    """How a model's field is stored: in a cell, in a table, or in either, as a fleet is a number or a list."""

    name: str
    cell: Column | None
    table: Shape | None
    item: type[BaseModel] | None
    """The model of the table's rows, if they are records."""
    required: bool


def as_cell(value: Any, column: Column) -> Any:
    """Return the value for a cell of this column, as JSON text if the column holds JSON."""
    return json.dumps(value, ensure_ascii=False) if column.kind == "json" and value is not None else value


def fields_of(model: type[BaseModel], tables: bool = True) -> list[Field]:
    """Describe each field of a model. A field that fits neither a plain cell nor a table goes into a cell as JSON.

    A field has the name that `to_dict` gives it, which may be an alias. With `tables` false, no field gets a table.
    """
    fields, by_alias = [], model.model_config.get("serialize_by_alias")
    for attribute, info in model.model_fields.items():
        name = (by_alias and info.serialization_alias) or attribute
        options = [*_union_members(info.rebuild_annotation())]
        cells = [cell for option in options if (cell := _column(name, *option))]
        shapes = [shape for option in options if tables and (shape := _shape(name, *option))]
        if len(cells) > 1 or len(shapes) > 1 or len(cells) + len(shapes) < len(options):
            cells, shapes = [Column(name, "json")], []
        inner = [kind for option, _ in options for kind in (option, *get_args(option)) if shapes and _is_model(kind)]
        cell = cells[0]._replace(required=info.is_required()) if cells else None
        fields.append(Field(name, cell, next(iter(shapes), None), next(iter(inner), None), info.is_required()))
    return fields


def record_of(model: type[BaseModel], tables: bool = True) -> RowShape:
    """Return the row shape of a model.

    With `tables`, the lists inside a record that has an id are left out, because they get tables of their own.
    """
    fields = fields_of(model, tables and "id" in model.model_fields)
    return RowShape(tuple(field.cell for field in fields if field.cell), "record")


def _union_members(annotation: Any, metadata: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Yield each type of a union, except None, with its `Annotated` metadata."""
    if get_origin(annotation) is Annotated:
        yield from _union_members(annotation.__origin__, metadata + annotation.__metadata__)
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _union_members(option, metadata)
    elif annotation is not NoneType:
        yield annotation, metadata


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _column(name: str, kind: Any, metadata: tuple[Any, ...]) -> Column | None:
    """Return the column for a type that fits in one cell, and otherwise None."""
    if get_origin(kind) is Literal and all(isinstance(choice, str) for choice in get_args(kind)):
        return Column(name, "text", choices=get_args(kind))
    if IS_TIME in metadata:
        return Column(name, "time", moment=IS_MOMENT in metadata, decimals=kind is float)
    return Column(name, _KINDS[kind]) if kind in _KINDS else None


def _unwrapped(annotation: Any) -> tuple[Any, tuple[Any, ...]]:
    """Split an item's annotation into its type and its metadata. A union stays whole, and so fits no table."""
    if get_origin(annotation) is Annotated:
        kind, metadata = _unwrapped(annotation.__origin__)
        return kind, metadata + annotation.__metadata__
    return annotation, ()


def _row_shape(annotation: Any, label: str, pair: tuple[str, str]) -> RowShape | None:
    """Return the row shape of a single value or a pair, and otherwise None. `label` and `pair` name the columns."""
    kind, metadata = _unwrapped(annotation)
    if cell := _column(label, kind, metadata):
        return RowShape((cell,), "value")
    if get_origin(kind) is tuple and len(get_args(kind)) == len(pair):
        cells = [_column(name, *_unwrapped(item)) for name, item in zip(pair, get_args(kind), strict=True)]
        return RowShape(tuple(filter(None, cells)), "tuple") if all(cells) else None
    return None


def _columns_shape(model: type[BaseModel]) -> ColumnsShape | None:
    """Return the shape of a model that holds only required lists of numbers, and otherwise None."""
    columns = []
    for field, info in zip(fields_of(model, tables=False), model.model_fields.values(), strict=True):
        origin, arguments = get_origin(info.annotation), get_args(info.annotation)
        is_list = origin is list or (origin is tuple and arguments[1:] == (...,))
        column = _column(field.name, *_unwrapped(arguments[0])) if is_list and field.required else None
        if column is None or column.kind not in ("whole", "time", "real"):
            return None
        columns.append(column._replace(or_list=True))
    return ColumnsShape(tuple(columns)) if columns else None


def _shape(name: str, kind: Any, metadata: tuple[Any, ...]) -> Shape | None:
    """Return the table shape of a model, a dict or a list, or None if the type fits no table."""
    origin, arguments = get_origin(kind), get_args(kind)
    if _is_model(kind):
        return _columns_shape(kind) or record_of(kind, tables=False)
    if origin is dict and _unwrapped(arguments[0])[0] is str:
        inner = _unwrapped(arguments[1])[0]
        if line := _row_shape(arguments[1], "value", ("x", "y")):
            return KeyedShape(Column("id", "text"), line)
        if (
            get_origin(inner) is dict
            and isinstance(row := _shape(name, inner, ()), KeyedShape)
            and len(row.columns) == 2
        ):
            return KeyedShape(Column("from", "text"), KeyedShape(Column("to", "text"), row.inner))
    if origin is list or (origin is tuple and arguments[1:] == (...,)):
        item = _unwrapped(arguments[0])[0]
        counts = [marker.func for marker in metadata if isinstance(getattr(marker, "func", None), Count)]
        line = record_of(item) if _is_model(item) else _row_shape(arguments[0], "id", ("first", "second"))
        if line:
            return ListShape(line, counts[0].most, counts[0].what) if counts else ListShape(line)
        if isinstance(nested := _shape(name, item, ()), ListShape) and nested.line.layout == "value":
            return KeyedShape(Column("number", "whole"), nested, numbered=True)
    return None

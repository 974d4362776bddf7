"""How a field of any type lies in a table's rows, worked out from its annotation."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from terminal_gym.base.limits import MAX_JOBS, MAX_ROWS
from terminal_gym.base.schema import IS_TIME, Count, whole_number
from terminal_gym.errors import InputError, located, quote
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.sheets import Row

# The row that each item came from, by its path as errors give it, such as tasks[3].
Places = dict[str, Row]
_KINDS: dict[Any, Any] = {str: "text", int: "whole", float: "real", bool: "truth"}


@dataclass(frozen=True)
class Line:
    """One row: a record's fields, a pair, or a lone value."""

    columns: tuple[Column, ...]
    form: Literal["record", "tuple", "value"]

    def cells(self, value: Any) -> Iterator[list[Any]]:
        items = [value.get(one.name) for one in self.columns] if self.form == "record" else value
        yield [*map(as_cell, items if self.form != "value" else [value], self.columns)]

    def gather(self, rows: Sequence[Row], path: str, places: Places) -> Any:
        row, *others = rows
        if others:
            raise InputError(f"{others[0].place(row.table.columns[0].name)}: repeats row {row.number}")
        places[path] = row
        given = {one.name: row.required(one.name) for one in self.columns if one.required or one.name in row.values}
        return given if self.form == "record" else [*given.values()] if self.form == "tuple" else given.popitem()[1]


@dataclass(frozen=True)
class Listed:
    line: Line
    most: int = MAX_ROWS
    what: str = "rows"

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.line.columns

    def cells(self, value: Any) -> Iterator[list[Any]]:
        return (cells for item in value for cells in self.line.cells(item))

    def gather(self, rows: Sequence[Row], path: str, places: Places) -> Any:
        return [self.line.gather([row], f"{path}[{index}]", places) for index, row in enumerate(rows)]


@dataclass(frozen=True)
class Keyed:
    """A first column parts the rows among a dict's keys, or numbers a list's lists. A lone key stands for none."""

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
        groups: dict[Any, list[Row]] = {}
        for row in rows:
            groups.setdefault(row.required(self.key.name), []).append(row)
        return groups

    def item(self, rows: Sequence[Row], path: str, places: Places) -> Any:
        lone = len(rows) == 1 and not any(one.name in rows[0].values for one in self.inner.columns)
        return self.inner.gather([] if lone and not isinstance(self.inner, Line) else rows, path, places)

    def gather(self, rows: Sequence[Row], path: str, places: Places) -> Any:
        groups = self.groups(rows)
        if not self.numbered:
            return {key: self.item(own, f"{path}.{quote(key)[1:-1]}", places) for key, own in groups.items()}
        for key, own in groups.items():
            with located(own[0].place(self.key.name)):
                whole_number(key, 1, MAX_JOBS)
        numbers = range(1, int(max(groups, default=0)) + 1)
        return [self.item(groups.get(number, []), f"{path}[{number - 1}]", places) for number in numbers]


Shape = Line | Listed | Keyed


class Field(NamedTuple):
    """A model's field has a cell, a table, or either, as a fleet does."""

    name: str
    cell: Column | None
    table: Shape | None
    item: type[BaseModel] | None
    """The model of its table's rows."""
    required: bool


def as_cell(value: Any, column: Column) -> Any:
    return json.dumps(value, ensure_ascii=False) if column.kind == "json" and value is not None else value


def fields_of(model: type[BaseModel], tables: bool = True) -> list[Field]:
    """What fits no table, or may not have one, goes into a cell as JSON."""
    fields = []
    for name, info in model.model_fields.items():
        options = [*_options(info.rebuild_annotation())]
        cells = [cell for option in options if (cell := _column(name, *option))]
        shapes = [shape for option in options if tables and (shape := _shape(name, *option))]
        if len(cells) > 1 or len(shapes) > 1 or len(cells) + len(shapes) < len(options):
            cells, shapes = [Column(name, "json")], []
        inner = [kind for option, _ in options for kind in (option, *get_args(option)) if shapes and _is_model(kind)]
        cell = cells[0]._replace(required=info.is_required()) if cells else None
        fields.append(Field(name, cell, next(iter(shapes), None), next(iter(inner), None), info.is_required()))
    return fields


def record_of(model: type[BaseModel], tables: bool = True) -> Line:
    """With `tables`, the lists inside a record that has an id are left to tables of their own."""
    fields = fields_of(model, tables and "id" in model.model_fields)
    return Line(tuple(field.cell for field in fields if field.cell), "record")


def _options(annotation: Any, marks: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    if get_origin(annotation) is Annotated:
        yield from _options(annotation.__origin__, marks + annotation.__metadata__)
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _options(option, marks)
    elif annotation is not NoneType:
        yield annotation, marks


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _column(name: str, kind: Any, marks: tuple[Any, ...]) -> Column | None:
    if get_origin(kind) is Literal and all(isinstance(choice, str) for choice in get_args(kind)):
        return Column(name, "text", choices=get_args(kind))
    return Column(name, "time" if IS_TIME in marks else _KINDS[kind]) if kind in _KINDS else None


def _only(annotation: Any) -> tuple[Any, tuple[Any, ...]]:
    """An item's one type. An item that may be None or of several types fits no table."""
    if get_origin(annotation) is Annotated:
        kind, marks = _only(annotation.__origin__)
        return kind, marks + annotation.__metadata__
    return annotation, ()


def _line(annotation: Any, label: str, pair: tuple[str, str]) -> Line | None:
    kind, marks = _only(annotation)
    if cell := _column(label, kind, marks):
        return Line((cell,), "value")
    if get_origin(kind) is tuple and len(get_args(kind)) == len(pair):
        cells = [_column(name, *_only(item)) for name, item in zip(pair, get_args(kind), strict=True)]
        return Line(tuple(filter(None, cells)), "tuple") if all(cells) else None
    return None


def _shape(name: str, kind: Any, marks: tuple[Any, ...]) -> Shape | None:
    origin, arguments = get_origin(kind), get_args(kind)
    if _is_model(kind):
        return record_of(kind, tables=False)
    if origin is dict and _only(arguments[0])[0] is str:
        inner = _only(arguments[1])[0]
        if line := _line(arguments[1], "value", ("x", "y")):
            return Keyed(Column("id", "text"), line)
        if get_origin(inner) is dict and isinstance(row := _shape(name, inner, ()), Keyed) and len(row.columns) == 2:
            return Keyed(Column("from", "text"), Keyed(Column("to", "text"), row.inner))
    if origin is list or (origin is tuple and arguments[1:] == (...,)):
        item = _only(arguments[0])[0]
        counts = [mark.func for mark in marks if isinstance(getattr(mark, "func", None), Count)]
        line = record_of(item) if _is_model(item) else _line(arguments[0], "id", ("first", "second"))
        if line:
            return Listed(line, counts[0].most, counts[0].what) if counts else Listed(line)
        if isinstance(nested := _shape(name, item, ()), Listed) and nested.line.form == "value":
            return Keyed(Column("number", "whole"), nested, numbered=True)
    return None

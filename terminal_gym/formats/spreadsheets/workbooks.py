"""A complete instance as a workbook: its single values on the sheet `instance`, and a sheet for each table."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from pydantic import TypeAdapter

from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.spreadsheets.cells import Column, is_blank, value_of
from terminal_gym.formats.spreadsheets.excel import as_workbook
from terminal_gym.formats.spreadsheets.field_tables import located_in_sheets, rows_of
from terminal_gym.formats.spreadsheets.finding import find_table
from terminal_gym.formats.spreadsheets.headers import OwnNames, matches, plain_name, remark_of
from terminal_gym.formats.spreadsheets.opening import MAIN_SHEET
from terminal_gym.formats.spreadsheets.shapes import (
    Field,
    KeyedShape,
    ListShape,
    RowShape,
    Shape,
    SourceRows,
    as_cell,
    fields_of,
)
from terminal_gym.formats.spreadsheets.sheets import Row, Sheet, under_own_names
from terminal_gym.formats.spreadsheets.units import Units
from terminal_gym.model.instance import Instance
from terminal_gym.registry import find_problem

_MAIN_COLUMNS = (Column("field", "text"), Column("value", "text"))
_UNIT_COLUMN = Column("unit", "text", required=False)
_LONGEST_TITLE = 31


def _nested(field: Field) -> Iterator[tuple[str, str, KeyedShape]]:
    """Yield the field name, sheet title and shape of each list inside a table's rows.

    On such a sheet, the column `of` holds the id of the row that each item belongs to.
    """
    if field.item and isinstance(field.table, ListShape) and "id" in field.item.model_fields:
        owner = next(column for column in field.table.columns if column.name == "id")._replace(name="of")
        for inner in fields_of(field.item):
            if inner.table:
                yield inner.name, f"{field.name}.{inner.name}"[:_LONGEST_TITLE], KeyedShape(owner, _flat(inner))


def _flat(field: Field) -> Shape:
    """Return the shape of a nested list. Any lists inside its items go into cells as JSON."""
    if field.item and isinstance(field.table, ListShape):
        return ListShape(RowShape(tuple(one.cell for one in fields_of(field.item, tables=False) if one.cell), "record"))
    return field.table  # type: ignore[return-value]


def _labels(field: Field) -> dict[str, Any]:
    """Return the type of each of a table's labels: the optional columns that only describe a row."""
    infos = field.item.model_fields if field.item and isinstance(field.table, ListShape) else {}
    return {
        name: info.rebuild_annotation() for name, info in infos.items() if info.json_schema_extra == {"label": True}
    }


def _without(shape: Shape, names: Collection[str]) -> Shape:
    if not names or not isinstance(shape, ListShape):
        return shape
    return replace(
        shape, line=replace(shape.line, columns=tuple(one for one in shape.columns if one.name not in names))
    )


def _unusable_labels(sheets: Sequence[Sheet], field: Field, shape: Shape) -> Iterator[str]:
    """Yield the labels that a sheet lacks, or whose names it uses for something else, such as a `level` of 3."""
    if not (labels := _labels(field)):
        return
    table, own = find_table(sheets, shape.columns), sheets[0].own_names
    found = matches(table.header, shape.columns, own)
    for column in shape.columns:
        if column.name not in labels or (own and column.name in own.headers):
            continue
        try:
            (index,), kind = found[column.name], TypeAdapter(labels[column.name])
            for number, cells in table.sheet.filled_lines():
                if number > table.header_row and index < len(cells) and not is_blank(cells[index]):
                    kind.validate_python(value_of(cells[index], column, None))
        except (KeyError, ValueError):
            yield column.name


def workbook_of(instance: Instance) -> bytes:
    """Return the instance as an .xlsx file."""
    data, main = instance.to_dict(), [[column.name for column in _MAIN_COLUMNS]]
    tables: dict[str, list[list[Any]]] = {MAIN_SHEET: main}

    def add(title: str, shape: Shape, value: Any) -> None:
        tables[title] = [[column.name for column in shape.columns], *shape.cells(value)]

    for field in fields_of(type(instance)):
        value = data.get(field.name)
        if field.table and isinstance(value, list | dict):
            unused = [name for name in _labels(field) if not any(name in item for item in value)]
            add(field.name, _without(field.table, unused), value)
            for name, title, shape in _nested(field):
                if lists := {item["id"]: item[name] for item in value if isinstance(item.get(name), list | dict)}:
                    add(title, shape, lists)
        elif field.cell:
            main.append([field.name, as_cell(value, field.cell)])
    return as_workbook(tables)


def read_workbook(sheets: Sequence[Sheet], units: Units, columns: Mapping[str, str]) -> Instance:
    """Read an instance from a workbook that is laid out as `workbook_of` writes it.

    The keys of `columns` are a sheet and a column, as in "tasks.bay".
    """
    unread: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        name = plain_name(sheet.name)
        unread.setdefault(name, []).extend(under_own_names([sheet], OwnNames.among(columns, name)))
    for key in columns:
        if key.rpartition(".")[0] not in unread:
            raise InputError(
                f"columns: in a whole workbook, {quote(key)} must begin with a sheet's name, as in tasks.bay"
            )
    source_rows = _main_rows(unread.pop(MAIN_SHEET), units)
    data = _values(source_rows, fields_of(Instance), units)
    with located_in_sheets(source_rows):
        Instance.require_known_format(data)
        with located("problem"):
            kind = find_problem(data.get("problem", "")).instance_type
    fields = fields_of(kind)
    units.fix(kind)
    for name, row in source_rows.items():
        if name not in (known := [field.name for field in fields if field.cell]):
            raise InputError(f"{row.place('field')}: {unknown('field', name, known)}")
    data, titles = _values(source_rows, fields, units), {}
    for field in fields:
        if field.table and (matching := unread.pop(field.name[:_LONGEST_TITLE], None)):
            if field.name in data:
                raise InputError(
                    f"{source_rows[field.name].place('value')}: give {field.name} here or as a sheet, not both"
                )
            source_rows.pop(field.name, None)
            titles[field.name] = f"sheet {quote(matching[0].name)}"
            with _naming(matching[0]):
                shape = _without(field.table, [*_unusable_labels(matching, field, field.table)])
            data[field.name] = shape.gather(_rows(matching, shape, units), field.name, source_rows)
            _read_nested(field, data[field.name], unread, units, source_rows)
    _check_leftovers(unread, fields, data)
    with located_in_sheets(source_rows, titles):
        return kind.from_dict(data)


@contextmanager
def _naming(sheet: Sheet) -> Iterator[None]:
    """Make sure that any error in the block names the sheet."""
    try:
        yield
    except InputError as error:
        raise InputError(f"sheet {quote(sheet.name)}: " * (not str(error).startswith("sheet")) + str(error)) from None


def _rows(sheets: Sequence[Sheet], shape: Shape, units: Units) -> list[Row]:
    with _naming(sheets[0]):
        return rows_of(sheets, shape, units)


def _main_rows(sheets: Sequence[Sheet], units: Units) -> SourceRows:
    """Return the rows of the sheet `instance`, by field name."""
    source_rows: SourceRows = {}
    for row in find_table(sheets, (*_MAIN_COLUMNS, _UNIT_COLUMN)).rows(units, raw=True):
        name = plain_name(str(row.required("field")))
        if source_rows.setdefault(name, row) is not row:
            raise InputError(f"{row.place('field')}: {name} repeats row {source_rows[name].number}")
    return source_rows


def _values(source_rows: SourceRows, fields: Sequence[Field], units: Units) -> dict[str, Any]:
    """Convert the values on the sheet `instance` to the types of these fields."""
    data = {}
    for field in fields:
        if field.cell and (row := source_rows.get(field.name)) and "value" in row.values:
            with located(row.place("value")):
                name, unit = row.values["field"], row.values.get("unit")
                header = f"{name} ({unit})" if isinstance(unit, str) and not remark_of(name) else name
                data[field.name] = units.value(row.values["value"], field.cell, units.read_header(header, field.cell))
    return data


def _read_nested(
    field: Field, items: Any, unread: dict[str, list[Sheet]], units: Units, source_rows: SourceRows
) -> None:
    """Add to each of a table's items the lists that other sheets hold for it."""
    for name, title, shape in _nested(field):
        positions = {item.get("id"): position for position, item in enumerate(items)}
        rows = _rows(unread.pop(title), shape, units) if title in unread else []
        for owner, matching in shape.groups(rows).items():
            if owner not in positions:
                raise InputError(f"{matching[0].place('of')}: {quote(owner)} is not an id on the sheet {field.name}")
            items[positions[owner]][name] = shape.item(
                matching, f"{field.name}[{positions[owner]}].{name}", source_rows
            )


def _check_leftovers(unread: dict[str, list[Sheet]], fields: Sequence[Field], data: dict[str, Any]) -> None:
    """Refuse a misnamed sheet or a missing required field, and warn of any other sheet that was not read."""
    titles = [field.name for field in fields if field.table and field.name not in data]
    titles += [title for field in fields for _, title, _ in _nested(field)]
    for name, (sheet, *_) in unread.items():
        if next(sheet.filled_lines(), None):
            for close in get_close_matches(name, titles, n=1, cutoff=0.85):
                cause = f"did you mean {close}?" if close != name else "the sheet that it belongs to is missing"
                raise InputError(f"sheet {quote(sheet.name)}: not a table here; {cause}")
            warn(f"the sheet {quote(sheet.name)} is ignored")
    for field in fields:
        if field.required and field.name not in data:
            where = (
                f"no sheet {quote(field.name)}"
                if not field.cell
                else f'sheet "{MAIN_SHEET}": no value for {field.name}'
            )
            raise InputError(where)

"""Parses the options that complete a list of jobs, a bay plan or an export. An option may itself be a table."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from terminal_gym.base.files import parse_json, read_bytes, text_of
from terminal_gym.base.schema import Model, python_scalar
from terminal_gym.base.warned import held_warnings, warn
from terminal_gym.errors import InputError, located, note, quote, unknown
from terminal_gym.formats.spreadsheets.field_tables import rows_of
from terminal_gym.formats.spreadsheets.opening import is_table_file, sheets_of
from terminal_gym.formats.spreadsheets.shapes import Field, ListShape, fields_of, record_of
from terminal_gym.formats.spreadsheets.sheets import Row
from terminal_gym.formats.spreadsheets.units import Units
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem

_SUMS = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
# A spreadsheet labels its subtotals as in "Bay 2 Total". A ship or a job may have such a name too.
_LIKE_SUMS = re.compile(r"(?<!\S)((sub-?)?totals?|sum|(zwischen)?summe|gesamt)(?![^\s:])", re.IGNORECASE)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


class Options:
    """The options that go with a file which holds only a part of an instance.

    They are the instance's fields, apart from those in `filled`, and the fields of the model `own`.
    """

    def __init__(
        self, problem: Problem, filled: Sequence[str], own: type[Model] | None, values: Mapping[str, Any], *others: str
    ) -> None:
        self._problem, self._own = problem, own or Model
        self._fields = {
            field.name: field
            for field in (*fields_of(problem.instance_type), *fields_of(self._own))
            if field.name not in ("format", "problem", *filled)
        }
        for option in values.keys() - self._fields.keys():
            raise unknown("option", option, [*others, *self._fields])
        self.values = {
            name: value for name, value in values.items() if value is not None or name not in self._own.model_fields
        }

    @property
    def files(self) -> dict[str, str]:
        """The path of each option that is a table in a file."""
        return {option: os.fspath(value) for option, value in self.values.items() if is_table_file(value)}

    def parsed(self, units: Units) -> dict[str, Any]:
        """Return the options' values. Those that are no fields of the instance are validated too."""
        data = {}
        for option, value in self.values.items():
            with located(option):
                data[option] = parse_option(value, self._fields[option], units)
        own = {name: python_scalar(data.pop(name)) for name in self._own.model_fields if name in data}
        return data | self._own.from_dict(own).to_dict()

    def instance(self, data: Mapping[str, Any], name: str, defaults: Sequence[str], source: str) -> Instance:
        """Make the instance of the completed fields, and report the defaults. `source` names the kind of file."""
        if missing := [field.name for field in self._fields.values() if field.required and field.name not in data]:
            raise InputError(f"give {', '.join(map(flag, missing))} with this {source}")
        fields = {field: value for field, value in data.items() if field not in self._own.model_fields}
        instance = self._problem.as_instance(fields, name)
        if defaults:
            note(f"defaults: {'; '.join(defaults)}")
        return instance


def refuse_sums(rows: Sequence[Row]) -> None:
    """Refuse a last row of sums, and warn of any other row that may hold sums."""
    if rows and _SUMS.fullmatch(str(rows[-1].values.get("id"))):
        raise InputError(f"{rows[-1].place('id')}: this looks like a row of sums; remove it, or change its id")
    if row := next((row for row in rows if _LIKE_SUMS.search(str(row.values.get("id")))), None):
        warn(f"{row.place('id')}: {quote(row.values['id'])} is read like any other row; remove it if it holds sums")


def parse_option(value: Any, field: Field, units: Units) -> Any:
    """Parse an option given as text: a single value, JSON, the path of a table or of JSON, or a list with commas."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value).strip()
    if field.table is None:
        return units.option(text, field.cell)  # type: ignore[arg-type]
    if text.startswith(("[", "{")):
        return parse_json(text)
    if text.lower().endswith(".json"):
        with located(text):
            return parse_json(text_of(read_bytes(text)))
    if is_table_file(text):
        shape = field.table
        if field.item and isinstance(shape, ListShape):  # a lone table has no further sheets for its items' lists
            shape = replace(shape, line=record_of(field.item, tables=False))
        with located(text), held_warnings(text):
            rows = rows_of(sheets_of(value), shape, units)
            refuse_sums(rows)
            return shape.gather(rows, field.name, {})
    if text.isascii() and text.isdigit() and len(text) < 20 and (field.cell or field.item):
        return int(text)
    return [item.strip() for item in text.split(",")]

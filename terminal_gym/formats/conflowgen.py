"""Reads an export of ConFlowGen, a generator of container flows, as the fields `calls` and `flows` of an instance.

An export has six tables. Ships become calls, and trucks and trains come to the gate. It has no layout or equipment.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path
from typing import Any

from terminal_gym.base.limits import MAX_ROWS, MAX_TIME
from terminal_gym.base.schema import whole_number
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote, unknown
from terminal_gym.formats.spreadsheets.cells import Column
from terminal_gym.formats.spreadsheets.sheets import Row, Sheet
from terminal_gym.formats.spreadsheets.table_sets import NamedTable, tables_among

_SHIPS = ("deep_sea_vessel", "feeder", "barge")
_MODES = (*_SHIPS, "train", "truck")
TABLES = ("containers", *(f"{mode}s" for mode in _MODES))
# Two are not enough: containers.csv and trucks.csv may be a list of jobs and its fleet.
_TABLES_TO_RECOGNISE = 3
_GATE = "gate"
_ARRIVAL = "realized_arrival"
# For each end of a container: its column, the trucks' column with the time, and the two fields of its flow.
_ENDS = (
    ("delivered_by", "realized_container_delivery_time", "from", "delivered"),
    ("picked_up_by", "realized_container_pickup_time", "to", "collected"),
)
_VEHICLE_COLUMNS = (Column("id", "whole"), Column(_ARRIVAL, "date"))
# ConFlowGen leaves out a column of times that no truck has.
_TRUCK_COLUMNS = (Column("id", "whole"), *(Column(times, "date", required=False) for _, times, _, _ in _ENDS))
_CONTAINER_COLUMNS = (
    Column("id", "text"),
    *(Column(end, "text", choices=_MODES) for end, *_ in _ENDS),
    *(Column(f"{end}_{carrier}", "whole") for end, *_ in _ENDS for carrier in ("vehicle", "truck")),
)
_SECOND = timedelta(seconds=1)
# Rounds to the second that a spreadsheet shows. A workbook keeps milliseconds, and a CSV file must agree with it.
_ROUNDING = timedelta(milliseconds=500.5)
# A program that has taken a column for decimals writes the id 7 as 7.0.
_NEEDLESS_DECIMAL = re.compile(r"^([0-9]+)[.,]0+$")
_CALLS_NAMED = 6
# A time, with the mode, the row and the column that give it.
_Event = tuple[datetime, str, Row, str]


def is_export(source: Path | Sequence[Sheet]) -> bool:
    """Return whether a folder, or a workbook's sheets, hold enough of ConFlowGen's tables to be meant as an export."""
    try:
        return len(tables_among(source, TABLES)) >= _TABLES_TO_RECOGNISE
    except InputError:
        return False


def read_export(source: Path | Sequence[Sheet], max_calls: int, max_containers: int) -> dict[str, Any]:
    """Read the traffic of an export.

    Args:
        source: A folder with a CSV file or a workbook for each table, or the sheets of a workbook.
        max_calls: The most ships allowed.
        max_containers: The most containers allowed.

    Returns:
        `calls` in order of arrival, and `flows` of one container each in the export's order, as in an instance's JSON.
        Both keep the export's ids. Times are whole seconds from the midnight before the first event.

    Raises:
        InputError: A table is missing or invalid. The message names the file or the sheet, and the row.
    """
    export = _Export(_all_tables(source), max_calls)
    flows = export.flows(max_containers)
    start = export.start()

    def seconds(moment: datetime) -> int:
        return (moment - start + _ROUNDING) // _SECOND

    for flow in flows:
        for *_, field in _ENDS:
            if field in flow:
                flow[field] = seconds(flow[field])
    arrivals = sorted((row.values[_ARRIVAL], key) for mode in _SHIPS for key, row in export.carriers[mode].items())
    return {"calls": [{"id": str(key), "arrival": seconds(moment)} for moment, key in arrivals], "flows": flows}


def _all_tables(source: Path | Sequence[Sheet]) -> dict[str, NamedTable]:
    found = tables_among(source, TABLES)
    if missing := [name for name in TABLES if name not in found]:
        if isinstance(source, Path):
            suffix = next((Path(str(tables[0])).suffix for tables in found.values()), ".csv")
            raise InputError(f"not a whole ConFlowGen export: no {', '.join(name + suffix for name in missing)}")
        raise InputError(f"not a whole ConFlowGen export: no sheet {', '.join(map(quote, missing))}")
    for name, (first, *others) in found.items():
        if others:
            raise InputError(f"{first} and {others[0]} both hold the table {name}; remove one")
    return {name: tables[0] for name, tables in found.items()}


class _Export:
    """An export's ships, trains and trucks, to which it joins the containers."""

    def __init__(self, tables: dict[str, NamedTable], max_calls: int) -> None:
        self.containers = tables["containers"]
        self.tables = {mode: tables[f"{mode}s"] for mode in _MODES}
        self.carriers: dict[str, dict[int, Row]] = {mode: {} for mode in _MODES}
        self.first: _Event | None = None
        self.last: _Event | None = None
        self.used_trucks: set[int] = set()
        for mode in _MODES:
            self._read_carriers(mode, max_calls)
        if not any(self.carriers[mode] for mode in _SHIPS):
            raise InputError(f"no ships: {', '.join(str(self.tables[mode]) for mode in _SHIPS)} have no rows")

    def _read_carriers(self, mode: str, max_calls: int) -> None:
        table, is_ship = self.tables[mode], mode in _SHIPS
        columns = _TRUCK_COLUMNS if mode == "truck" else _VEHICLE_COLUMNS
        for row in table.rows(columns, max_calls if is_ship else MAX_ROWS, "ships" if is_ship else f"{mode}s"):
            key = _number(table, row, "id")
            for other in _SHIPS if is_ship else (mode,):
                if earlier := self.carriers[other].get(key):
                    where = f"row {earlier.number}" + f" of {self.tables[other]}" * (other != mode)
                    raise InputError(f"{table.place(row, 'id')}: the id {key} repeats {where}")
            self.carriers[mode][key] = row
            if is_ship:
                self._event(mode, row, _ARRIVAL)
                if sum(len(self.carriers[ship]) for ship in _SHIPS) > max_calls:
                    raise InputError(f"{table.place(row)}: the ships pass the limit of {max_calls:,}")

    def _event(self, mode: str, row: Row, column: str) -> datetime:
        """Return the time in a cell, and count it towards the first and the last event."""
        moment: datetime = _required(self.tables[mode], row, column)
        if self.first is None or moment < self.first[0]:
            self.first = moment, mode, row, column
        if self.last is None or moment > self.last[0]:
            self.last = moment, mode, row, column
        return moment

    def flows(self, max_containers: int) -> list[dict[str, Any]]:
        """Return a flow for each container. The times at the gate are still dates."""
        flows: list[dict[str, Any]] = []
        numbers: dict[str, int] = {}
        links: dict[tuple[str, str], Row] = {}
        for row in self.containers.rows(_CONTAINER_COLUMNS, max_containers, "containers"):
            name = _NEEDLESS_DECIMAL.sub(r"\1", _required(self.containers, row, "id"))
            if (earlier := numbers.setdefault(name, row.number)) != row.number:
                raise InputError(f"{self.containers.place(row, 'id')}: the id {quote(name)} repeats row {earlier}")
            flows.append(flow := dict(self._ends(row), id=name))
            if _GATE not in (link := (flow["from"], flow["to"])):
                links.setdefault(link, row)
        if not flows:
            raise InputError(f"{self.containers}: no containers")
        self._refuse_circle(links)
        # ConFlowGen makes each truck for a container, so rows may have been lost.
        if idle := len(self.carriers["truck"]) - len(self.used_trucks):
            warn(f"{self.tables['truck']}: ignored {idle:,} {'truck' if idle == 1 else 'trucks'} with no container")
        return flows

    def _ends(self, row: Row) -> Iterator[tuple[str, Any]]:
        """Yield the fields of a container's flow that say how it comes and goes."""
        for end, truck_time, field, time_field in _ENDS:
            if (mode := _required(self.containers, row, end)) not in _MODES:
                raise InputError(f"{self.containers.place(row, end)}: {unknown('mode', mode, _MODES)}")
            column, other = (f"{end}_truck", f"{end}_vehicle")[:: 1 if mode == "truck" else -1]
            if other in row.values:
                raise InputError(f"{self.containers.place(row, other)}: must be empty, since {end} is {mode}")
            key = _number(self.containers, row, column)
            if (carrier := self.carriers[mode].get(key)) is None:
                raise InputError(f"{self.containers.place(row, column)}: {key} is not an id in {self.tables[mode]}")
            yield field, str(key) if mode in _SHIPS else _GATE
            if mode == "truck":
                self.used_trucks.add(key)
            if mode not in _SHIPS:
                yield time_field, self._event(mode, carrier, truck_time if mode == "truck" else _ARRIVAL)

    def _refuse_circle(self, links: dict[tuple[str, str], Row]) -> None:
        """Refuse ships that wait for each other's containers. `links` holds the first row for each pair of ships."""
        sorter: TopologicalSorter[str] = TopologicalSorter()
        for origin, destination in links:
            sorter.add(destination, origin)
        try:
            sorter.prepare()
        except CycleError as error:
            circle = error.args[1]
            arrivals = {str(key): row.values[_ARRIVAL] for mode in _SHIPS for key, row in self.carriers[mode].items()}
            # The row at fault is the one that sends a container back in time.
            row = links[min(pairwise(circle), key=lambda link: arrivals[link[1]] - arrivals[link[0]])]
            shown = circle if len(circle) <= _CALLS_NAMED else [*circle[: _CALLS_NAMED - 1], "…", circle[-1]]
            cause = f"ships wait for each other in a circle: {' to '.join(shown)}"
            raise InputError(f"{self.containers.place(row, 'picked_up_by_vehicle')}: {cause}") from None

    def start(self) -> datetime:
        """Return the midnight before the first event, and require that the last one is within the limit on times."""
        assert self.first is not None
        assert self.last is not None
        start = datetime.combine(self.first[0], time.min)
        if (self.last[0] - start) / _SECOND > MAX_TIME:
            first, last = (
                f"{self.tables[mode].place(row, column)}: {moment.date()}"
                for moment, mode, row, column in (self.first, self.last)
            )
            raise InputError(f"{last} is more than the limit of {MAX_TIME:,} seconds after {first}")
        return start


def _required(table: NamedTable, row: Row, column: str) -> Any:
    if column in row.values:
        return row.values[column]
    cause = "the cell is empty" if column in row.table.positions else f"needs the column {column}, which is missing"
    raise InputError(f"{table.place(row, column)}: {cause}")


def _number(table: NamedTable, row: Row, column: str) -> int:
    value = _required(table, row, column)
    try:
        return whole_number(value, 0, 10**15)
    except InputError as error:
        raise InputError(f"{table.place(row, column)}: {error}") from None

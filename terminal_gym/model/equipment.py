"""Field types and helpers for the fleets and travel-time tables of instances."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter

from terminal_gym.base.limits import MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import Id, Time, counted, require_unique, whole_number
from terminal_gym.errors import InputError, quote

MachineIds = Annotated[tuple[Id, ...], counted("machines", MAX_MACHINES)]
TimeTable = dict[Id, dict[Id, Time]]
Coordinate = Annotated[float, Field(strict=True)]
Point = Annotated[tuple[Coordinate, Coordinate], counted("coordinates", 2, least=2)]
Speed = Annotated[float, Field(gt=0, strict=True)]
# A tolerance that is subtracted before rounding up, so that a distance of 2.1 at a speed of 0.3 takes 7 and not 8.
ROUNDING = 1e-9


def is_empty_fleet(value: Any) -> bool:
    return len(value) == 0 if isinstance(value, list | tuple) else isinstance(value, Real) and value == 0


def _fleet(value: Any) -> int | tuple[str, ...]:
    if is_empty_fleet(value):
        raise InputError("the fleet is empty; there must be at least 1")
    if not isinstance(value, list | tuple):
        return whole_number(value, 1, MAX_MACHINES)
    ids: tuple[str, ...] = TypeAdapter(MachineIds).validate_python(value)
    require_unique("", ids)
    return ids


# A number of identical machines, or a list of their ids.
Fleet = Annotated[int | tuple[str, ...], BeforeValidator(_fleet)]


def fleet_ids(fleet: int | tuple[str, ...], prefix: str) -> tuple[str, ...]:
    """Return a fleet's ids. A fleet given as a number gets `prefix` followed by 1, 2 and so on."""
    return tuple(f"{prefix}{number}" for number in range(1, fleet + 1)) if isinstance(fleet, int) else fleet


def ids_in_column(fields: dict[str, Any], field: str, column: str) -> Iterator[str]:
    """Default `field` to the ids in the containers' `column`, sorted with B2 before B10, and yield a note of that."""

    def natural_order(name: str) -> list[str]:
        return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    if field not in fields:
        fields[field] = sorted(
            dict.fromkeys(container[column] for container in fields["containers"]), key=natural_order
        )
        yield f"{field} {quote(fields[field])}"


def look_up(table: Mapping[str, Mapping[str, int]], origin: str, destination: str) -> int | None:
    """Return the time between two places, or None if the table lacks it.

    A time given in only one direction holds for both. The time from a place to itself is 0 unless it is given.
    """
    for first, second in ((origin, destination), (destination, origin)):
        if second in table.get(first, ()):
            return table[first][second]
    return 0 if origin == destination else None


def require_time(field: str, table: Mapping[str, Mapping[str, int]], origin: str, destination: str) -> int:
    """Return `look_up`'s time, or raise an `InputError` that names `field` if the time is missing."""
    time = look_up(table, origin, destination)
    if time is None:
        raise InputError(f"{field}: missing time between {quote(origin)} and {quote(destination)}")
    return time


def require_known_places(field: str, table: Mapping[str, Mapping[str, int]], places: Collection[str]) -> None:
    """Raise an `InputError` that names `field` if the table has an id that is not in `places`."""
    for origin, row in table.items():
        for place in (origin, *row):
            if place not in places:
                raise InputError(f"{field}: unknown id {quote(place)}")


def require_layout(
    travel: TimeTable | None, coordinates: Mapping[str, Point] | None, speed: float | None, places: Collection[str]
) -> None:
    """Require either a `travel` table, which the caller checks, or a speed and the coordinates of all `places`."""
    if travel is not None:
        if coordinates is not None or speed is not None:
            raise InputError("give either travel, or coordinates and speed, not both")
        return
    if coordinates is None:
        raise InputError("travel: missing field; give it, or coordinates and speed")
    if speed is None:
        raise InputError("speed: missing field; coordinates need it")
    for place in places:
        if place not in coordinates:
            raise InputError(f"coordinates: missing for {quote(place)}")
    require_known_places("coordinates", {place: {} for place in coordinates}, set(places))
    across = sum(max(axis) - min(axis) for axis in zip(*coordinates.values(), strict=True))
    if across / speed > MAX_TIME:
        raise InputError(f"coordinates: at speed {speed}, crossing the terminal passes the limit of {MAX_TIME:,}")


def time_between(
    travel: TimeTable | None,
    coordinates: Mapping[str, Point] | None,
    speed: float | None,
    origin: str,
    destination: str,
) -> int:
    """Return the time in `travel`, or else (|Δx| + |Δy|) / `speed`, rounded up and at least 1 between two places."""
    if coordinates is None or speed is None:
        return require_time("travel", travel or {}, origin, destination)
    (x, y), (to_x, to_y) = coordinates[origin], coordinates[destination]
    return max(int(origin != destination), math.ceil((abs(x - to_x) + abs(y - to_y)) / speed - ROUNDING))

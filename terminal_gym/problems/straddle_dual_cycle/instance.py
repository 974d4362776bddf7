"""The straddle-carrier instance: each crane's containers, the free slots, and the travel between places."""

import math
from functools import cached_property
from itertools import chain, product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from terminal_gym.base.limits import MAX_JOBS, MAX_TIME
from terminal_gym.base.schema import HandlingTime, Id, Model, counted, require_unique
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import Fleet, MachineIds, TimeTable, fleet_ids, require_known_places, require_time
from terminal_gym.model.instance import Instance

MAX_SLOTS = 5 * MAX_JOBS
# Forgiven before rounding up, so that 2.1 at a speed of 0.3 takes 7 and not 8.
ROUNDING = 1e-9

Cycle = Literal["dual", "single"]
Coordinate = Annotated[float, Field(strict=True)]
Point = Annotated[tuple[Coordinate, Coordinate], counted("coordinates", 2, least=2)]


class Container(Model):
    id: Id
    crane: Id
    kind: Literal["import", "export"]
    quay_time: HandlingTime
    location: Id | None = None

    @model_validator(mode="after")
    def _located_if_export(self) -> Self:
        if self.is_export and self.location is None:
            raise InputError("an export needs a location")
        if not self.is_export and self.location is not None:
            raise InputError("an import has no location; the schedule chooses it from slots")
        return self

    @property
    def is_export(self) -> bool:
        return self.kind == "export"

    @property
    def origin(self) -> str:
        """Where a carrier lifts it."""
        return self.location or self.crane


class StraddleInstance(Instance):
    problem: Literal["straddle_dual_cycle"]
    cycle: Cycle | None = None
    cranes: MachineIds
    carriers: Fleet
    slots: Annotated[tuple[Id, ...], counted("slots", MAX_SLOTS, least=0)] = ()
    containers: Annotated[tuple[Container, ...], counted("containers", MAX_JOBS)]
    travel: TimeTable | None = None
    speed: Annotated[float, Field(gt=0, strict=True)] | None = None
    coordinates: dict[Id, Point] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("cranes", self.cranes)
        require_unique("slots", self.slots)
        require_unique("containers", (container.id for container in self.containers))
        self._check_places()
        if len(self.slots) < self.imports:
            raise InputError(f"slots: {len(self.slots):,} are too few for {self.imports:,} imports")
        if self.travel is not None and self.coordinates is None and self.speed is None:
            self._check_table(self.travel)
        elif self.travel is not None:
            raise InputError("give either travel, or coordinates and speed, not both")
        elif self.coordinates is None:
            raise InputError("travel: missing field; give it, or coordinates and speed")
        elif self.speed is None:
            raise InputError("speed: missing field; coordinates need it")
        else:
            self._check_coordinates(self.coordinates, self.speed)
        return self

    def _check_places(self) -> None:
        cranes, slots = set(self.cranes), set(self.slots)
        for position, slot in enumerate(self.slots):
            if slot in cranes:
                raise InputError(f"slots[{position}]: {quote(slot)} is a crane's id")
        for position, container in enumerate(self.containers):
            if container.crane not in cranes:
                field, cause = "crane", f"unknown crane {quote(container.crane)}"
            elif container.location in cranes:
                field, cause = "location", f"{quote(container.location)} is a crane's id"
            elif container.location in slots:
                field, cause = "location", f"{quote(container.location)} is in slots, which must be empty"
            else:
                continue
            raise InputError(f"containers[{position}].{field} (id {quote(container.id)}): {cause}")

    def _check_table(self, travel: TimeTable) -> None:
        require_known_places("travel", travel, set(self.places))
        to_slots = product(self.cranes_with("import"), self.slots)
        to_cranes = ((container.origin, container.crane) for container in self.containers if container.is_export)
        for origin, destination in chain(to_slots, to_cranes):
            if require_time("travel", travel, origin, destination) == 0:
                raise InputError(
                    f"travel: the loaded trip from {quote(origin)} to {quote(destination)} must take at least 1"
                )
        for origin, destination in product(self.trip_ends, self.trip_starts):
            require_time("travel", travel, origin, destination)

    def _check_coordinates(self, coordinates: dict[str, tuple[float, float]], speed: float) -> None:
        for place in self.places:
            if place not in coordinates:
                raise InputError(f"coordinates: missing for {quote(place)}")
        require_known_places("coordinates", {place: {} for place in coordinates}, set(self.places))
        across = sum(max(axis) - min(axis) for axis in zip(*coordinates.values(), strict=True))
        if across / speed > MAX_TIME:
            raise InputError(f"coordinates: at speed {speed}, crossing the terminal passes the limit of {MAX_TIME:,}")

    def travel_time(self, origin: str, destination: str) -> int:
        if self.coordinates is None or self.speed is None:
            return require_time("travel", self.travel or {}, origin, destination)
        (x, y), (to_x, to_y) = self.coordinates[origin], self.coordinates[destination]
        return max(int(origin != destination), math.ceil((abs(x - to_x) + abs(y - to_y)) / self.speed - ROUNDING))

    def cranes_with(self, kind: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(container.crane for container in self.containers if container.kind == kind))

    @cached_property
    def carrier_ids(self) -> tuple[str, ...]:
        return fleet_ids(self.carriers, "SC")

    @cached_property
    def imports(self) -> int:
        return sum(not container.is_export for container in self.containers)

    @cached_property
    def export_locations(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(container.origin for container in self.containers if container.is_export))

    @property
    def places(self) -> tuple[str, ...]:
        return self.cranes + self.slots + self.export_locations

    @property
    def trip_starts(self) -> tuple[str, ...]:
        """Where a loaded trip can begin."""
        return self.cranes_with("import") + self.export_locations

    @property
    def trip_ends(self) -> tuple[str, ...]:
        return self.cranes_with("export") + (self.slots if self.imports else ())

    @cached_property
    def sequences(self) -> dict[str, list[int]]:
        """Each crane's containers in its order of work, as positions in `containers`."""
        order = list(range(len(self.containers)))
        if self.cycle == "single":
            order.sort(key=lambda position: self.containers[position].is_export)
        sequences: dict[str, list[int]] = {crane: [] for crane in self.cranes}
        for position in order:
            sequences[self.containers[position].crane].append(position)
        return sequences

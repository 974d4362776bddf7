"""The yard-storage instance: stations, bays of stacks, and the containers that pass through them."""

from functools import cached_property
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS
from terminal_gym.base.schema import Id, Model, Time, counted, require_unique, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import Fleet, fleet_ids
from terminal_gym.model.instance import Instance

MAX_STACKS = 1_000
MAX_HEIGHT = 200
# Metres a second late: more than carriers drive in days, so lateness comes first.
LATENESS_WEIGHT = 1e6


def millimetres(metres: float) -> int:
    return round(1000 * metres)


def _measured(least: float, most: float) -> BeforeValidator:
    """Whole millimetres, so that rounding a time up never hangs on a float's last digit."""

    def check(value: Any) -> float:
        if not isinstance(value, Real) or isinstance(value, bool) or not least <= value <= most:  # type: ignore[operator]
            raise InputError(f"must be a number from {least:,} to {most:,}, not {quote(value)}")
        if millimetres(float(value)) / 1000 != value:
            raise InputError(f"must have at most three decimals, not {quote(value)}")
        return float(value)

    return BeforeValidator(check)


Coordinate = Annotated[float, _measured(-100_000, 100_000)]
Length = Annotated[float, _measured(0.01, 100)]
Speed = Length
Weight = Annotated[float, _measured(0, 10**12)]
Stacks = Annotated[int, whole(1, MAX_STACKS)]
Height = Annotated[int, whole(1, MAX_HEIGHT)]
Goal = Literal["cost", "rehandles"]


class Station(Model):
    id: Id
    x: Coordinate
    y: Coordinate
    slots: Stacks


class Bay(Model):
    id: Id
    x: Coordinate
    y: Coordinate
    stacks: Stacks
    height: Height
    stacked: tuple[tuple[Id, ...], ...] | None = None

    @property
    def contents(self) -> tuple[tuple[str, ...], ...]:
        return self.stacked or ()

    @property
    def held(self) -> int:
        return sum(map(len, self.contents))


class Container(Model):
    id: Id
    origin: Id | None = None
    arrival: Time | None = None
    destination: Id | None = None
    due: Time | None = None


class YardStorageInstance(Instance):
    problem: Literal["yard_storage"]
    minimise: Goal = "cost"
    lateness_weight: Weight = LATENESS_WEIGHT
    carriers: Fleet
    container_length: Length = 6.1
    container_height: Length = 2.6
    travel_speed: Speed = 4.0
    hoist_speed: Speed = 0.4
    stations: Annotated[tuple[Station, ...], counted("stations", MAX_BAYS)]
    bays: Annotated[tuple[Bay, ...], counted("bays", MAX_BAYS)]
    containers: Annotated[tuple[Container, ...], counted("containers", MAX_JOBS)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("stations", (station.id for station in self.stations))
        require_unique("bays", (bay.id for bay in self.bays))
        require_unique("containers", (container.id for container in self.containers))
        stations = {station.id for station in self.stations}
        stacked: set[str] = set()
        for position, bay in enumerate(self.bays):
            place = f"bays[{position}] (id {quote(bay.id)})"
            if bay.id in stations:
                raise InputError(f"{place}: a station has the same id")
            self._check_stacks(place, bay, stacked)
        for position, container in enumerate(self.containers):
            if fault := self._fault_of(container, stations, container.id in stacked):
                raise InputError(f"containers[{position}] (id {quote(container.id)}): {fault}")
        if not self.destinations:
            raise InputError("containers: none is due to leave, so there is nothing to schedule")
        self._check_room()
        return self

    def _check_stacks(self, place: str, bay: Bay, stacked: set[str]) -> None:
        if len(bay.contents) > bay.stacks:
            raise InputError(f"{place}: stacked lists {len(bay.contents)} stacks, but the bay has {bay.stacks}")
        for number, stack in enumerate(bay.contents, start=1):
            if len(stack) > bay.height:
                top = quote(stack[bay.height])
                raise InputError(f"{place}: container {top} in stack {number} is over the height of {bay.height}")
            for name in stack:
                if name not in self.container_index:
                    raise InputError(f"{place}: unknown container {quote(name)} in stack {number}")
                if name in stacked:
                    raise InputError(f"{place}: container {quote(name)} is stacked twice")
                stacked.add(name)

    def _fault_of(self, container: Container, stations: set[str], stacked: bool) -> str | None:
        for place, moment in (("origin", "arrival"), ("destination", "due")):
            station = getattr(container, place)
            if (station is None) != (getattr(container, moment) is None):
                return f"give both {place} and {moment}, or neither"
            if station is not None and station not in stations:
                return f"its {place} {quote(station)} is not a station"
        if container.arrival is None:
            return None if stacked else "it neither arrives nor is stacked in a bay"
        if stacked:
            return "it is stacked in a bay, so it cannot arrive"
        if self.minimise == "rehandles":
            return "it arrives, but to minimise rehandles every container must start stacked"
        if container.due is None:
            return "it arrives, so it needs a destination and a due time"
        if container.due < container.arrival:
            return f"it is due at {container.due}, before its arrival at {container.arrival}"
        return None

    def _check_room(self) -> None:
        origins = {container.origin for container in self.containers}
        for station in self.stations:
            if station.id in origins and self.arrival_room(station) == 0:
                raise InputError(f"station {quote(station.id)}: containers both arrive and leave, so it needs 2 slots")
        for bay in self.bays:
            if bay.held > self.capacity(bay):
                raise InputError(
                    f"bay {quote(bay.id)}: its {bay.held} containers leave no room to dig out container "
                    f"{quote(self._buried(bay))}; it may hold {self.capacity(bay)}"
                )
        held, places = sum(bay.held for bay in self.bays), sum(map(self.capacity, self.bays))
        comings = [(one.arrival, -1, one.id) for one in self.containers if one.arrival is not None]
        goings = [(one.due, 1, one.id) for one in self.containers if one.due is not None]
        for moment, leaves, name in sorted(comings + goings):
            held -= leaves
            if held > places:
                raise InputError(
                    f"container {quote(name)} arrives at {moment} and makes {held} at once, but the bays hold {places}"
                )

    def _buried(self, bay: Bay) -> str | None:
        """A container that can only leave by rehandling, whatever the order of the jobs."""
        for stack in bay.contents:
            leaves = [self.containers[self.container_index[name]].due is not None for name in stack]
            first = leaves.index(True) if any(leaves) else None
            if first is not None and (self.minimise == "rehandles" or not all(leaves[first:])):
                return stack[first]
        return None

    def capacity(self, bay: Bay) -> int:
        """A bay that must be dug in keeps room for all but one of a stack, so that digging never wedges."""
        return bay.stacks * bay.height - (0 if self._buried(bay) is None else bay.height - 1)

    def arrival_room(self, station: Station) -> int:
        """Arrivals never take a departure station's last slot, so that it always takes a delivery in the end."""
        return station.slots - (station.id in self.destinations)

    @cached_property
    def destinations(self) -> set[str]:
        return {container.destination for container in self.containers if container.destination is not None}

    @cached_property
    def container_index(self) -> dict[str, int]:
        return {container.id: index for index, container in enumerate(self.containers)}

    @cached_property
    def locations(self) -> tuple[Station | Bay, ...]:
        return (*self.stations, *self.bays)

    @cached_property
    def carrier_ids(self) -> tuple[str, ...]:
        return fleet_ids(self.carriers, "SC")

    @cached_property
    def lift_height(self) -> int:
        """The level at which carriers drive with a container."""
        return max(bay.height for bay in self.bays)


def stacks_of(location: Station | Bay) -> int:
    return location.slots if isinstance(location, Station) else location.stacks

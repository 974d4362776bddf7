"""The yard-storage instance: stations, bays of stacks, and the containers that pass through them."""

from functools import cached_property
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS
from terminal_gym.base.schema import Id, Model, Moment, counted, require_unique, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import Fleet, fleet_ids
from terminal_gym.model.instance import Instance

MAX_STACKS = 1_000
MAX_HEIGHT = 200
# The cost of a second of lateness, in metres. It is more than a carrier drives in days, so lateness matters most.
LATENESS_WEIGHT = 1e6


def millimetres(metres: float) -> int:
    return round(1000 * metres)


def _measured(least: float, most: float) -> BeforeValidator:
    """Validate a number with at most three decimals, so that times are rounded up from exact whole millimetres."""

    def check(value: Any) -> float:
        if not isinstance(value, Real) or isinstance(value, bool) or not least <= value <= most:  # type: ignore[operator]
            raise InputError(f"must be a number from {least:,} to {most:,}, not {quote(value)}")
        if abs(millimetres(float(value)) / 1000 - float(value)) > 1e-9:  # less is a formula's noise
            raise InputError(f"must have at most three decimals, not {quote(value)}")
        return millimetres(float(value)) / 1000

    return BeforeValidator(check)


Coordinate = Annotated[float, _measured(-100_000, 100_000)]
Length = Annotated[float, _measured(0.01, 100)]
Speed = Length
Weight = Annotated[float, _measured(0, 10**12)]
Stacks = Annotated[int, whole(1, MAX_STACKS)]
Height = Annotated[int, whole(1, MAX_HEIGHT)]
Goal = Literal["cost", "rehandles"]


class Station(Model):
    """A row of ground slots at which containers enter or leave the yard, such as a truck gate or a rail siding.

    Attributes:
        id: The station's name, which no other station or bay has.
        x: The position of the row's first end, in metres. The row runs from there towards greater `x`.
        y: The position across the rows, in metres.
        slots: The number of slots. Each holds one container.
    """

    id: Id
    x: Coordinate
    y: Coordinate
    slots: Stacks


class Bay(Model):
    """A row of stacks in which containers are stored.

    Attributes:
        id: The bay's name, which no other bay or station has.
        x: The position of the row's first end, in metres. The row runs from there towards greater `x`.
        y: The position across the rows, in metres.
        stacks: The number of stacks.
        height: The most containers that one stack may hold.
        stacked: The ids of the containers that start in each stack, from the ground up. Empty stacks at the end of the
            row may be left out.
    """

    id: Id
    x: Coordinate
    y: Coordinate
    stacks: Stacks
    height: Height
    stacked: tuple[tuple[Id, ...], ...] | None = None

    @property
    def contents(self) -> tuple[tuple[str, ...], ...]:
        """The same as `stacked`, but an empty tuple in place of None."""
        return self.stacked or ()

    @property
    def held(self) -> int:
        """The number of containers that start in the bay."""
        return sum(map(len, self.contents))


class Container(Model):
    """A container that either arrives at a station or starts in a stack.

    Attributes:
        id: The container's name.
        origin: The id of the station at which the container arrives, or None if it starts in a stack.
        arrival: The time of its arrival, in seconds, or None if it starts in a stack.
        destination: The id of the station from which it leaves, or None if it starts in a stack and stays in the yard.
        due: The time by which it should be at `destination`, in seconds, or None if it stays.
    """

    id: Id
    origin: Id | None = None
    arrival: Moment | None = None
    destination: Id | None = None
    due: Moment | None = None


class YardStorageInstance(Instance):
    """A yard of stations and bays, its straddle carriers, and the containers to store and retrieve.

    Attributes:
        problem: Always "yard_storage".
        minimise: "cost" for the metres that the carriers move plus the cost of lateness, or "rehandles" for block
            relocation, in which every container starts in a stack and they leave in the order of their due times.
        lateness_weight: The cost of one second of lateness, in metres.
        carriers: The carriers' ids, or their number. All start at the first station at time 0.
        container_length: The length of a container, and so of a stack or a slot, in metres.
        container_height: The height of a container, and so of a tier, in metres.
        travel_speed: The speed at which a carrier drives, in metres per second.
        hoist_speed: The speed at which a carrier lowers and raises its hoist, in metres per second.
        stations: The places at which containers arrive and leave.
        bays: The places in which containers are stored.
        containers: All containers, including those that stay. At least one must be due to leave.
    """

    fixed_time_unit = "seconds"
    fixed_units: ClassVar = {
        **dict.fromkeys(("container_length", "container_height", "x", "y"), "m"),
        **dict.fromkeys(("travel_speed", "hoist_speed"), "m/s"),
        "height": "containers",
    }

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
                    f"bay {quote(bay.id)}: its {bay.held} containers leave no room for the rehandles that uncover "
                    f"container {quote(self._buried(bay))}; it may hold {self.capacity(bay)}"
                )
        held, total_capacity = sum(bay.held for bay in self.bays), sum(map(self.capacity, self.bays))
        arrivals = [(one.arrival, -1, one.id) for one in self.containers if one.arrival is not None]
        departures = [(one.due, 1, one.id) for one in self.containers if one.due is not None]
        for moment, leaves, name in sorted(arrivals + departures):
            held -= leaves
            if held > total_capacity:
                raise InputError(
                    f"container {quote(name)} arrives at {moment} and brings the yard to {held} containers, "
                    f"but the bays hold {total_capacity}"
                )

    def _buried(self, bay: Bay) -> str | None:
        """Return the id of a container that cannot leave without a rehandle in any order of the jobs, or None.

        In block relocation the order is fixed, so every container that leaves is treated as such a container.
        """
        for stack in bay.contents:
            leaves = [self.containers[self.container_index[name]].due is not None for name in stack]
            first = leaves.index(True) if any(leaves) else None
            if first is not None and (self.minimise == "rehandles" or not all(leaves[first:])):
                return stack[first]
        return None

    def capacity(self, bay: Bay) -> int:
        """Return the most containers that `bay` may hold.

        That is `stacks` × `height`. A bay in which rehandles may be unavoidable keeps `height` − 1 places free, so that
        the containers above any other always have somewhere to go.
        """
        return bay.stacks * bay.height - (0 if self._buried(bay) is None else bay.height - 1)

    def arrival_room(self, station: Station) -> int:
        """Return the number of the slots of `station` that arriving containers may fill.

        A station from which containers leave keeps one slot for them, so that a full yard cannot deadlock.
        """
        return station.slots - (station.id in self.destinations)

    @cached_property
    def destinations(self) -> set[str]:
        """The ids of the stations from which containers leave."""
        return {container.destination for container in self.containers if container.destination is not None}

    @cached_property
    def container_index(self) -> dict[str, int]:
        """Each container's position in `containers`, by its id."""
        return {container.id: index for index, container in enumerate(self.containers)}

    @cached_property
    def locations(self) -> tuple[Station | Bay, ...]:
        """The stations, and then the bays."""
        return (*self.stations, *self.bays)

    @cached_property
    def carrier_ids(self) -> tuple[str, ...]:
        """The carriers' ids. If `carriers` is a number, they are SC1, SC2 and so on."""
        return fleet_ids(self.carriers, "SC")

    @cached_property
    def lift_height(self) -> int:
        """The tier at which carriers hold a container as they drive: the greatest height of any bay."""
        return max(bay.height for bay in self.bays)


def stacks_of(location: Station | Bay) -> int:
    """Return the number of a bay's stacks, or of a station's slots."""
    return location.slots if isinstance(location, Station) else location.stacks

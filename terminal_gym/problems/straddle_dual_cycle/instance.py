"""The straddle-carrier instance: each crane's containers, the free slots, and the travel between places."""

from functools import cached_property
from itertools import chain, product
from typing import Annotated, Literal, Self

from pydantic import model_validator

from terminal_gym.base.limits import MAX_JOBS
from terminal_gym.base.schema import HandlingTime, Id, Model, counted, require_unique
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import (
    Fleet,
    MachineIds,
    Point,
    Speed,
    TimeTable,
    fleet_ids,
    require_known_places,
    require_layout,
    require_time,
    time_between,
)
from terminal_gym.model.instance import Instance

MAX_SLOTS = 5 * MAX_JOBS

Cycle = Literal["dual", "single"]


class Container(Model):
    """A container that a quay crane unloads or loads.

    Attributes:
        id: The container's id, which is unique in the instance.
        crane: The id of the quay crane that lifts it.
        kind: "import" if it goes from the ship to the yard, or "export" if it goes from the yard to the ship.
        quay_time: The time of its lift, a whole number of at least 1 in the instance's unit.
        location: An export's place in the yard. An import has none, because the schedule chooses its slot.
    """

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
        """Whether the container goes from the yard to the ship."""
        return self.kind == "export"

    @property
    def origin(self) -> str:
        """The place where a carrier picks the container up: an export's location, or an import's crane."""
        return self.location or self.crane


class StraddleInstance(Instance):
    """A ship that is unloaded and loaded at once, by quay cranes and straddle carriers.

    Times are whole numbers in any one unit. Give either `travel`, or `coordinates` and `speed`. A *place* is a crane, a
    slot or an export's location.

    Attributes:
        problem: Always "straddle_dual_cycle".
        cycle: With "dual" or None, each crane works its containers in the order listed. With "single", it works all its
            imports and then all its exports.
        cranes: The ids of the quay cranes.
        carriers: The ids of the straddle carriers, or their number.
        slots: The ids of the empty places in the yard. There must be at least one for each import.
        containers: The containers, listed in the order in which each crane works them.
        travel: The travel times, as `{place: {place: time}}`. A time that is given in one direction holds for both.
        speed: The distance that a carrier covers in one unit of time.
        coordinates: The position of each place, as `{place: [x, y]}`.
    """

    problem: Literal["straddle_dual_cycle"]
    cycle: Cycle | None = None
    cranes: MachineIds
    carriers: Fleet
    slots: Annotated[tuple[Id, ...], counted("slots", MAX_SLOTS, least=0)] = ()
    containers: Annotated[tuple[Container, ...], counted("containers", MAX_JOBS)]
    travel: TimeTable | None = None
    speed: Speed | None = None
    coordinates: dict[Id, Point] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("cranes", self.cranes)
        require_unique("slots", self.slots)
        require_unique("containers", (container.id for container in self.containers))
        self._check_places()
        if len(self.slots) < self.imports:
            raise InputError(f"slots: {len(self.slots):,} are too few for {self.imports:,} imports")
        require_layout(self.travel, self.coordinates, self.speed, self.places)
        if self.travel is not None:
            self._check_table(self.travel)
        return self

    def _check_places(self) -> None:
        """Require that each container's crane exists, and that no id names two kinds of place."""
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
        """Require a time for every trip that a carrier can make, and at least 1 for a loaded trip."""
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

    def travel_time(self, origin: str, destination: str) -> int:
        """Return a carrier's travel time between two places.

        Args:
            origin: The id of the place where the trip starts.
            destination: The id of the place where the trip ends.

        Returns:
            The time in `travel`. With coordinates, it is (|Δx| + |Δy|) / `speed`, rounded up, and at least 1 between
            different places.

        Raises:
            InputError: `travel` has no time for this pair.
            KeyError: The instance has coordinates, and an id is not one of its places.
        """
        return time_between(self.travel, self.coordinates, self.speed, origin, destination)

    def cranes_with(self, kind: str) -> tuple[str, ...]:
        """Return the ids of the cranes that have a container of this `kind`, "import" or "export"."""
        return tuple(dict.fromkeys(container.crane for container in self.containers if container.kind == kind))

    @cached_property
    def carrier_ids(self) -> tuple[str, ...]:
        """The ids of the carriers. If `carriers` is a number, they are SC1, SC2 and so on."""
        return fleet_ids(self.carriers, "SC")

    @cached_property
    def imports(self) -> int:
        """The number of imports."""
        return sum(not container.is_export for container in self.containers)

    @cached_property
    def export_locations(self) -> tuple[str, ...]:
        """The ids of the exports' locations, each listed once."""
        return tuple(dict.fromkeys(container.origin for container in self.containers if container.is_export))

    @property
    def places(self) -> tuple[str, ...]:
        """The ids of all cranes, slots and export locations."""
        return self.cranes + self.slots + self.export_locations

    @property
    def trip_starts(self) -> tuple[str, ...]:
        """The places where a loaded trip can start: the cranes that unload, and the exports' locations."""
        return self.cranes_with("import") + self.export_locations

    @property
    def trip_ends(self) -> tuple[str, ...]:
        """The places where a loaded trip can end: the cranes that load, and the slots if there are imports."""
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

"""The mixed-cross instance: ships in port together, the terminal's layout, and its rates and costs."""

import math
from functools import cached_property
from itertools import accumulate, permutations, product
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES
from terminal_gym.base.schema import HandlingTime, Id, Model, Time, counted, require_unique, whole
from terminal_gym.errors import InputError, located, quote
from terminal_gym.model.equipment import look_up, require_known_places
from terminal_gym.model.instance import Instance

MAX_BERTHS = 100
MAX_BLOCKS = 200
MAX_CRANES = 50
MAX_METRES = 10**6
HOUR = 3600
KILOMETRE = 1000
# This factor keeps floating-point error from rounding a quotient the wrong way when its exact value is a whole number.
NUDGE = 1 + 1e-12

Mode = Literal["mixed_cross", "separate"]
Rate = Annotated[float, Field(strict=True, ge=0.1, le=10_000)]
Price = Annotated[float, Field(strict=True, ge=0, le=10**9)]
Containers = Annotated[int, whole(0, MAX_JOBS)]
Coordinate = Annotated[int, whole(-MAX_METRES, MAX_METRES)]
Point = Annotated[tuple[Coordinate, Coordinate], counted("coordinates", 2, least=2)]
Blocks = Annotated[tuple[Id, ...], counted("blocks", MAX_BLOCKS)]


class Ship(Model):
    """A ship with containers to unload and to load.

    Attributes:
        id: The ship's name.
        inbound: The number of containers to unload.
        outbound: The number of containers to load. A ship has at least one container, inbound or outbound.
        bays: The number of bays along the ship. It can take one quay crane for every other bay.
        max_cranes: The most quay cranes that may work the ship.
        deadline: The ship's stay at its berth must be shorter than this, in seconds.
    """

    id: Id
    inbound: Containers
    outbound: Containers
    bays: Annotated[int, whole(1, MAX_BAYS)]
    max_cranes: Annotated[int, whole(1, MAX_CRANES)]
    deadline: HandlingTime

    @property
    def moves(self) -> int:
        """The number of containers to unload and to load, together."""
        return self.inbound + self.outbound


class Costs(Model):
    """The cost of one hour of one berth or machine, all in the same currency.

    Attributes:
        berth: For an hour of a ship's stay.
        quay_crane: For an hour of a quay crane's work.
        yard_crane: For an hour of a yard crane's work.
        trailer: For an hour of a trailer's driving.
        idle_trailer: For an hour of a trailer's waiting. A quarter of an hour is charged for each quay-crane hour.
    """

    berth: Price
    quay_crane: Price
    yard_crane: Price
    trailer: Price
    idle_trailer: Price


class MixedCrossInstance(Instance):
    """Ships that are in port together, with the terminal's layout, its fleet of trailers, and its rates and costs.

    Attributes:
        problem: Always "mixed_cross".
        mode: "mixed_cross" if a trailer may carry containers both ways, or "separate" if every loop is one-way.
        berths: The ids of the berths. Each takes one ship.
        inbound_blocks: The ids of the yard blocks that receive unloaded containers.
        outbound_blocks: The ids of the yard blocks that supply the containers to load.
        trailers: The number of trailers in the fleet.
        trailer_speed: A trailer's speed, in km/h.
        quay_rate: The number of containers that one quay crane moves in an hour.
        yard_rate: The number of containers that one yard crane moves in an hour.
        berthing_time: The seconds of each ship's stay in which it is not worked.
        costs: The hourly costs.
        ships: The ships, which all arrive at time 0.
        coordinates: The position (x, y) of berths and blocks by their ids, in metres.
        distances: Distances in metres, as `distances[origin][destination]`. They take precedence over `coordinates`,
            and hold in both directions unless both are given.
    """

    fixed_time_unit = "seconds"
    fixed_units: ClassVar = {
        **dict.fromkeys(("x", "y", "value"), "m"),  # the last is the column of `distances`
        **dict.fromkeys(("inbound", "outbound"), "containers"),
        **dict.fromkeys(("quay_rate", "yard_rate"), "containers/h"),
        **dict.fromkeys(Costs.model_fields, "per hour"),
        "trailer_speed": "km/h",
    }

    problem: Literal["mixed_cross"]
    mode: Mode = "mixed_cross"
    berths: Annotated[tuple[Id, ...], counted("berths", MAX_BERTHS)]
    inbound_blocks: Blocks
    outbound_blocks: Blocks
    trailers: Annotated[int, whole(1, MAX_MACHINES)]
    trailer_speed: Rate
    quay_rate: Rate
    yard_rate: Rate
    berthing_time: Time
    costs: Costs
    ships: Annotated[tuple[Ship, ...], counted("ships", MAX_BERTHS)]
    coordinates: dict[Id, Point] | None = None
    distances: dict[Id, dict[Id, Annotated[int, whole(0, MAX_METRES)]]] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("ships", (ship.id for ship in self.ships))
        self._check_layout()
        for position, ship in enumerate(self.ships):
            with located(f"ships[{position}] (id {quote(ship.id)})"):
                if position >= len(self.berths):
                    raise InputError(f"no berth is left: {len(self.ships)} ships share {len(self.berths)} berths")
                self._check_ship(ship)
        total, by_ship = least_trailers(self)
        if total > self.trailers:
            neediest = max(by_ship, key=by_ship.__getitem__)
            raise InputError(
                f"trailers: {self.trailers} cannot meet the deadlines; the ships need at least {total}, "
                f"of which ship {quote(neediest)} needs {math.ceil(by_ship[neediest] / NUDGE):,}"
            )
        return self

    def _check_layout(self) -> None:
        kinds: dict[str, str] = {}
        for field in ("berths", "inbound_blocks", "outbound_blocks"):
            require_unique(field, getattr(self, field))
            for place in getattr(self, field):
                if kinds.setdefault(place, field) != field:
                    raise InputError(f"{field}: the id {quote(place)} is also in {kinds[place]}")
        require_known_places("distances", self.distances or {}, kinds)
        require_known_places("coordinates", {place: {} for place in self.coordinates or ()}, kinds)
        for origin, destination in self.legs:
            self.distance(origin, destination)

    def _check_ship(self, ship: Ship) -> None:
        if ship.moves == 0:
            raise InputError("has no containers")
        most = self._most_cranes(ship)
        in_time = [cranes for cranes in range(1, most + 1) if self._in_time(ship, cranes)]
        if not in_time:
            raise InputError(
                f"no equipment meets the deadline of {ship.deadline:,} s: with the most quay cranes that it can take, "
                f"{most}, it stays {self.stay(ship, most):,.0f} s"
            )
        if not self.crane_choices(ship):
            capacity = self.capacity(ship, in_time[0])
            side = "inbound" if ship.inbound > capacity * len(self.inbound_blocks) else "outbound"
            raise InputError(
                f"no equipment meets the deadline of {ship.deadline:,} s: by then the yard cranes of all {side} blocks "
                f"move {capacity * len(getattr(self, f'{side}_blocks')):,} of its {getattr(ship, side):,} containers"
            )

    @cached_property
    def places(self) -> tuple[str, ...]:
        """The ids of the berths, then of the inbound blocks, then of the outbound blocks."""
        return (*self.berths, *self.inbound_blocks, *self.outbound_blocks)

    @property
    def legs(self) -> list[tuple[str, str]]:
        """Every pair of places that a loop may drive between."""
        blocks = (*self.inbound_blocks, *self.outbound_blocks)
        return [
            *product(self.berths, blocks),
            *product(blocks, self.berths),
            *product(self.inbound_blocks, self.outbound_blocks),
            *((berth, berth) for berth in self.berths),
            *permutations(self.berths, 2),
        ]

    def distance(self, origin: str, destination: str) -> int:
        """Return the metres from one berth or block to another: from `distances`, or else |Δx| + |Δy|.

        Raises:
            InputError: Neither `distances` nor `coordinates` gives the distance.
        """
        metres = 0 if origin == destination else look_up(self.distances or {}, origin, destination)
        if metres is not None:
            return metres
        points = self.coordinates or {}
        if origin not in points or destination not in points:
            raise InputError(
                f"distances: missing distance between {quote(origin)} and {quote(destination)}; "
                "give it, or the coordinates of both"
            )
        return abs(points[origin][0] - points[destination][0]) + abs(points[origin][1] - points[destination][1])

    def hours(self, ship: Ship, cranes: int) -> float:
        """Return the hours for which `ship` is worked if it has `cranes` quay cranes."""
        return ship.moves / (self.quay_rate * cranes)

    def stay(self, ship: Ship, cranes: int) -> float:
        """Return the seconds that `ship` spends at its berth if it has `cranes` quay cranes."""
        return HOUR * self.hours(ship, cranes) + self.berthing_time

    def capacity(self, ship: Ship, cranes: int) -> int:
        """Return the most containers that one yard crane can move while `cranes` quay cranes work `ship`."""
        return min(ship.moves, int(self.yard_rate * self.hours(ship, cranes) * NUDGE))

    def reach(self, ship: Ship, cranes: int) -> float:
        """Return the metres that one trailer can drive while `cranes` quay cranes work `ship`."""
        return KILOMETRE * self.trailer_speed * self.hours(ship, cranes)

    def crane_choices(self, ship: Ship) -> list[int]:
        """Return each number of quay cranes that meets the deadline of `ship` and that the yard can keep up with."""
        return [
            cranes
            for cranes in range(1, self._most_cranes(ship) + 1)
            if self._in_time(ship, cranes)
            and self.capacity(ship, cranes) * len(self.inbound_blocks) >= ship.inbound
            and self.capacity(ship, cranes) * len(self.outbound_blocks) >= ship.outbound
        ]

    def equipment_cost(self, ship: Ship, cranes: int, blocks: int) -> float:
        """Return the cost of `ship` with `cranes` quay cranes and `blocks` yard cranes.

        This is the ship's part of the paper's equation 7, without the trailers' travel.
        """
        costs = self.costs
        machines = cranes * (costs.quay_crane + costs.idle_trailer / 4) + blocks * costs.yard_crane
        return self.stay(ship, cranes) / HOUR * costs.berth + self.hours(ship, cranes) * machines

    @property
    def metre_cost(self) -> float:
        """The cost of one metre of a trailer's travel."""
        return self.costs.trailer / (KILOMETRE * self.trailer_speed)

    def _most_cranes(self, ship: Ship) -> int:
        return min(ship.max_cranes, (ship.bays + 1) // 2)

    def _in_time(self, ship: Ship, cranes: int) -> bool:
        return self.stay(ship, cranes) * NUDGE < ship.deadline


# Entry [b][k] is the sum, over the k best blocks for berth b, of the least metres driven for one container there.
CumulativeMetres = list[list[int]]

_TOLERANCE = 1e-6


def least_trailers(instance: MixedCrossInstance) -> tuple[int, dict[str, float]]:
    """Return a lower bound on the trailers of any plan, and each ship's part of it by the ship's id.

    Fewer quay cranes never need more trailers, so the bound gives each ship its fewest.
    """
    cumulative, by_ship, blocks = cumulative_metres(instance), {}, []
    for ship in instance.ships:
        cranes = instance.crane_choices(ship)[0]
        by_ship[ship.id] = least_metres(instance, cumulative, ship, cranes) / instance.reach(ship, cranes)
        blocks.append(least_blocks(instance, ship, cranes))
    # Each block in use is on a loop, and each loop has a trailer.
    inbound, outbound = map(sum, zip(*blocks, strict=True))
    counts = (inbound + outbound) if instance.mode == "separate" else max(inbound, outbound)
    driving = math.ceil(sum(by_ship.values()) - _TOLERANCE)
    if driving >= counts:
        return driving, by_ship
    sides = (0, 1) if instance.mode == "separate" else (int(outbound > inbound),)
    return counts, {ship: sum(needed[side] for side in sides) for ship, needed in zip(by_ship, blocks, strict=True)}


def least_blocks(instance: MixedCrossInstance, ship: Ship, cranes: int) -> tuple[int, int]:
    """Return the fewest inbound and outbound blocks whose yard cranes can move the ship's containers in time."""
    capacity = instance.capacity(ship, cranes)
    return -(-ship.inbound // capacity), -(-ship.outbound // capacity)


def cumulative_metres(instance: MixedCrossInstance) -> tuple[CumulativeMetres, CumulativeMetres]:
    """Return the cumulative metres for the inbound blocks, and for the outbound blocks.

    An inbound container is charged for its loaded leg and for the shortest empty leg after it. An outbound container is
    charged for its loaded leg, and for an empty leg only in the mode "separate".
    """
    distance, separate = instance.distance, instance.mode == "separate"
    onward = {block: min(distance(block, to) for to in instance.outbound_blocks) for block in instance.inbound_blocks}

    def inbound(berth: str, block: str) -> int:
        back = distance(block, berth)
        return distance(berth, block) + (back if separate else min(back, onward[block]))

    def outbound(berth: str, block: str) -> int:
        return distance(block, berth) + (distance(berth, block) if separate else 0)

    first, second = (
        [[0, *accumulate(sorted(metres(berth, block) for block in blocks))] for berth in instance.berths]
        for metres, blocks in ((inbound, instance.inbound_blocks), (outbound, instance.outbound_blocks))
    )
    return first, second


def least_metres(
    instance: MixedCrossInstance, cumulative: tuple[CumulativeMetres, CumulativeMetres], ship: Ship, cranes: int
) -> int:
    """Return a lower bound on the metres driven for a ship: at its best berth, with the best blocks filled first."""
    capacity = instance.capacity(ship, cranes)

    def nearest_first(totals: list[int], containers: int) -> int:
        full, rest = divmod(containers, capacity)
        return capacity * totals[full] + (rest * (totals[full + 1] - totals[full]) if rest else 0)

    return min(
        nearest_first(inbound, ship.inbound) + nearest_first(outbound, ship.outbound)
        for inbound, outbound in zip(*cumulative, strict=True)
    )

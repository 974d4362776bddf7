"""The port instance: the terminal's layout and equipment, the ships' calls, and the flows of containers."""

import re
from collections import Counter
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from terminal_gym.base.limits import MAX_MACHINES
from terminal_gym.base.long_tables import LongTable
from terminal_gym.base.schema import HandlingTime, Id, Time, counted, require_unique, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.live.instance import up_to
from terminal_gym.model.equipment import (
    Fleet,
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
from terminal_gym.model.problem import Table
from terminal_gym.problems.port.parts import (
    CONDITIONS,
    CYCLES,
    GATE,
    MAX_CALLS,
    MAX_CONTAINERS,
    YARD,
    Berth,
    Block,
    Call,
    Cycles,
    Flow,
    PortConditions,
)
from terminal_gym.registry import find_problem

DEFAULT_TRUCK_WEIGHT = 0.02
# In `Containers`, the ends that are not calls, and a block or a time that a container does not have.
AT_GATE, IN_YARD, NONE = -2, -3, -1
_NUMBERED = re.compile(r"([1-9][0-9]{0,6})\.([1-9][0-9]{0,6})")
_CALLS_NAMED = 6
# What is computed from the flows and the layout, and so holds for every realisation.
_DERIVED = ("containers", "container_ids", "travel_times")


class Containers(NamedTuple):
    """One array for each fact about the containers, in the order of the flows. Calls and blocks are indices."""

    origin: Table
    destination: Table
    block: Table
    delivered: Table
    collected: Table

    def visits(self) -> tuple[Table, Table, Table]:
        """Return each road truck's time, its container and whether it collects, in order of time."""
        # Row by row, so that equal times keep the order of the containers, each delivery before its collection.
        times = np.column_stack((self.delivered, self.collected)).ravel()
        order = np.flatnonzero(times != NONE)
        order = order[np.argsort(times[order], kind="stable")]
        return times[order], order // 2, order % 2


class PortInstance(PortConditions, Instance):
    """A terminal and its traffic over days or weeks. Times are whole seconds.

    Give either `travel`, or `coordinates` and `speed`. A *place* is a quay crane or a block. With none of the fields of
    `PortConditions`, the instance is played as planned.

    Attributes:
        problem: Always "port".
        berths: The berths, each with its quay cranes.
        blocks: The yard's blocks.
        vehicles: The number of vehicles, or their ids. They start at the quay cranes, one at each in turn.
        setup_time: The time from berthing to the first lift.
        quay_time: A quay crane's cycle.
        yard_time: A yard crane's cycle.
        travel: The travel times between places, as `{place: {place: time}}`. One direction holds for both.
        speed: The distance that a vehicle covers in a second.
        coordinates: The position of each place, as `{place: [x, y]}`.
        calls: The ships' visits.
        flows: The containers. A ship discharges its own in this order.
        truck_weight: What a second of a road truck's stay costs against a second of a ship's. None stands for 0.02.
        seed: Fixes the outcomes of the conditions. With None, each episode has its own, and `solve` takes 0.
        cycles: The crane cycles that really occur, in place of `quay_time` and `yard_time`. No policy sees them.
    """

    fixed_time_unit = "seconds"
    fixed_units: ClassVar = {
        **dict.fromkeys(("length", "x", "y"), "m"),
        **dict.fromkeys(("capacity", "count"), "containers"),
        **dict.fromkeys(("noise", "congestion"), "fraction"),
        "speed": "m/s",
    }
    _long_table: ClassVar = LongTable("flows", MAX_CONTAINERS)

    problem: Literal["port"]
    berths: Annotated[tuple[Berth, ...], counted("berths", MAX_MACHINES)]
    blocks: Annotated[tuple[Block, ...], counted("blocks", MAX_MACHINES)]
    vehicles: Fleet
    setup_time: Time
    quay_time: HandlingTime
    yard_time: HandlingTime
    travel: TimeTable | None = None
    speed: Speed | None = None
    coordinates: dict[Id, Point] | None = None
    calls: Annotated[tuple[Call, ...], counted("calls", MAX_CALLS)]
    flows: Annotated[tuple[Flow, ...], counted("flows", MAX_CONTAINERS)]
    truck_weight: Annotated[float, up_to(1000)] | None = None
    seed: Annotated[int, whole(0, 2**64 - 1)] | None = None
    cycles: Cycles | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_equipment()
        require_unique("calls", (call.id for call in self.calls))
        for position, call in enumerate(self.calls):
            if not any(map(call.fits, self.berths)):
                raise InputError(
                    f"calls[{position}] (id {quote(call.id)}): at {call.length:g}, longer than every berth"
                )
        if (count := sum(flow.count for flow in self.flows)) > MAX_CONTAINERS:
            raise InputError(f"flows: {count:,} containers pass the limit of {MAX_CONTAINERS:,}")
        for name in CYCLES if self.cycles is not None else ():
            if (given := len(getattr(self.cycles, name))) != count:
                raise InputError(f"cycles.{name}: {given:,} times for {count:,} containers")
        self._check_flows()
        self._check_container_ids()
        return self

    def _check_equipment(self) -> None:
        require_unique("berths", (berth.id for berth in self.berths))
        require_unique("blocks", (block.id for block in self.blocks))
        for kind, count in (("quay", len(self.quay_cranes)), ("yard", sum(block.cranes for block in self.blocks))):
            if count > MAX_MACHINES:
                raise InputError(f"{count:,} {kind} cranes pass the limit of {MAX_MACHINES:,}")
        machines = [*self.quay_cranes, *self.vehicle_ids, *self.yard_cranes]
        for kinds, ids in (("machines", machines), ("quay cranes or blocks", self.places)):
            for name in (name for name, count in Counter(ids).items() if count > 1):
                raise InputError(f"two {kinds} are called {quote(name)}")
        require_layout(self.travel, self.coordinates, self.speed, self.places)
        if self.travel is not None:
            require_known_places("travel", self.travel, set(self.places))
            for origin, destination in combinations(self.places, 2):
                require_time("travel", self.travel, origin, destination)

    def _check_flows(self) -> None:
        """Require known ends, stock that fits its block, and no calls that wait for each other."""
        sources: dict[str, dict[str, None]] = {call.id: {} for call in self.calls}
        ends, room = {GATE, YARD, *sources}, {block.id: block.capacity for block in self.blocks}
        for position, flow in enumerate(self.flows):
            if flow.origin not in ends or flow.destination not in ends:
                field, name = ("to", flow.destination) if flow.origin in ends else ("from", flow.origin)
                raise InputError(f'flows[{position}].{field}: {quote(name)} is no known call, "gate" or "yard"')
            if flow.block is not None:
                if flow.block not in room:
                    raise InputError(f"flows[{position}].block: unknown block {quote(flow.block)}")
                room[flow.block] -= flow.count
                if (excess := -room[flow.block]) > 0:
                    raise InputError(f"flows[{position}]: more stock than {quote(flow.block)} holds, by {excess:,}")
            elif flow.origin in sources and flow.destination in sources:
                sources[flow.destination][flow.origin] = None
        try:
            TopologicalSorter(sources).prepare()
        except CycleError as error:
            circle = [quote(name) for name in error.args[1]]
            shown = circle if len(circle) <= _CALLS_NAMED else [*circle[: _CALLS_NAMED - 1], "…", circle[-1]]
            raise InputError(f"flows: calls wait for each other in a circle: {' to '.join(shown)}") from None

    def _check_container_ids(self) -> None:
        given: dict[str, int] = {}
        for position, flow in enumerate(self.flows):
            if flow.id is None:
                continue
            other = given.setdefault(flow.id, position)
            if (numbered := _NUMBERED.fullmatch(flow.id)) and int(numbered[1]) <= len(self.flows):
                named = self.flows[int(numbered[1]) - 1]
                other = int(numbered[1]) - 1 if named.id is None and int(numbered[2]) <= named.count else other
            if other != position:
                raise InputError(f"flows[{position}]: the id {quote(flow.id)} also names a container of flows[{other}]")

    @cached_property
    def quay_cranes(self) -> tuple[str, ...]:
        """The ids of all quay cranes, berth by berth."""
        return tuple(crane for berth in self.berths for crane in berth.cranes)

    @cached_property
    def yard_cranes(self) -> tuple[str, ...]:
        """The ids of all yard cranes, block by block."""
        return tuple(crane for block in self.blocks for crane in block.crane_ids)

    @cached_property
    def vehicle_ids(self) -> tuple[str, ...]:
        """The ids of the vehicles. If `vehicles` is a number, they are T1, T2 and so on."""
        return fleet_ids(self.vehicles, "T")

    @cached_property
    def places(self) -> tuple[str, ...]:
        """The ids of the quay cranes, and then those of the blocks."""
        return (*self.quay_cranes, *(block.id for block in self.blocks))

    @cached_property
    def travel_times(self) -> Table:
        """The travel times between all `places`, as a square array."""
        layout = self.travel, self.coordinates, self.speed
        return np.array([[time_between(*layout, origin, to) for to in self.places] for origin in self.places])

    @cached_property
    def container_ids(self) -> list[str]:
        """The containers' ids, in the order of the flows. `12.3` is the third container of the twelfth flow."""
        numbered = enumerate(self.flows, start=1)
        return [flow.id or f"{number}.{one}" for number, flow in numbered for one in range(1, flow.count + 1)]

    @cached_property
    def containers(self) -> Containers:
        """Each container's ends, stock block and trucks' times."""
        ends = {call.id: index for index, call in enumerate(self.calls)} | {GATE: AT_GATE, YARD: IN_YARD}
        blocks = {block.id: index for index, block in enumerate(self.blocks)}
        rows = [
            (
                flow.count,
                ends[flow.origin],
                ends[flow.destination],
                NONE if flow.block is None else blocks[flow.block],
                NONE if flow.delivered is None else flow.delivered,
                NONE if flow.collected is None else flow.collected,
            )
            for flow in self.flows
        ]
        counts, *columns = np.array(rows, np.int64).T
        return Containers(*(column.repeat(counts) for column in columns))

    @cached_property
    def cycle_times(self) -> Table:
        """The seconds of each container's discharge, stack, retrieve and load, with no noise, as four rows."""
        if self.cycles is not None:
            return np.array([getattr(self.cycles, name) for name in CYCLES], np.int64)
        planned = np.array([[self.quay_time], [self.yard_time], [self.yard_time], [self.quay_time]])
        return planned.repeat(len(self.containers.origin), axis=1)

    @property
    def weight_of_trucks(self) -> float:
        """`truck_weight`, or its default."""
        return DEFAULT_TRUCK_WEIGHT if self.truck_weight is None else self.truck_weight

    def __eq__(self, other: object) -> bool:
        # Pydantic would also compare the cached arrays, which have no single truth value.
        return isinstance(other, PortInstance) and type(other) is type(self) and _fields(self) == _fields(other)

    def as_planned(self) -> "PortInstance":
        return self._with_chance(**dict.fromkeys((*CONDITIONS, "seed")))

    def with_seed(self, seed: int) -> "PortInstance":
        return self._with_chance(seed=seed)

    def as_realised(self) -> "PortInstance":
        return self._realised

    @cached_property
    def _realised(self) -> "PortInstance":
        problem: Any = find_problem(self.problem)
        return problem.realise(self) if self.noise or self.arrival_spread else self.as_planned()

    def with_outcomes(self, arrivals: Table, cycles: Cycles | None) -> "PortInstance":
        """Return the instance with no conditions, in which ships come at `arrivals` and cranes take `cycles`."""
        calls = [
            Call.model_construct(id=call.id, arrival=arrival, length=call.length)
            for call, arrival in zip(self.calls, arrivals.tolist(), strict=True)
        ]
        return self.as_planned()._with_chance(calls=tuple(calls), cycles=cycles or self.cycles)

    def _with_chance(self, **changes: Any) -> "PortInstance":
        """Change fields on which no rule of the instance depends, without validating a million containers again."""
        if type(self) is PortInstance and all(getattr(self, name) is value for name, value in changes.items()):
            return self
        copy = PortInstance.model_construct(**(_fields(self) | changes))
        vars(copy).update({name: getattr(self, name) for name in _DERIVED})
        return copy


def _fields(instance: PortInstance) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in PortInstance.model_fields}

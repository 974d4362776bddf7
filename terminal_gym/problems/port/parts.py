"""The parts of a port instance: berths, blocks, calls, flows, and the conditions under which it is played."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from terminal_gym.base.limits import MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import IS_TIME, HandlingTime, Id, Model, Moment, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.live.instance import up_to
from terminal_gym.model.equipment import MachineIds
from terminal_gym.model.problem import Table

MAX_CONTAINERS, MAX_CALLS = 10**6, 10_000
# The ends of a flow that are not calls.
GATE, YARD = "gate", "yard"

Length = Annotated[float, Field(gt=0, strict=True)]


class Berth(Model):
    """A place for one ship, with its own quay cranes.

    Attributes:
        id: The berth's id.
        cranes: The ids of its quay cranes.
        length: The length of the longest ship that it takes. With None, it takes any ship.
    """

    id: Id
    cranes: MachineIds
    length: Length | None = None


class Block(Model):
    """A part of the yard, with its own yard cranes.

    Attributes:
        id: The block's id.
        capacity: The number of containers that it holds.
        cranes: The number of its yard cranes.
    """

    id: Id
    capacity: Annotated[int, whole(1, MAX_TIME)]
    cranes: Annotated[int, whole(1, MAX_MACHINES)] = 1

    @property
    def crane_ids(self) -> tuple[str, ...]:
        """The ids of its yard cranes, such as `Y1-1` and `Y1-2` for the block `Y1`."""
        return tuple(f"{self.id}-{number}" for number in range(1, self.cranes + 1))


class Call(Model):
    """One visit of a ship.

    Attributes:
        id: The call's id.
        arrival: The second at which the ship is expected.
        length: The ship's length. With None, it fits any berth.
    """

    id: Id
    arrival: Moment
    length: Length | None = None

    @model_validator(mode="after")
    def _not_a_reserved_name(self) -> Self:
        if self.id in (GATE, YARD):
            raise InputError(f"a call cannot be called {quote(self.id)}, which flows use for the {self.id}")
        return self

    def fits(self, berth: Berth) -> bool:
        """Return whether the berth is long enough for the ship."""
        return self.length is None or berth.length is None or self.length <= berth.length


class Flow(Model):
    """Containers that enter and leave the terminal in the same way. In a file, the two ends are `from` and `to`.

    Attributes:
        origin: The id of the call that brings them, "gate" for road trucks, or "yard" for stock at time 0.
        destination: The id of the call that takes them away, "gate" for road trucks, or "yard" if they stay.
        count: The number of containers. At the gate, each has its own truck.
        id: For a flow of one, the container's own id.
        block: For stock, the block in which it stands.
        delivered: For a flow from the gate, the second at which its trucks come.
        collected: For a flow to the gate, the second at which its trucks come.
    """

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    count: Annotated[int, whole(1, MAX_CONTAINERS)] = 1
    id: Id | None = None
    block: Id | None = None
    delivered: Moment | None = None
    collected: Moment | None = None

    @model_validator(mode="after")
    def _has_the_fields_of_its_ends(self) -> Self:
        for name, value, needed, kind in (
            ("block", self.block, self.origin == YARD, 'from "yard"'),
            ("delivered", self.delivered, self.origin == GATE, 'from "gate"'),
            ("collected", self.collected, self.destination == GATE, 'to "gate"'),
        ):
            if needed != (value is not None):
                raise InputError(f"a flow {kind} needs {name}" if needed else f"only a flow {kind} has {name}")
        if self.id is not None and self.count > 1:
            raise InputError(f"only a flow of one container has an id, and this one has {self.count:,}")
        return self


class Cycles(Model):
    """The seconds that each container's four crane cycles really take, in the order of the containers."""

    discharge: tuple[HandlingTime, ...]
    stack: tuple[HandlingTime, ...]
    retrieve: tuple[HandlingTime, ...]
    load: tuple[HandlingTime, ...]

    @classmethod
    def of(cls, rows: Iterable[Table]) -> "Cycles":
        """Return the cycles in four arrays of times that are known to be valid."""
        fields: dict[str, Any] = {name: tuple(row.tolist()) for name, row in zip(CYCLES, rows, strict=True)}
        return cls.model_construct(**fields)


class PortConditions(Model):
    """How far the work departs from the plan. With None or 0, a condition has no effect.

    Attributes:
        noise: From 0 to 1. Each crane cycle is multiplied by a uniform factor from 1 − `noise` to 1 + `noise`.
        congestion: From 0 to 10. A trip's time is multiplied by 1 + `congestion` × the fraction of the other vehicles
            that are moving when it begins.
        time_between_breakdowns: A crane's or a vehicle's mean seconds from a repair to its next breakdown.
        repair_time: The mean seconds of a repair. None stands for 300.
        arrival_spread: A ship comes within this many seconds of its expected arrival, and never before time 0.
    """

    noise: Annotated[float, up_to(1)] | None = None
    congestion: Annotated[float, up_to(10)] | None = None
    time_between_breakdowns: Annotated[float, up_to(MAX_TIME), IS_TIME] | None = None
    repair_time: Annotated[float, up_to(MAX_TIME), IS_TIME] | None = None
    arrival_spread: Annotated[float, up_to(MAX_TIME), IS_TIME] | None = None


CONDITIONS = tuple(PortConditions.model_fields)
CYCLES = tuple(Cycles.model_fields)

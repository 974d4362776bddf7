"""A plan as a result stores it: one call for each ship in `operations`, and the trailers' routes in `loops`."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import ConfigDict, model_validator

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.base.schema import Id, Model, whole
from terminal_gym.errors import InputError
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.mixed_cross.instance import NUDGE, MixedCrossInstance, Ship

# Zero and negative counts are read without error, so that the checker can name the rule that they break.
Count = Annotated[int, whole(-MAX_TIME, MAX_TIME)]


class Call(Operation):
    """A ship's stay at a berth, with its equipment."""

    quay_cranes: Count
    inbound_blocks: tuple[Id, ...] = ()
    outbound_blocks: tuple[Id, ...] = ()


class Loop(Model):
    """A route that `trailers` trailers drive `trips` times in all.

    The loop takes containers from the ship `unloads` to `inbound_block`, and from `outbound_block` to the ship `loads`.
    A one-way loop has only one of these two halves.
    """

    model_config = ConfigDict(extra="allow")

    unloads: Id | None = None
    inbound_block: Id | None = None
    outbound_block: Id | None = None
    loads: Id | None = None
    trips: Count
    trailers: Count

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for ship, block in (("unloads", "inbound_block"), ("loads", "outbound_block")):
            if (getattr(self, ship) is None) != (getattr(self, block) is None):
                raise InputError(f"give both {ship} and {block}, or neither")
        if not self.ships:
            raise InputError("names no ship; give unloads, loads or both")
        return self

    @property
    def ships(self) -> list[str]:
        return [ship for ship in (self.unloads, self.loads) if ship is not None]

    @property
    def kind(self) -> Literal["mixed", "cross", "one_way"]:
        return "one_way" if len(self.ships) == 1 else "mixed" if self.unloads == self.loads else "cross"


class Leg(NamedTuple):
    """A drive between two places, with or without a container."""

    origin: str
    destination: str
    loaded: bool


def legs(loop: Loop, berth_of: Mapping[str, str]) -> list[Leg]:
    """Return the legs of one trip, from a berth and back to it. `berth_of` maps a ship's id to its berth."""
    first, last = berth_of[loop.ships[0]], berth_of[loop.ships[-1]]
    if loop.outbound_block is None:
        return [Leg(first, str(loop.inbound_block), True), Leg(str(loop.inbound_block), first, False)]
    if loop.inbound_block is None:
        return [Leg(last, loop.outbound_block, False), Leg(loop.outbound_block, last, True)]
    return [
        Leg(first, loop.inbound_block, True),
        Leg(loop.inbound_block, loop.outbound_block, False),
        Leg(loop.outbound_block, last, True),
        Leg(last, first, False),
    ]


class Plan(Model):
    """A result's calls and loops, parsed and typed."""

    operations: tuple[Call, ...]
    loops: tuple[Loop, ...]

    @classmethod
    def of(cls, result: Result) -> Self:
        """Read the plan from a result, or raise InputError if it is malformed."""
        return cls.from_dict(result.model_dump(include={"operations", "loops"}))

    @property
    def berth_of(self) -> dict[str, str]:
        return {call.job: call.resource for call in self.operations}


def call_of(
    instance: MixedCrossInstance, ship: Ship, berth: str, cranes: int, inbound: Iterable[str], outbound: Iterable[str]
) -> Operation:
    """Return the operation for a ship's call, with its stay rounded up to a whole second."""
    end = math.ceil(instance.stay(ship, cranes) / NUDGE)
    equipment = {"quay_cranes": cranes, "inbound_blocks": list(inbound), "outbound_blocks": list(outbound)}
    return Operation.from_dict(
        {"job": ship.id, "stage": "berth", "resource": berth, "start": 0, "end": end} | equipment
    )


def as_result(instance: MixedCrossInstance, calls: Iterable[Operation], loops: Iterable[Loop], cost: float) -> Result:
    # The cost is rounded, so that equal plans have equal objectives in whatever order their terms were summed.
    return Result.of(instance, calls, round(cost, 6), loops=[loop.to_dict() for loop in loops])

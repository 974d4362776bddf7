"""The AGV-loading instance: export containers, and the three kinds of machine that take them aboard."""

import warnings
from functools import cached_property
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_HORIZON, MAX_JOBS
from terminal_gym.base.schema import HandlingTime, Id, Model, Time, counted, require_unique
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import Fleet, MachineIds, TimeTable, fleet_ids, require_known_places, require_time
from terminal_gym.model.instance import Instance


class Container(Model):
    id: Id
    crane: Id
    block: Id
    quay_time: HandlingTime
    yard_time: HandlingTime


class AgvLoadingInstance(Instance):
    problem: Literal["agv_loading"]
    cranes: MachineIds
    blocks: Annotated[tuple[Id, ...], counted("blocks", MAX_BAYS)]
    block_travel: Time
    agvs: Fleet
    yard_cranes: Fleet
    travel: TimeTable
    containers: Annotated[tuple[Container, ...], counted("containers", MAX_JOBS)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("cranes", self.cranes)
        require_unique("blocks", self.blocks)
        require_unique("containers", (container.id for container in self.containers))
        for position, container in enumerate(self.containers):
            for field, known in (("crane", self.crane_index), ("block", self.block_index)):
                if (name := getattr(container, field)) not in known:
                    raise InputError(
                        f"containers[{position}].{field} (id {quote(container.id)}): unknown {field} {quote(name)}"
                    )
        self._check_travel()
        # The other times of a schedule add up to far less than the other half.
        if self.block_travel * len(self.blocks) * len(self.containers) > MAX_HORIZON // 2:
            raise InputError("block_travel: the yard cranes' travel could overflow; use a larger unit of time")
        return self

    def _check_travel(self) -> None:
        cranes, blocks = self.crane_index, self.block_index
        require_known_places("travel", self.travel, cranes | blocks)
        for origin, row in self.travel.items():
            for destination, time in row.items():
                outward = origin in cranes and destination in blocks
                inward = origin in blocks and destination in cranes and not self._shares_ids
                if not (outward or inward or (origin == destination and time == 0)):
                    raise InputError(f"travel: {quote(origin)} to {quote(destination)} is not a crane to a block")
        unequal = []
        for crane, block in product(self.busy_cranes, self.busy_blocks):
            if self._shares_ids and block not in self.travel.get(crane, ()):
                raise InputError(f"travel: missing time from crane {quote(crane)} to block {quote(block)}")
            time = require_time("travel", self.travel, crane, block)
            if not self._shares_ids and time != require_time("travel", self.travel, block, crane):
                unequal.append(f"{quote(crane)} to {quote(block)}")
        if unequal:
            warnings.warn(
                f"travel: the way back differs for {unequal[0]}; a crane's time to a block counts in both directions",
                stacklevel=2,
            )

    @cached_property
    def _shares_ids(self) -> bool:
        """Where cranes and blocks are both called 1, 2…, a row of `travel` can only be read as a crane's."""
        return not set(self.cranes).isdisjoint(self.blocks)

    @cached_property
    def crane_index(self) -> dict[str, int]:
        return {crane: index for index, crane in enumerate(self.cranes)}

    @cached_property
    def block_index(self) -> dict[str, int]:
        return {block: index for index, block in enumerate(self.blocks)}

    @cached_property
    def busy_cranes(self) -> tuple[str, ...]:
        """The quay cranes that have containers. Only they and the busy blocks need travel times."""
        return tuple(dict.fromkeys(container.crane for container in self.containers))

    @cached_property
    def busy_blocks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(container.block for container in self.containers))

    @cached_property
    def agv_ids(self) -> tuple[str, ...]:
        return fleet_ids(self.agvs, "AGV")

    @cached_property
    def yard_crane_ids(self) -> tuple[str, ...]:
        return fleet_ids(self.yard_cranes, "YC")

    def trip(self, container: Container) -> int:
        """An AGV's time with the container, from its block to its quay crane."""
        return self.empty_trip(container.crane, container.block)

    def empty_trip(self, crane: str, block: str) -> int:
        return require_time("travel", self.travel, crane, block)

    def yard_setup(self, previous: Container, container: Container) -> int:
        """A yard crane's time from handing over `previous` to reaching `container` in its stack."""
        distance = abs(self.block_index[previous.block] - self.block_index[container.block])
        return self.block_travel * distance + container.yard_time

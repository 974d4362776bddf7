"""The AGV-loading instance: export containers, and the three kinds of machine that take them aboard."""

from functools import cached_property
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_HORIZON, MAX_JOBS
from terminal_gym.base.schema import HandlingTime, Id, Model, Time, counted, require_unique
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import Fleet, MachineIds, TimeTable, fleet_ids, require_known_places, require_time
from terminal_gym.model.instance import Instance


class Container(Model):
    """An export container. Times are whole numbers in the instance's unit.

    Attributes:
        id: The container's id, which is unique in the instance.
        crane: The id of the quay crane that must load it.
        block: The id of the yard block in which it starts.
        quay_time: The time that the quay crane takes to load it, at least 1.
        yard_time: The time that a yard crane takes to fetch it, at least 1. The empty run out to it takes as long.
    """

    id: Id
    crane: Id
    block: Id
    quay_time: HandlingTime
    yard_time: HandlingTime


class AgvLoadingInstance(Instance):
    """A ship to be loaded by yard cranes, AGVs and quay cranes. Times are whole numbers in any one unit.

    Attributes:
        problem: Always "agv_loading".
        cranes: The ids of the quay cranes.
        blocks: The ids of the blocks, in their order along the yard.
        block_travel: The time that a yard crane takes from one block to the next.
        agvs: The ids of the AGVs, or their number.
        yard_cranes: The ids of the yard cranes, or their number.
        travel: The AGVs' travel times, as `{crane: {block: time}}` or `{block: {crane: time}}`. A time holds in both
            directions, loaded or empty. If both are given, the time under the crane is used.
        containers: The containers to load.
    """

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
        # Block moves may take half of the horizon, since all other times add up to far less than the other half.
        if self.block_travel * len(self.blocks) * len(self.containers) > MAX_HORIZON // 2:
            raise InputError("block_travel: the yard cranes' travel could overflow; use a larger unit of time")
        return self

    def _check_travel(self) -> None:
        """Require a time between every busy crane and busy block, and warn if the two directions differ."""
        cranes, blocks = self.crane_index, self.block_index
        require_known_places("travel", self.travel, cranes | blocks)
        for origin, row in self.travel.items():
            for destination, time in row.items():
                outward = origin in cranes and destination in blocks
                inward = origin in blocks and destination in cranes and not self._shares_ids
                if not (outward or inward or (origin == destination and time == 0)):
                    raise InputError(
                        f"travel: {quote(origin)} to {quote(destination)} does not join a crane and a block"
                    )
        unequal = []
        for crane, block in product(self.busy_cranes, self.busy_blocks):
            if self._shares_ids and block not in self.travel.get(crane, ()):
                raise InputError(f"travel: missing time from crane {quote(crane)} to block {quote(block)}")
            time = require_time("travel", self.travel, crane, block)
            if not self._shares_ids and time != require_time("travel", self.travel, block, crane):
                unequal.append(f"{quote(crane)} to {quote(block)}")
        if unequal:
            warn(f"travel: the return time differs for {unequal[0]}; the time under the crane is used both ways")

    @cached_property
    def _shares_ids(self) -> bool:
        """Whether a crane and a block share an id. If so, every outer key of `travel` is read as a crane."""
        return not set(self.cranes).isdisjoint(self.blocks)

    @cached_property
    def crane_index(self) -> dict[str, int]:
        """Each quay crane's position in `cranes`, by its id."""
        return {crane: index for index, crane in enumerate(self.cranes)}

    @cached_property
    def block_index(self) -> dict[str, int]:
        """Each block's position in `blocks`, by its id."""
        return {block: index for index, block in enumerate(self.blocks)}

    @cached_property
    def busy_cranes(self) -> tuple[str, ...]:
        """The ids of the quay cranes that have containers. Only they and the busy blocks need travel times."""
        return tuple(dict.fromkeys(container.crane for container in self.containers))

    @cached_property
    def busy_blocks(self) -> tuple[str, ...]:
        """The ids of the blocks that hold containers."""
        return tuple(dict.fromkeys(container.block for container in self.containers))

    @cached_property
    def agv_ids(self) -> tuple[str, ...]:
        """The ids of the AGVs. If `agvs` is a number, they are AGV1, AGV2 and so on."""
        return fleet_ids(self.agvs, "AGV")

    @cached_property
    def yard_crane_ids(self) -> tuple[str, ...]:
        """The ids of the yard cranes. If `yard_cranes` is a number, they are YC1, YC2 and so on."""
        return fleet_ids(self.yard_cranes, "YC")

    def trip(self, container: Container) -> int:
        """Return the time that an AGV takes to carry `container` from its block to its quay crane."""
        return self.empty_trip(container.crane, container.block)

    def empty_trip(self, crane: str, block: str) -> int:
        """Return an AGV's travel time from a quay crane to a block.

        Args:
            crane: The id of the quay crane.
            block: The id of the block.

        Returns:
            The time in the instance's unit.

        Raises:
            InputError: `travel` has no time for this pair.
        """
        return require_time("travel", self.travel, crane, block)

    def yard_setup(self, previous: Container, container: Container) -> int:
        """Return the time that a yard crane needs between two containers.

        Args:
            previous: The container that the yard crane has just handed over.
            container: The container that it fetches next.

        Returns:
            `block_travel` × the distance between the two blocks in `blocks`, plus the empty run out to `container`,
            which takes that container's `yard_time`.
        """
        distance = abs(self.block_index[previous.block] - self.block_index[container.block])
        return self.block_travel * distance + container.yard_time

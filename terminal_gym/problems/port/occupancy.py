"""How full the blocks are in a port schedule. A container holds its place from its reservation to its retrieve."""

from typing import NamedTuple

import numpy as np

from terminal_gym.model.problem import Table
from terminal_gym.problems.port.instance import NONE, PortInstance
from terminal_gym.problems.port.schedule import Schedule, order_by


class Occupancy(NamedTuple):
    """Every change in the number of places held, sorted by block and time. In one second, freed places come first.

    Attributes:
        stock: The number of containers in each block at time 0.
        container: The index of the container that takes or frees a place.
        block: The index of its block.
        time: The second of the change.
        change: 1 for a reservation, and -1 for a freed place.
        held: The number of places held in the block after the change.
        capacity: The block's capacity.
    """

    stock: Table
    container: Table
    block: Table
    time: Table
    change: Table
    held: Table
    capacity: Table

    @property
    def overflows(self) -> Table:
        """Whether each change is a reservation in a full block."""
        return (self.change == 1) & (self.held > self.capacity)

    @property
    def peak(self) -> int:
        """The most places held at once in the whole yard."""
        return int(self.stock.sum() + self.change[order_by(self.time, self.change)].cumsum().max(initial=0))


def occupancy_of(instance: PortInstance, schedule: Schedule, freed: Table | None = None) -> Occupancy:
    """Return the blocks' occupancy. Each container frees its place at `freed`, or else when its retrieve starts."""
    containers = instance.containers
    reserved = np.where(schedule.carry_in.has, schedule.carry_in.start, containers.delivered)
    enters, container = np.nonzero([schedule.retrieve.has, schedule.stack.has])
    time = np.array([schedule.retrieve.start if freed is None else freed, reserved])[enters, container]
    order = order_by(schedule.block[container], time, enters)
    container, time, change = container[order], time[order], 2 * enters[order] - 1
    block = schedule.block[container]
    stock = np.bincount(containers.block[containers.block != NONE], minlength=len(instance.blocks))
    running = change.cumsum()
    held = stock[block] + running - (running - change)[np.searchsorted(block, block)]
    return Occupancy(stock, container, block, time, change, held, _capacities(instance)[block])


def blocks_with_room(instance: PortInstance, occupancy: Occupancy, times: Table) -> Table:
    """Return the number of blocks that have room after all the changes at each of `times`."""
    held, capacity = occupancy.held, occupancy.capacity
    gained = (held < capacity).astype(np.int64) - (held - occupancy.change < capacity)
    order = np.argsort(occupancy.time, kind="stable")
    counts = np.append((occupancy.stock < _capacities(instance)).sum(), gained[order]).cumsum()
    return counts[np.searchsorted(occupancy.time[order], times, side="right")]


def _capacities(instance: PortInstance) -> Table:
    return np.array([block.capacity for block in instance.blocks])

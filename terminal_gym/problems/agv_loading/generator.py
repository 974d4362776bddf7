"""Samples instances from the paper's distributions.

The paper gives no distribution for the AGVs' travel times, so their default range covers the times in its example.
"""

from typing import Annotated

from pydantic import Field

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import Model, rising, whole
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.streams import handling_time, integer
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import LoadingState, Sizes

# Keeps the yard cranes' travel in any generated instance from overflowing.
_MAX_BLOCK_TRAVEL = 10**8

Machines = Annotated[int, whole(1, MAX_MACHINES)]
Range = Annotated[tuple[int, int], rising(1, MAX_TIME)]


class Settings(Model):
    """The generator's settings. A pair is the range of a uniform distribution, with both ends included.

    Attributes:
        containers: The number of containers. They are assigned to the quay cranes in rotation.
        agvs: The number of AGVs.
        cranes: The number of quay cranes.
        yard_cranes: The number of yard cranes.
        blocks: The number of blocks. Each container is put in a random block.
        quay_time: The time to load a container, sampled for each container.
        yard_time: The time to fetch a container, sampled for each container.
        travel: An AGV's travel time, sampled for each pair of a quay crane and a block.
        block_travel: The time that a yard crane takes from one block to the next.
        skew: If positive, the quay and yard times are log-normal with this sigma, and keep their ranges' means.
    """

    containers: Annotated[int, whole(1, MAX_JOBS)]
    agvs: Machines
    cranes: Machines
    yard_cranes: Machines
    blocks: Annotated[int, whole(1, MAX_BAYS)]
    quay_time: Range = (30, 180)
    yard_time: Range = (60, 140)
    travel: Range = (40, 120)
    block_travel: Annotated[int, whole(0, _MAX_BLOCK_TRAVEL)] = 40
    skew: Annotated[float, Field(ge=0, le=2)] = 0.0


def sizes(settings: Settings) -> Sizes:
    """Return the table sizes that any instance with these settings needs."""
    return Sizes(settings.containers, settings.cranes, settings.blocks, settings.yard_cranes, settings.agvs)


@kernel
def draw(state: LoadingState, settings: Table, stream: Table) -> None:
    """Sample an instance into `state`.

    The containers are sampled first, so that with the same seed they keep their blocks and times when the number of
    machines changes.
    """
    terminal = state.terminal
    terminal.containers, terminal.cranes, terminal.blocks = settings.containers, settings.cranes, settings.blocks
    terminal.yard_cranes, terminal.agvs = settings.yard_cranes, settings.agvs
    terminal.block_travel = settings.block_travel
    for index in range(settings.containers):
        container = state.containers[index]
        container.crane = index % settings.cranes
        container.block = integer(stream, 0, settings.blocks - 1)
        container.quay_time = handling_time(stream, settings.quay_time[0], settings.quay_time[1], settings.skew)
        container.yard_time = handling_time(stream, settings.yard_time[0], settings.yard_time[1], settings.skew)
    for crane in range(settings.cranes):
        for block in range(settings.blocks):
            state.empty_trips[crane, block] = integer(stream, settings.travel[0], settings.travel[1])
    for index in range(settings.containers):
        container = state.containers[index]
        container.trip = state.empty_trips[container.crane, container.block]

"""Draws ships with the paper's distributions. The AGVs' travel times, which it leaves open, span its example's."""

from typing import Annotated

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import Model, rising, whole
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.streams import integer
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.state import LoadingState, Sizes

# Keeps the yard cranes' travel in any drawn instance from overflowing.
_MAX_BLOCK_TRAVEL = 10**8

Machines = Annotated[int, whole(1, MAX_MACHINES)]
Range = Annotated[tuple[int, int], rising(1, MAX_TIME)]


class Settings(Model):
    containers: Annotated[int, whole(1, MAX_JOBS)]
    agvs: Machines
    cranes: Machines
    yard_cranes: Machines
    blocks: Annotated[int, whole(1, MAX_BAYS)]
    quay_time: Range = (30, 180)
    yard_time: Range = (60, 140)
    travel: Range = (40, 120)
    block_travel: Annotated[int, whole(0, _MAX_BLOCK_TRAVEL)] = 40


def sizes(settings: Settings) -> Sizes:
    return Sizes(settings.containers, settings.cranes, settings.blocks, settings.yard_cranes, settings.agvs)


@kernel
def draw(state: LoadingState, settings: Table, stream: Table) -> None:
    """Containers come first, so that under one seed they keep their blocks and times whatever the equipment."""
    terminal = state.terminal
    terminal.containers, terminal.cranes, terminal.blocks = settings.containers, settings.cranes, settings.blocks
    terminal.yard_cranes, terminal.agvs = settings.yard_cranes, settings.agvs
    terminal.block_travel = settings.block_travel
    for index in range(settings.containers):
        container = state.containers[index]
        container.crane = index % settings.cranes
        container.block = integer(stream, 0, settings.blocks - 1)
        container.quay_time = integer(stream, settings.quay_time[0], settings.quay_time[1])
        container.yard_time = integer(stream, settings.yard_time[0], settings.yard_time[1])
    for crane in range(settings.cranes):
        for block in range(settings.blocks):
            state.empty_trips[crane, block] = integer(stream, settings.travel[0], settings.travel[1])
    for index in range(settings.containers):
        container = state.containers[index]
        container.trip = state.empty_trips[container.crane, container.block]

"""The tables of a live AGV-loading episode. The planning form's `load` and `draw` fill the first three."""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.live import state as live_state
from terminal_gym.live.problem import Names
from terminal_gym.live.state import CARRY, FETCH, MOVE
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.state import Sizes

TERMINAL = record("containers cranes blocks yard_cranes agvs block_travel")
CONTAINER = record(counts="crane block quay_time yard_time trip", flags="in_yard")
# `supplied_until` is when the containers that are on their way to it will have been loaded, and `finish` when all will.
CRANE = record("work_in_yard supplied_until finish", reals="slack")
# `approach` is the mean empty trip to it, and `reached_at` when the first AGV but the deciding one could be there.
BLOCK = record("work_left approach reached_at", reals="surplus left shared", counts="yard_cranes")


class LiveLoadingState(NamedTuple):
    terminal: Table  # ()
    containers: Table
    empty_trips: Table  # (cranes, blocks)
    cranes: Table
    blocks: Table
    sim: Table
    stages: Table
    machines: Table
    hidden: Table
    work: Table
    candidates: Table


def live_sizes(sizes: Sizes) -> Sizes:
    """With the row for waiting."""
    return sizes._replace(rows=sizes.rows + 1)


def allocate(sizes: Sizes) -> LiveLoadingState:
    return LiveLoadingState(
        terminal=np.zeros((), TERMINAL),
        containers=np.zeros(sizes.rows - 1, CONTAINER),
        empty_trips=np.zeros((sizes.cranes, sizes.blocks), np.int64),
        cranes=np.zeros(sizes.cranes, CRANE),
        blocks=np.zeros(sizes.blocks, BLOCK),
        **live_state.allocate(sizes.rows - 1, 3, sizes.cranes + sizes.agvs + sizes.yard_cranes, sizes.rows),
    )


def names(instance: AgvLoadingInstance) -> Names:
    return Names(
        instance.containers, {"quay": instance.cranes, "agv": instance.agv_ids, "yard": instance.yard_crane_ids}
    )


def describe(instance: AgvLoadingInstance, state: LiveLoadingState, row: int) -> str:
    container = instance.containers[state.candidates[row]["job"]]
    verb = ("loads", "carries", "fetches")[state.machines[state.sim["deciding"]]["stage"]]
    return f"{verb} container {container.id} from {container.block} for {container.crane}"


def location(instance: AgvLoadingInstance, state: LiveLoadingState, index: int) -> str | None:
    action, container = state.machines[index]["action"], instance.containers[state.machines[index]["job"]]
    return {MOVE: container.block, FETCH: container.block, CARRY: container.crane}.get(action)

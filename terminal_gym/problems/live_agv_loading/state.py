"""The tables of a stochastic AGV-loading episode."""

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
CRANE = record(
    "work_in_yard",  # the quay time of its containers that no yard crane has taken yet
    "supplied_until",  # when the containers that are on their way to it will have been loaded
    "finish",  # when all its containers will have been loaded
    reals="slack",  # the feature `crane_slack`
)
BLOCK = record(
    "work_left",  # the yard cranes' time for its containers that none has taken yet
    "approach",  # the mean empty trip to it
    "reached_at",  # when the first AGV other than the deciding one could be there
    reals="surplus left shared",  # the features `block_surplus`, `block_left` and `block_shared`
    counts="yard_cranes",  # how many are in it, not counting the deciding one
)


class LiveLoadingState(NamedTuple):
    """The deterministic problem's `load` and `draw` fill the first three tables. live/state.py has the last six."""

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
    """Add room for the action of waiting to the deterministic problem's sizes."""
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
    """Return the instance's containers and machines, in the order of the state's tables."""
    return Names(
        instance.containers, {"quay": instance.cranes, "agv": instance.agv_ids, "yard": instance.yard_crane_ids}
    )


def describe(instance: AgvLoadingInstance, state: LiveLoadingState, row: int) -> str:
    """Say what a candidate action would have the deciding machine do."""
    container = instance.containers[state.candidates[row]["job"]]
    verb = ("loads", "carries", "fetches")[state.machines[state.sim["deciding"]]["stage"]]
    return f"{verb} container {container.id} from {container.block} for {container.crane}"


def location(instance: AgvLoadingInstance, state: LiveLoadingState, index: int) -> str | None:
    """Return the id of the place to which a machine's action takes it, or None."""
    action, container = state.machines[index]["action"], instance.containers[state.machines[index]["job"]]
    return {MOVE: container.block, FETCH: container.block, CARRY: container.crane}.get(action)

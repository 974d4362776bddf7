"""The tables of an AGV-loading episode, and the way between them and instances and results."""

from itertools import product
from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance

NONE = -1
NEVER = 2**62
# What the rows on offer are.
CONTAINERS, YARD_CRANES, AGVS, LIFTS = range(4)


TERMINAL = record(
    "containers cranes blocks yard_cranes agvs block_travel",
    "dispatched makespan",
    "choosing rows container yard_crane",  # the turn, and what has been chosen in it
    "total_time",  # of all lifts, trips and fetches
    "yard_work agv_work",  # the least that the containers still in the yard need
    "longest_fetch longest_approach shortest_tail shortest_lift",
    "quay_level yard_level agv_level bound",  # the least makespan that each kind of machine allows
)
CONTAINER = record(
    "crane block quay_time yard_time trip",
    "yard_crane agv turn",  # NONE in the yard; `turn` counts the dispatches before its own
    "fetched_from handed_over lifted_at",  # the starts of its three stages
)
CRANE = record("free_at", "work_left", "in_yard")
BLOCK = record("approach", "work_left", "yard_cranes", "yard_crane", "agv")  # the last two are the handiest
YARD_CRANE = record("free_at", "block")  # an unused machine is nowhere, and can start anywhere
AGV = record("free_at", "crane", "load")  # with a load, `free_at` is its arrival at the quay


class Sizes(NamedTuple):
    rows: int
    cranes: int
    blocks: int
    yard_cranes: int
    agvs: int


class LoadingState(NamedTuple):
    """Times are in the instance's unit."""

    terminal: Table  # ()
    containers: Table  # (rows,)
    cranes: Table  # (cranes,)
    blocks: Table  # (blocks,)
    yard_cranes: Table  # (yard_cranes,)
    agvs: Table  # (agvs,)
    empty_trips: Table  # (cranes, blocks)
    in_yard: Table  # (rows,), the containers not yet dispatched, in the instance's order
    candidates: Table  # (rows,), the machines or lifts on offer


def sizes(instance: AgvLoadingInstance) -> Sizes:
    # No turn has more rows than there are containers, since unused machines share one.
    return Sizes(
        rows=len(instance.containers),
        cranes=len(instance.cranes),
        blocks=len(instance.blocks),
        yard_cranes=len(instance.yard_crane_ids),
        agvs=len(instance.agv_ids),
    )


def allocate(sizes: Sizes) -> LoadingState:
    return LoadingState(
        terminal=np.zeros((), TERMINAL),
        containers=np.zeros(sizes.rows, CONTAINER),
        cranes=np.zeros(sizes.cranes, CRANE),
        blocks=np.zeros(sizes.blocks, BLOCK),
        yard_cranes=np.zeros(sizes.yard_cranes, YARD_CRANE),
        agvs=np.zeros(sizes.agvs, AGV),
        empty_trips=np.zeros((sizes.cranes, sizes.blocks), np.int64),
        in_yard=np.zeros(sizes.rows, np.int32),
        candidates=np.zeros(sizes.rows, np.int32),
    )


_GIVEN = ["crane", "block", "quay_time", "yard_time", "trip"]


def load(instance: AgvLoadingInstance, state: LoadingState) -> None:
    for field, count in zip(("containers", *Sizes._fields[1:]), sizes(instance), strict=True):
        state.terminal[field] = count
    state.terminal["block_travel"] = instance.block_travel
    cranes, blocks = instance.crane_index, instance.block_index
    state.containers[_GIVEN][: len(instance.containers)] = [
        (cranes[one.crane], blocks[one.block], one.quay_time, one.yard_time, instance.trip(one))
        for one in instance.containers
    ]
    for crane, block in product(instance.busy_cranes, instance.busy_blocks):
        state.empty_trips[cranes[crane], blocks[block]] = instance.empty_trip(crane, block)


def sampled_instance(state: LoadingState, name: str) -> AgvLoadingInstance:
    terminal = state.terminal
    cranes = [f"QC{index + 1}" for index in range(terminal["cranes"])]
    blocks = [f"B{index + 1}" for index in range(terminal["blocks"])]
    containers = state.containers[_GIVEN][: terminal["containers"]].tolist()
    return AgvLoadingInstance.from_dict(
        {
            "format": AgvLoadingInstance.newest_format,
            "problem": "agv_loading",
            "name": name,
            "cranes": cranes,
            "blocks": blocks,
            **{field: int(terminal[field]) for field in ("block_travel", "agvs", "yard_cranes")},
            "travel": {
                crane: dict(zip(blocks, times, strict=False))
                for crane, times in zip(cranes, state.empty_trips.tolist(), strict=False)
            },
            "containers": [
                {"id": number, "crane": cranes[crane], "block": blocks[block], "quay_time": lift, "yard_time": fetch}
                for number, (crane, block, lift, fetch, _) in enumerate(containers, start=1)
            ],
        }
    )


def result(instance: AgvLoadingInstance, state: LoadingState) -> Result:
    """In the order of dispatch. A container that is still on its AGV has only its yard operation."""
    placements = state.containers[["turn", "yard_crane", "agv", "fetched_from", "handed_over", "lifted_at"]].tolist()
    dispatched = sorted((*row, index) for index, row in enumerate(placements[: len(instance.containers)]))
    operations = []
    for turn, yard_crane, agv, fetched_from, handed_over, lifted_at, index in dispatched:
        if turn == NONE:
            continue
        container = instance.containers[index]
        stages = [("yard", instance.yard_crane_ids[yard_crane], fetched_from, handed_over)]
        if lifted_at != NONE:
            stages.append(("agv", instance.agv_ids[agv], handed_over, lifted_at))
            stages.append(("quay", container.crane, lifted_at, lifted_at + container.quay_time))
        operations += [
            Operation(job=container.id, stage=stage, resource=machine, start=start, end=end)
            for stage, machine, start, end in stages
        ]
    return Result.of(instance, operations, state.terminal["makespan"])


def describe(instance: AgvLoadingInstance, state: LoadingState, row: int) -> str:
    choosing, candidate = state.terminal["choosing"], state.candidates[row]
    if choosing == CONTAINERS:
        container = instance.containers[state.in_yard[row]]
        return f"send container {container.id} from {container.block} to {container.crane}"
    container = instance.containers[state.terminal["container"]]
    if choosing == YARD_CRANES:
        return f"{instance.yard_crane_ids[candidate]} fetches container {container.id}"
    if choosing == AGVS:
        return f"{instance.agv_ids[candidate]} carries container {container.id}"
    if candidate == NONE:
        return f"{container.crane} waits for a later container"
    return f"{container.crane} loads container {instance.containers[candidate].id}"

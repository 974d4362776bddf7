"""The state of an AGV-loading episode, and its conversion from and to instances and results."""

from itertools import product
from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result, known_operation
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance

NONE = -1
NEVER = 2**62
# The decision stages, which say what the candidate actions are. Their order is that of the context's `choosing_…`.
CONTAINERS, YARD_CRANES, AGVS, LIFTS = range(4)


TERMINAL = record(
    "containers cranes blocks yard_cranes agvs block_travel",
    "dispatched makespan",
    "choosing rows",  # the decision stage, and its number of legal actions
    "container yard_crane",  # the choices made so far for the current dispatch
    "total_time",  # the sum of all lifts, trips and fetches
    "yard_work agv_work",  # the least machine time that the containers still in the yard need
    "longest_fetch longest_approach shortest_tail shortest_lift",  # over all containers; a tail is trip plus lift
    "quay_finish yard_finish agv_finish bound",  # the least makespan that each kind of machine allows
)
CONTAINER = record(
    "crane block quay_time yard_time trip",
    "yard_crane agv dispatch_rank",  # NONE while in the yard; the rank counts the earlier dispatches
    "fetched_from handed_over lifted_at",  # when its yard, AGV and quay operations start
)
CRANE = record(
    "free_at",
    "work_left",  # the quay time of its containers that are not loaded yet
    "in_yard",  # how many of its containers are still in the yard
)
BLOCK = record(
    "approach",  # the shortest empty trip to it from a quay crane that has containers
    "work_left",  # twice the yard time of each container still in it, for the run out and the run back
    "yard_cranes",  # how many stand in it
    "default_yard_crane default_agv",  # the machines that look-ahead estimates assume: see estimates.py
)
# An unused machine has NONE for its `block` or `crane`, and can start anywhere.
YARD_CRANE = record("free_at", "block")
# `crane` is where the AGV last went. While `load` is a container, `free_at` is the time of arrival there.
AGV = record("free_at", "crane", "load")


class Sizes(NamedTuple):
    """The lengths of the state's tables. `rows` is the number of containers, which also bounds the candidates."""

    rows: int
    cranes: int
    blocks: int
    yard_cranes: int
    agvs: int


class LoadingState(NamedTuple):
    """The arrays that hold one instance and one episode on it. Times are in the instance's unit."""

    terminal: Table  # ()
    containers: Table  # (rows,)
    cranes: Table  # (cranes,)
    blocks: Table  # (blocks,)
    yard_cranes: Table  # (yard_cranes,)
    agvs: Table  # (agvs,)
    empty_trips: Table  # (cranes, blocks)
    in_yard: Table  # (rows,), the containers not yet dispatched, in the instance's order
    candidates: Table  # (rows,), the machine or container of each legal action; not used in the container stage


def sizes(instance: AgvLoadingInstance) -> Sizes:
    """Return the table sizes that an instance needs."""
    # No stage has more candidates than there are containers, since all unused machines count as one.
    return Sizes(
        rows=len(instance.containers),
        cranes=len(instance.cranes),
        blocks=len(instance.blocks),
        yard_cranes=len(instance.yard_crane_ids),
        agvs=len(instance.agv_ids),
    )


def allocate(sizes: Sizes) -> LoadingState:
    """Return a zeroed state of these sizes."""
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


# The fields of a container that come from the instance.
_INSTANCE_FIELDS = ["crane", "block", "quay_time", "yard_time", "trip"]


def load(instance: AgvLoadingInstance, state: LoadingState) -> None:
    """Write an instance into `state`, whose tables may be larger than the instance needs."""
    for field, count in zip(("containers", *Sizes._fields[1:]), sizes(instance), strict=True):
        state.terminal[field] = count
    state.terminal["block_travel"] = instance.block_travel
    cranes, blocks = instance.crane_index, instance.block_index
    state.containers[_INSTANCE_FIELDS][: len(instance.containers)] = [
        (cranes[job.crane], blocks[job.block], job.quay_time, job.yard_time, instance.trip(job))
        for job in instance.containers
    ]
    for crane, block in product(instance.busy_cranes, instance.busy_blocks):
        state.empty_trips[cranes[crane], blocks[block]] = instance.empty_trip(crane, block)


def sampled_instance(state: LoadingState, name: str) -> AgvLoadingInstance:
    """Return the instance that the generator has sampled into `state`, under the given name."""
    terminal = state.terminal
    cranes = [f"QC{index + 1}" for index in range(terminal["cranes"])]
    blocks = [f"B{index + 1}" for index in range(terminal["blocks"])]
    containers = state.containers[_INSTANCE_FIELDS][: terminal["containers"]].tolist()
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
    """Return the schedule so far, in the order of dispatch.

    A container that is still on its AGV has only its yard operation.
    """
    placements = state.containers[
        ["dispatch_rank", "yard_crane", "agv", "fetched_from", "handed_over", "lifted_at"]
    ].tolist()
    dispatched = sorted((*row, index) for index, row in enumerate(placements[: len(instance.containers)]))
    operations = []
    for rank, yard_crane, agv, fetched_from, handed_over, lifted_at, index in dispatched:
        if rank == NONE:
            continue
        container = instance.containers[index]
        stages = [("yard", instance.yard_crane_ids[yard_crane], fetched_from, handed_over)]
        if lifted_at != NONE:
            stages.append(("agv", instance.agv_ids[agv], handed_over, lifted_at))
            stages.append(("quay", container.crane, lifted_at, lifted_at + container.quay_time))
        operations += [known_operation(container.id, *stage) for stage in stages]
    return Result.of(instance, operations, state.terminal["makespan"])


def describe(instance: AgvLoadingInstance, state: LoadingState, row: int) -> str:
    """Say what the candidate action in `row` does, with the instance's own ids."""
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

"""The tables of an unloading episode, and the way between them and instances and results.

They extend those of quay-crane scheduling, so that its kernels run the quay side here too.
"""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane import state as quay
from terminal_gym.problems.unloading import robust
from terminal_gym.problems.unloading.instance import UnloadingInstance

NONE = -1
# What a move does: a crane begins a task, hands a container to a truck, or a yard crane stacks it.
BEGIN, HAND_OVER, STACK = range(3)
# What the rows on offer are.
TASKS, CONTAINERS, TRUCKS, YARD_CRANES = range(4)
TIME_NAMES = ("quay_time", "truck_time", "yard_time")


VESSEL = record(
    "containers trucks yard_cranes cases minimax",
    "moves",  # made so far
    "stacked_by",  # the makespan so far
    "clock",  # the latest hand-over so far
    "deadlines",  # cranes at work in a window that closes
    "choosing",
    "truck_load",  # the trucks' time in all: their work, and their waits so far
    "yard_load",  # the same for the yard cranes
    "set_ups_left",
    "least_tail longest_way_back",
    "objective",  # 0 until the end
    base=quay.VESSEL,
    reals="p unit mean_trip mean_set_up",
)
TASK = record("first_container", "end_container", base=quay.TASK)
CRANE = record(
    "task",  # NONE while idle; `free_at` is then its real end, and otherwise the earliest that it can be
    "container",
    "lifted_at",  # from when that container can be handed over
    "blockers",  # unfinished tasks that must end before this crane's starts
    "begun",  # the move that began its task
    "deadline",
    base=quay.CRANE,
)
TIMES = record(*TIME_NAMES)
CONTAINER = record(*TIME_NAMES, "block", "worst_excess", "lift", "hand_over", "set_down")
CASE = record("makespan", "best")
TRUCK = record("container", "back_at")  # while loaded, the earliest that it can be back
YARD_CRANE = record("block", "free_at", reals="work_left")
MOVE = np.dtype([("kind", "i4"), ("job", "i4"), ("holder", "i4"), ("machine", "i4")])
CANDIDATE = record("kind", "holder", "machine", base=quay.CANDIDATE)


class Sizes(NamedTuple):
    rows: int
    tasks: int
    links: int
    cranes: int
    windows: int
    bays: int
    containers: int
    trucks: int
    yard_cranes: int
    blocks: int
    cases: int


class UnloadingState(NamedTuple):
    """Containers are listed task by task. Each fleet's second half holds a copy while a choice is tried out."""

    vessel: Table  # ()
    tasks: Table  # (tasks,)
    links: Table  # (links,)
    cranes: Table  # (2 × cranes,)
    windows: Table  # (windows,)
    clear_at: Table  # (cranes, bays + 1)
    bays: Table  # (bays + 2,)
    ready: Table  # (rows,)
    candidates: Table  # (rows,)
    containers: Table  # (containers,), with the times of the case in hand
    times: Table  # (cases, containers): the nominal times, then each scenario's
    cases: Table  # (cases,)
    trucks: Table  # (2 × trucks,)
    yard_cranes: Table  # (2 × yard_cranes,)
    serves: Table  # (blocks, yard_cranes), a crane's part of a block's work: 0 if it does not serve the block
    set_up: Table  # (blocks, blocks)
    moves: Table  # (tasks + 2 × containers,), the plan so far. For BEGIN, `machine` is the window


def sizes(instance: UnloadingInstance) -> Sizes:
    cranes, trucks, yard_cranes = len(instance.cranes), len(instance.truck_ids), len(instance.yard_fleet)
    return Sizes(
        rows=most_rows(rail.count_chains(instance), cranes, trucks, yard_cranes),
        tasks=len(instance.tasks),
        links=rail.count_links(instance),
        cranes=cranes,
        windows=rail.count_windows(instance),
        bays=instance.bays,
        containers=len(instance.containers),
        trucks=trucks,
        yard_cranes=yard_cranes,
        blocks=len(instance.blocks) if yard_cranes else 0,
        cases=len(instance.given_bests),
    )


def most_rows(ready_tasks: int, cranes: int, trucks: int, yard_cranes: int) -> int:
    return max(ready_tasks + 1, cranes + trucks * bool(yard_cranes), trucks, yard_cranes)


def allocate(sizes: Sizes) -> UnloadingState:
    return UnloadingState(
        vessel=np.zeros((), VESSEL),
        tasks=np.zeros(sizes.tasks, TASK),
        links=np.zeros(sizes.links, rail.LINK),
        cranes=np.zeros(2 * sizes.cranes, CRANE),
        windows=np.zeros(sizes.windows, rail.WINDOW),
        clear_at=np.zeros((sizes.cranes, sizes.bays + 1), np.int64),
        bays=np.zeros(sizes.bays + 2, quay.BAY),
        ready=np.zeros(sizes.rows, np.int32),
        candidates=np.zeros(sizes.rows, CANDIDATE),
        containers=np.zeros(sizes.containers, CONTAINER),
        times=np.zeros((sizes.cases, sizes.containers), TIMES),
        cases=np.zeros(sizes.cases, CASE),
        trucks=np.zeros(2 * sizes.trucks, TRUCK),
        yard_cranes=np.zeros(2 * sizes.yard_cranes, YARD_CRANE),
        serves=np.zeros((sizes.blocks, sizes.yard_cranes)),
        set_up=np.zeros((sizes.blocks, sizes.blocks), np.int64),
        moves=np.zeros(sizes.tasks + 2 * sizes.containers, MOVE),
    )


def load(instance: UnloadingInstance, state: UnloadingState) -> None:
    rail.load(instance, state)
    vessel, containers, fleet = state.vessel, instance.in_task_order, instance.yard_fleet
    vessel["containers"], vessel["trucks"], vessel["yard_cranes"] = len(containers), len(instance.truck_ids), len(fleet)
    vessel["cases"], vessel["minimax"], vessel["p"] = len(instance.given_bests), instance.minimax, instance.tolerance
    tasks, cuts = state.tasks[: len(instance.tasks)], instance.task_cuts
    tasks["first_container"], tasks["end_container"] = cuts[:-1], cuts[1:]
    for case, listed in enumerate([containers, *(scenario.containers for scenario in instance.scenarios or ())]):
        times = {one.id: (one.quay_time, one.truck_time, one.yard_time) for one in listed}
        state.times[case, : len(containers)] = [times[container.id] for container in containers]
        state.cases["best"][case] = instance.given_bests[case] or 0
    if fleet:
        blocks = {block: index for index, block in enumerate(instance.blocks)}
        state.containers["block"][: len(containers)] = [blocks[container.block or ""] for container in containers]
        state.set_up[: len(blocks), : len(blocks)] = [[instance.setup_time(a, b) for b in blocks] for a in blocks]
        serves = np.array([np.isin(instance.blocks, crane.blocks) for crane in fleet]).T
        state.serves[: len(blocks), : len(fleet)] = serves / serves.sum(axis=1, keepdims=True)


def result(instance: UnloadingInstance, state: UnloadingState) -> Result:
    vessel = state.vessel
    if instance.scenarios and vessel["objective"]:
        cases = state.cases[: vessel["cases"]]
        return robust.report(instance, operations(instance, state), cases["makespan"], cases["best"])
    return Result.of(instance, operations(instance, state), vessel["stacked_by"])


def operations(instance: UnloadingInstance, state: UnloadingState) -> list[Operation]:
    """Those of the containers that are handed over. A truck that is still loaded is shown up to its arrival."""
    times, listed = state.containers[["lift", "hand_over", "set_down"]].tolist(), []
    for kind, job, holder, machine in state.moves[: state.vessel["moves"]].tolist():
        if kind == BEGIN:
            continue
        container, (lift, hand_over, set_down) = instance.in_task_order[job], times[job]
        if kind == HAND_OVER:
            spans = [("quay", instance.cranes[holder].id, lift, hand_over)]
            spans += [("truck", instance.truck_ids[machine], hand_over, set_down)]
        else:
            spans = [("yard", instance.yard_fleet[machine].id, set_down, set_down + container.yard_time)]
        listed += [
            Operation(job=container.id, stage=stage, resource=resource, start=start, end=end)
            for stage, resource, start, end in spans
        ]
    return listed


def describe(instance: UnloadingInstance, state: UnloadingState, row: int) -> str:
    candidate, choosing = state.candidates[row], state.vessel["choosing"]
    if choosing == TASKS:
        return quay.describe(instance, state, row)
    if candidate["kind"] == HAND_OVER:
        holder, holders = instance.cranes[candidate["holder"]].id, state.cranes
        taker = instance.truck_ids[candidate["machine"]] if choosing == TRUCKS else "a truck"
    else:
        holder, holders = instance.truck_ids[candidate["holder"]], state.trucks
        taker = instance.yard_fleet[candidate["machine"]].id if choosing == YARD_CRANES else "a yard crane"
    container = instance.in_task_order[holders[candidate["holder"]]["container"]]
    return f"{taker} takes container {container.id} from {holder} at {candidate['start']}"

"""The state of an unloading episode as NumPy tables, with conversions from instances and to results.

The tables extend those of quay-crane scheduling, so that its kernels run the quay side here too. A *case* is one set of
handling times: case 0 has the nominal times, and each scenario is a further case.
"""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Operation, Result, known_operation
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane import state as quay
from terminal_gym.problems.unloading import robust
from terminal_gym.problems.unloading.instance import UnloadingInstance

NONE = -1
# The kinds of move: a quay crane begins a task, a quay crane hands a container to a truck, or a yard crane stacks one.
BEGIN, HAND_OVER, STACK = range(3)
# The kinds of decision, named after their candidates.
TASKS, CONTAINERS, TRUCKS, YARD_CRANES = range(4)
TIME_NAMES = ("quay_time", "truck_time", "yard_time")


VESSEL = record(
    "containers trucks yard_cranes cases minimax",
    "moves",  # the number of moves made so far
    "stacked_by",  # the makespan so far
    "clock",  # the time of the latest hand-over so far
    "deadlines",  # the number of cranes at work in a window that closes
    "choosing",  # the present kind of decision
    "truck_load",  # the trucks' total time: all their work, and their waits so far
    "yard_load",  # the same for the yard cranes
    "set_ups_left",
    "least_tail",  # the least `truck_time` + `yard_time` of any container
    "longest_return",  # the greatest `truck_time`
    "objective",  # 0 until the plan is complete
    base=quay.VESSEL,
    reals="p unit mean_trip mean_set_up",  # `unit` is the mean `quay_time`
)
TASK = record("first_container", "end_container", base=quay.TASK)
CRANE = record(
    "task",  # NONE while idle. `free_at` is then the last task's real end, and otherwise this task's earliest end
    "container",
    "lifted_at",  # the time from which that container can be handed over
    "blockers",  # the number of unfinished tasks that must end before this crane's task starts
    "begun",  # the index of the move that began its task
    "deadline",  # the latest end of its task that lets it leave in time, or NEVER
    base=quay.CRANE,
)
TIMES = record(*TIME_NAMES)
# `worst_excess` is how much longer the container's three times are, in total, in its worst scenario.
CONTAINER = record(*TIME_NAMES, "block", "worst_excess", "lift", "hand_over", "set_down")
CASE = record("makespan", "best")
TRUCK = record("container", "back_at")  # for a loaded truck, `back_at` is its earliest return to the quay
YARD_CRANE = record("block", "free_at", reals="work_left")
# The `holder` is the quay crane or truck that has the job, and the `machine` is the truck or yard crane that takes it.
MOVE = np.dtype([("kind", "i4"), ("job", "i4"), ("holder", "i4"), ("machine", "i4")])
CANDIDATE = record("kind", "holder", "machine", base=quay.CANDIDATE)


class Sizes(NamedTuple):
    """The lengths of a state's tables. `rows` is the greatest number of candidate actions."""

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
    """The tables of one episode. Containers are listed task by task.

    The second half of each fleet's table holds a saved copy while `deadlines.is_safe` simulates a move.
    """

    vessel: Table  # ()
    tasks: Table  # (tasks,)
    links: Table  # (links,)
    cranes: Table  # (2 × cranes,)
    windows: Table  # (windows,)
    clear_at: Table  # (cranes, bays + 1)
    bays: Table  # (bays + 2,)
    ready: Table  # (rows,)
    candidates: Table  # (rows,)
    containers: Table  # (containers,), with the times of the present case
    times: Table  # (cases, containers): the nominal times, then each scenario's
    cases: Table  # (cases,)
    trucks: Table  # (2 × trucks,)
    yard_cranes: Table  # (2 × yard_cranes,)
    serves: Table  # (blocks, yard_cranes), a crane's fraction of a block's work; 0 if it does not serve the block
    set_up: Table  # (blocks, blocks)
    moves: Table  # (tasks + 2 × containers,), the plan so far. For BEGIN, `machine` is the window
    free_at: Table  # (cases, cranes + trucks + yard_cranes + tasks), empty without scenarios: see `scenario_times`


def sizes(instance: UnloadingInstance) -> Sizes:
    """Return table sizes that hold the instance."""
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
    """Return the greatest number of candidate actions in any kind of decision."""
    return max(ready_tasks + 1, cranes + trucks * bool(yard_cranes), trucks, yard_cranes)


def allocate(sizes: Sizes) -> UnloadingState:
    """Return a state of these sizes, filled with zeros."""
    followed = sizes.cranes + sizes.trucks + sizes.yard_cranes + sizes.tasks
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
        free_at=np.zeros((sizes.cases * (sizes.cases > 1), followed), np.int64),
    )


def load(instance: UnloadingInstance, state: UnloadingState) -> None:
    """Write the instance into a state that is large enough for it. A best makespan that is not given becomes 0."""
    rail.load(instance, state)
    vessel, containers, fleet = state.vessel, instance.in_task_order, instance.yard_fleet
    vessel["containers"], vessel["trucks"], vessel["yard_cranes"] = len(containers), len(instance.truck_ids), len(fleet)
    vessel["cases"], vessel["minimax"], vessel["p"] = len(instance.given_bests), instance.minimax, instance.tolerance
    tasks, cuts = state.tasks[: len(instance.tasks)], instance.task_cuts
    tasks["first_container"], tasks["end_container"] = cuts[:-1], cuts[1:]
    for case, listed in enumerate([containers, *(scenario.containers for scenario in instance.scenarios or ())]):
        times = {entry.id: (entry.quay_time, entry.truck_time, entry.yard_time) for entry in listed}
        state.times[case, : len(containers)] = [times[container.id] for container in containers]
        state.cases["best"][case] = instance.given_bests[case] or 0
    if fleet:
        blocks = {block: index for index, block in enumerate(instance.blocks)}
        state.containers["block"][: len(containers)] = [blocks[container.block or ""] for container in containers]
        state.set_up[: len(blocks), : len(blocks)] = [[instance.setup_time(a, b) for b in blocks] for a in blocks]
        serves = np.array([np.isin(instance.blocks, crane.blocks) for crane in fleet]).T
        state.serves[: len(blocks), : len(fleet)] = serves / serves.sum(axis=1, keepdims=True)


def result(instance: UnloadingInstance, state: UnloadingState) -> Result:
    """Return the schedule so far. A complete plan for scenarios also gets its table of scenarios."""
    vessel = state.vessel
    if instance.scenarios and vessel["objective"]:
        cases = state.cases[: vessel["cases"]]
        return robust.report(instance, operations(instance, state), cases["makespan"], cases["best"])
    return Result.of(instance, operations(instance, state), vessel["stacked_by"])


def operations(instance: UnloadingInstance, state: UnloadingState) -> list[Operation]:
    """Return the operations of the containers handed over so far. A loaded truck's trip ends at its arrival."""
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
        listed += [known_operation(container.id, *span) for span in spans]
    return listed


def describe(instance: UnloadingInstance, state: UnloadingState, row: int) -> str:
    """Say in words what candidate `row` would do."""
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

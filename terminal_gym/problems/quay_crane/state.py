"""The tables of a quay-crane episode, and the way between them and instances and results."""

from typing import NamedTuple

import numpy as np

from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide

UNPLACED = -1
PASS = -1

VESSEL = np.dtype(
    [
        *rail.VESSEL_FIELDS,
        ("total_work", "i8"),
        ("work_left", "i8"),
        ("makespan", "i8"),
        ("load_bound", "i8"),  # when the cranes' time adds up to the work left
        ("cluster_bound", "i8"),  # when the busiest cluster can be done
        ("ready_tasks", "i8"),
        ("deciding", "i8"),  # the crane whose turn it is
        ("rows", "i8"),
    ]
)
# `follower` is the next task of its chain: the first in the same bay that it must precede.
TASK = np.dtype(
    [*rail.TASK_FIELDS, ("crane", "i4"), ("follower", "i4"), ("duration", "i8"), ("start", "i8")], align=True
)
CRANE = np.dtype(
    [
        *rail.CRANE_FIELDS,
        ("bay", "i8"),
        ("free_at", "i8"),
        ("heading", "i8"),  # of its last move between tasks: -1 left, 1 right, 0 none yet
        ("next_start", "i8"),  # of the ready task that it could start soonest
        ("passed", "?"),
    ],
    align=True,
)
# A cluster is this bay and the `margin` bays to its right, of which only one can be worked at a time.
BAY = np.dtype([("work_left", "i8"), ("work_before", "i8"), ("cluster_work", "i8"), ("cluster_free_at", "i8")])
CANDIDATE = np.dtype([("task", "i4"), ("window", "i4"), ("start", "i8")])


class Sizes(NamedTuple):
    rows: int
    tasks: int
    links: int
    cranes: int
    windows: int
    bays: int


class QuayState(NamedTuple):
    """Times are in the instance's unit. Bays count from 1, so their tables have spare ends."""

    vessel: Table  # ()
    tasks: Table  # (tasks,)
    links: Table  # (links,)
    cranes: Table  # (cranes,)
    windows: Table  # (windows,)
    clear_at: Table  # (cranes, bays + 1), from when each crane may work each bay
    bays: Table  # (bays + 2,)
    ready: Table  # (rows,), the tasks whose predecessors are all placed, left to right
    candidates: Table  # (rows,)


def sizes(instance: QuayCraneInstance) -> Sizes:
    return Sizes(
        rows=rail.count_chains(instance) + 1,
        tasks=len(instance.tasks),
        links=rail.count_links(instance),
        cranes=len(instance.cranes),
        windows=rail.count_windows(instance),
        bays=instance.bays,
    )


def allocate(sizes: Sizes) -> QuayState:
    return QuayState(
        vessel=np.zeros((), VESSEL),
        tasks=np.zeros(sizes.tasks, TASK),
        links=np.zeros(sizes.links, rail.LINK),
        cranes=np.zeros(sizes.cranes, CRANE),
        windows=np.zeros(sizes.windows, rail.WINDOW),
        clear_at=np.zeros((sizes.cranes, sizes.bays + 1), np.int64),
        bays=np.zeros(sizes.bays + 2, BAY),
        ready=np.zeros(sizes.rows, np.int32),
        candidates=np.zeros(sizes.rows, CANDIDATE),
    )


def load(instance: QuayCraneInstance, state: QuayState) -> None:
    rail.load(instance, state)
    state.tasks["duration"][: len(instance.tasks)] = [task.duration for task in instance.tasks]


def sampled_instance(state: QuayState, name: str) -> QuayCraneInstance:
    tasks = state.tasks[["bay", "duration"]][: state.vessel["tasks"]].tolist()
    return QuayCraneInstance.from_dict(
        {
            "format": QuayCraneInstance.newest_format,
            "problem": "quay_crane",
            "name": name,
            "tasks": [
                {"id": str(number), "bay": bay, "duration": duration}
                for number, (bay, duration) in enumerate(tasks, start=1)
            ],
            **rail.quay_fields(state),
        }
    )


def result(instance: QuayCraneInstance, state: QuayState) -> Result:
    placements = state.tasks[["crane", "start"]].tolist()
    operations = [
        Operation(
            job=task.id,
            stage="quay",
            resource=instance.cranes[crane].id,
            start=start,
            end=start + task.duration,
        )
        for task, (crane, start) in zip(instance.tasks, placements, strict=False)
        if crane != UNPLACED
    ]
    return Result.of(instance, operations, state.vessel["makespan"])


def describe(instance: QuaySide, state: State, row: int) -> str:
    crane, candidate = instance.cranes[state.vessel["deciding"]], state.candidates[row]
    if candidate["task"] == PASS:
        return f"{crane.id} passes"
    task = instance.tasks[candidate["task"]]
    return f"{crane.id} works task {task.id} in bay {task.bay} from {candidate['start']}"

"""The state of a quay-crane episode as NumPy tables, with conversions from instances and to results."""

from typing import NamedTuple

import numpy as np

from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Result, known_operation
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide

UNPLACED = -1  # the crane of a task that is not yet scheduled; also "no task"
PASS = -1  # the task of the pass action

VESSEL = np.dtype(
    [
        *rail.VESSEL_FIELDS,
        ("total_work", "i8"),
        ("work_left", "i8"),
        ("makespan", "i8"),
        ("load_bound", "i8"),  # the balanced finish time: when the cranes' time adds up to the remaining work
        ("cluster_bound", "i8"),  # the earliest time at which the busiest cluster can finish
        ("ready_tasks", "i8"),
        ("deciding", "i8"),  # the crane that makes the present decision
        ("rows", "i8"),  # the number of candidate actions
        ("planned_heading", "i8"),  # the fields named `planned_…` hold the sweep plan of the `-v1` ids
        ("planned_finish", "i8"),
    ]
)
# A task's `successor` is the next task of its chain: the first task in the same bay that must follow it.
TASK = np.dtype(
    [
        *rail.TASK_FIELDS,
        ("crane", "i4"),
        ("successor", "i4"),
        ("planned_crane", "i4"),
        ("planned_after", "i4"),  # the next task on that crane's list
        ("duration", "i8"),
        ("start", "i8"),
    ],
    align=True,
)
CRANE = np.dtype(
    [
        *rail.CRANE_FIELDS,
        ("bay", "i8"),
        ("free_at", "i8"),
        ("direction", "i8"),  # the direction of its last move between tasks: -1 left, 1 right, 0 none yet
        ("next_start", "i8"),  # the earliest time at which it could start any ready task
        ("planned_work", "i8"),  # the total duration of its planned tasks that are not yet placed
        ("planned_task", "i4"),  # the first of them
        ("passed", "?"),
    ],
    align=True,
)
# A bay's cluster is that bay and the `margin` bays to its right, of which only one can be worked at a time.
# `work_before` is the remaining work in all the bays to the left.
BAY = np.dtype([("work_left", "i8"), ("work_before", "i8"), ("cluster_work", "i8"), ("cluster_free_at", "i8")])
CANDIDATE = np.dtype([("task", "i4"), ("window", "i4"), ("start", "i8")])


class Sizes(NamedTuple):
    """The lengths of a state's tables. `rows` is the greatest number of candidate actions."""

    rows: int
    tasks: int
    links: int
    cranes: int
    windows: int
    bays: int


class QuayState(NamedTuple):
    """The tables of one episode. Times are in the instance's unit. Bays count from 1, so their tables are padded."""

    vessel: Table  # ()
    tasks: Table  # (tasks,)
    links: Table  # (links,)
    cranes: Table  # (cranes,)
    windows: Table  # (windows,)
    clear_at: Table  # (cranes, bays + 1), the time from which each crane may work each bay
    bays: Table  # (bays + 2,)
    ready: Table  # (rows,), the tasks whose predecessors are all placed, left to right
    candidates: Table  # (rows,)


def sizes(instance: QuayCraneInstance) -> Sizes:
    """Return table sizes that hold the instance."""
    return Sizes(
        rows=rail.count_chains(instance) + 1,
        tasks=len(instance.tasks),
        links=rail.count_links(instance),
        cranes=len(instance.cranes),
        windows=rail.count_windows(instance),
        bays=instance.bays,
    )


def allocate(sizes: Sizes) -> QuayState:
    """Return a state of these sizes, filled with zeros."""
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
    """Write the instance into a state that is large enough for it."""
    rail.load(instance, state)
    state.tasks["duration"][: len(instance.tasks)] = [task.duration for task in instance.tasks]


def sampled_instance(state: QuayState, name: str) -> QuayCraneInstance:
    """Return the instance that the generator has sampled into `state`."""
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
    """Return the schedule of the tasks placed so far."""
    placements = state.tasks[["crane", "start"]].tolist()
    operations = [
        known_operation(task.id, "quay", instance.cranes[crane].id, start, start + task.duration)
        for task, (crane, start) in zip(instance.tasks, placements, strict=False)
        if crane != UNPLACED
    ]
    return Result.of(instance, operations, state.vessel["makespan"])


def describe(instance: QuaySide, state: State, row: int) -> str:
    """Say in words what candidate `row` would do."""
    crane, candidate = instance.cranes[state.vessel["deciding"]], state.candidates[row]
    if candidate["task"] == PASS:
        return f"{crane.id} passes"
    task = instance.tasks[candidate["task"]]
    return f"{crane.id} works task {task.id} in bay {task.bay} from {candidate['start']}"

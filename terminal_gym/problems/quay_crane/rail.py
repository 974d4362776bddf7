"""The rules of cranes on one rail, as tables and kernels that any problem with a quay side can use.

The kernels need a state with the tables `vessel`, `tasks`, `links`, `cranes`, `windows` and `clear_at`. A problem may
add its own fields to `vessel`, `tasks` and `cranes`.
"""

from typing import Any

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane.instance import QuaySide

NEVER = 2**60  # later than any real time

VESSEL_FIELDS = [("tasks", "i8"), ("cranes", "i8"), ("bays", "i8"), ("travel_time", "i8"), ("margin", "i8")]
TASK_FIELDS = [
    ("bay", "i8"),
    ("released_at", "i8"),  # the latest end of the placed tasks that precede or exclude this task
    ("first_link", "i4"),  # the task's links are links[first_link:end_link]
    ("end_link", "i4"),
    ("waiting_for", "i4"),  # the number of predecessors that are not yet placed
]
CRANE_FIELDS = [("first_window", "i8"), ("end_window", "i8")]  # a slice of `windows`
# A link leads from a task to another that must follow it (`follows`), or that only must not overlap it.
LINK = np.dtype([("task", "i4"), ("follows", "?")], align=True)
WINDOW = np.dtype([("ready", "i8"), ("withdraw", "i8"), ("start_bay", "i8"), ("end_bay", "i8")])


def count_links(instance: QuaySide) -> int:
    return len(instance.precedences) + 2 * len(instance.exclusions)


def count_windows(instance: QuaySide) -> int:
    return sum(len(crane.all_windows) for crane in instance.cranes)


def count_chains(instance: QuaySide) -> int:
    """Return the size of a greedy cover of the tasks by precedence chains. No more tasks are ever ready at once."""
    predecessors = instance.predecessors()
    chain_ends: set[int] = set()
    for task in instance.precedence_order():
        chain_ends.discard(next((before for before in predecessors[task] if before in chain_ends), -1))
        chain_ends.add(task)
    return len(chain_ends)


def load(instance: QuaySide, state: State) -> None:
    """Write the instance's bays, tasks, links and windows into the state's tables."""
    tasks, cranes = state.tasks[: len(instance.tasks)], state.cranes[: len(instance.cranes)]
    values = (len(tasks), len(cranes), instance.bays, instance.travel_time, instance.safety_margin)
    for (field, _), value in zip(VESSEL_FIELDS, values, strict=True):
        state.vessel[field] = value
    tasks["bay"] = [task.bay for task in instance.tasks]

    links: list[list[tuple[int, bool]]] = [[] for _ in instance.tasks]
    # A pair listed twice must not make its second task ready twice.
    for first, second in dict.fromkeys(instance.indexed(instance.precedences)):
        links[first].append((second, True))
    for first, second in instance.indexed(instance.exclusions):
        links[first].append((second, False))
        links[second].append((first, False))
    tasks["first_link"], tasks["end_link"] = _pack(links, state.links)

    windows = [
        [
            (window.ready, NEVER, window.start_bay, window.start_bay)
            if window.withdraw is None
            else (window.ready, window.withdraw, window.start_bay, window.end_bay)
            for window in crane.all_windows
        ]
        for crane in instance.cranes
    ]
    cranes["first_window"], cranes["end_window"] = _pack(windows, state.windows)


def _pack(groups: list[list[Any]], table: Table) -> tuple[Table, Table]:
    """Lay the groups end to end in `table`, and return where each begins and ends."""
    lengths = np.array([len(group) for group in groups])
    table[: lengths.sum()] = np.array([row for group in groups for row in group], table.dtype)
    return lengths.cumsum() - lengths, lengths.cumsum()


def quay_fields(state: State) -> dict[str, Any]:
    """Return the JSON fields of a sampled quay side, except `tasks`. The task ids must be "1", "2" and so on."""
    vessel = state.vessel
    tasks = state.tasks[: vessel["tasks"]]
    return {
        "bays": vessel["bays"],
        "travel_time": vessel["travel_time"],
        "safety_margin": vessel["margin"],
        "cranes": [
            {"id": f"QC{number}"} | _crane_fields(state.windows[crane["first_window"] : crane["end_window"]])
            for number, crane in enumerate(state.cranes[: vessel["cranes"]], start=1)
        ],
        "precedences": [
            (str(number), str(successor + 1))
            for number, task in enumerate(tasks, start=1)
            for successor in state.links["task"][task["first_link"] : task["end_link"]]
        ],
    }


def _crane_fields(windows: Table) -> dict[str, Any]:
    if windows[0]["withdraw"] == NEVER:
        return {"bay": windows[0]["start_bay"], "ready": windows[0]["ready"]}
    return {
        "windows": [
            {"ready": ready, "start_bay": start_bay}
            | ({} if withdraw == NEVER else {"withdraw": withdraw, "end_bay": end_bay})
            for ready, withdraw, start_bay, end_bay in windows.tolist()
        ]
    }


@kernel
def clear(state: State) -> None:
    """Empty the rail, and count each task's predecessors."""
    vessel, tasks = state.vessel, state.tasks
    for crane in range(vessel.cranes):
        for bay in range(vessel.bays + 1):
            state.clear_at[crane, bay] = 0
    for index in range(vessel.tasks):
        tasks[index].released_at = 0
        tasks[index].waiting_for = 0
    for link in range(tasks[vessel.tasks - 1].end_link):
        tasks[state.links[link].task].waiting_for += state.links[link].follows


@inlined
def earliest_start(state: State, task: Table, crane: int, duration: int) -> tuple[int, int]:
    """Return the earliest start of `task` on `crane` after all placed work, and the index of its window.

    The result is (NEVER, -1) if the task fits into none of the crane's windows.
    """
    return earliest_start_from(state, task, crane, duration, state.cranes[crane].first_window)


@inlined
def earliest_start_from(state: State, task: Table, crane: int, duration: int, first_window: int) -> tuple[int, int]:
    """Like `earliest_start`, but consider only the crane's windows from the index `first_window` on."""
    travel_time = state.vessel.travel_time
    not_before = max(task.released_at, state.clear_at[crane, task.bay])
    for index in range(first_window, state.cranes[crane].end_window):
        window = state.windows[index]
        start = max(not_before, window.ready + travel_time * abs(window.start_bay - task.bay))
        if start + duration + travel_time * abs(window.end_bay - task.bay) <= window.withdraw:
            return start, index
    return NEVER, -1


@inlined
def occupy(state: State, crane: int, bay: int, end: int) -> None:
    """Record that `crane` works in `bay` until `end`, by raising `clear_at` wherever that delays any crane."""
    vessel, clear_at = state.vessel, state.clear_at
    travel_time, bays = vessel.travel_time, vessel.bays
    for other in range(vessel.cranes):
        # `limit` is the nearest bay that `other` can work meanwhile. A bay past it overlaps by its distance from it.
        limit = bay + (vessel.margin + 1) * (other - crane)
        first = 1 if other >= crane else max(1, limit + 1)
        last = bays if other <= crane else min(bays, limit - 1)
        for blocked in range(first, last + 1):
            clear_at[other, blocked] = max(clear_at[other, blocked], end + travel_time * abs(blocked - limit))


@inlined
def overlap(vessel: Table, bay: int, crane: int, other_bay: int, other_crane: int) -> int:
    """Return by how many bays two cranes' tasks are too close. If that is positive, they cannot run at once."""
    crossing = bay - other_bay if crane < other_crane else other_bay - bay
    return crossing + (vessel.margin + 1) * abs(other_crane - crane)


@inlined
def release(state: State, task: Table, end: int) -> None:
    """Let the tasks linked to `task` start from `end`, and count `task` as a placed predecessor."""
    for index in range(task.first_link, task.end_link):
        link = state.links[index]
        other = state.tasks[link.task]
        other.released_at = max(other.released_at, end)
        other.waiting_for -= link.follows

"""Completes an unloading instance from a plain list of containers, such as a spreadsheet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from terminal_gym.base.schema import Id
from terminal_gym.errors import InputError, quote
from terminal_gym.model.problem import JobList
from terminal_gym.problems.quay_crane.instance import Bay
from terminal_gym.problems.quay_crane.jobs import BayOptions, Job, complete_quay, in_sequence, to_positions
from terminal_gym.problems.quay_crane.ship_bays import label
from terminal_gym.problems.unloading.instance import Times


class _Row(Times):
    """The columns of a list of containers."""

    bay: Bay
    task: Id | None = None
    block: Id | None = None
    sequence: float | None = None


def _complete(fields: dict[str, Any]) -> Iterator[str]:
    """Group the containers into tasks, fill in the quay side, and yield a note for the user on each default."""
    if "tasks" in fields:
        raise InputError("tasks: leave this field out; the tasks come from the columns bay and task")
    containers = fields["containers"]
    to_positions(fields, containers)
    if not any("task" in container for container in containers):
        for container in containers:
            container["task"] = label([container["ship_bay"]]) if "ship_bay" in container else str(container["bay"])
        yield "each bay is one task"
    tasks = _tasks(containers)
    has_sequence = any("sequence" in container for container in containers)
    fields["containers"] = in_sequence("containers", containers)
    for container in containers:
        del container["bay"]
        container.pop("ship_bay", None)
    fields["tasks"] = list(tasks.values())
    ordered = dict.fromkeys(container["task"] for container in fields["containers"])
    yield from complete_quay(fields, [tasks[task] for task in ordered], has_sequence)


def _tasks(containers: Sequence[Job]) -> dict[str, Job]:
    """Return the tasks that the containers name, by id."""
    members: defaultdict[str, list[Job]] = defaultdict(list)
    for position, container in enumerate(containers):
        if "task" not in container:
            raise InputError(f"containers[{position}].task: the cell is empty")
        members[container["task"]].append(container)
        if (first := members[container["task"]][0])["bay"] != container["bay"]:
            its, other = (job.get("ship_bay", job["bay"]) for job in (first, container))
            raise InputError(f"containers[{position}].bay: task {quote(first['task'])} is in bay {its}, not {other}")
    return {
        task: {"id": task, "bay": jobs[0]["bay"]}
        | ({"ship_bay": label(job["ship_bay"] for job in jobs)} if "ship_bay" in jobs[0] else {})
        for task, jobs in members.items()
    }


JOBS = JobList("containers", _complete, _Row, options=BayOptions)

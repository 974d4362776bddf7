"""Completes an unloading instance from a plain list of containers, such as a spreadsheet."""

from collections.abc import Iterator
from typing import Any

from terminal_gym.base.schema import Id
from terminal_gym.errors import InputError, quote
from terminal_gym.model.problem import JobList
from terminal_gym.problems.quay_crane.instance import Bay
from terminal_gym.problems.quay_crane.jobs import complete_quay
from terminal_gym.problems.unloading.instance import Times


class _Row(Times):
    """The columns of a list of containers."""

    bay: Bay
    task: Id | None = None
    block: Id | None = None


def _complete(fields: dict[str, Any]) -> Iterator[str]:
    """Group the containers into tasks, fill in the quay side, and yield a note for the user on each default."""
    if "tasks" in fields:
        raise InputError("tasks: leave this field out; the tasks come from the columns bay and task")
    containers = fields["containers"]
    bays: dict[str, int] = {}
    if not any("task" in container for container in containers):
        for container in containers:
            container["task"] = str(container["bay"])
        yield "each bay is one task"
    for position, container in enumerate(containers):
        if "task" not in container:
            raise InputError(f"containers[{position}].task: the cell is empty")
        bay, task = container.pop("bay"), container["task"]
        if bays.setdefault(task, bay) != bay:
            raise InputError(f"containers[{position}].bay: task {quote(task)} is in bay {bays[task]}, not {bay}")
    fields["tasks"] = [{"id": task, "bay": bay} for task, bay in bays.items()]
    yield from complete_quay(fields)


JOBS = JobList("containers", _complete, _Row)

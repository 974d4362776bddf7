"""Completes a quay-crane instance from a plain list of tasks, such as a spreadsheet."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from terminal_gym.base.limits import MAX_MACHINES
from terminal_gym.base.schema import whole_number
from terminal_gym.errors import InputError, located
from terminal_gym.model.problem import JobList


def complete_quay(fields: dict[str, Any]) -> Iterator[str]:
    """Fill in the quay-side fields that `fields` lacks, and yield a note for the user on each default."""
    tasks = fields["tasks"]
    if "cranes" not in fields:
        raise InputError("give --cranes, the number of quay cranes, with this list")
    if not isinstance(fields["cranes"], list | tuple):
        with located("cranes"):
            count = whole_number(fields["cranes"], 1, MAX_MACHINES)
        fields["cranes"] = [{"id": f"QC{index + 1}", "bay": 2 * index + 1, "ready": 0} for index in range(count)]
        bays = ", ".join(str(crane["bay"]) for crane in fields["cranes"][:4]) + "…" * (count > 4)
        yield f"cranes start at {'bays' if count > 1 else 'bay'} {bays}"
    if "precedences" not in fields:
        by_bay = sorted(tasks, key=lambda task: task["bay"])
        fields["precedences"] = [
            (first["id"], second["id"]) for first, second in pairwise(by_bay) if first["bay"] == second["bay"]
        ]
        yield "one bay's rows are worked in the order listed"
    for name, value in (("bays", max(task["bay"] for task in tasks)), ("travel_time", 1), ("safety_margin", 1)):
        if name not in fields:
            fields[name] = value
            yield f"{name} {value}"


JOBS = JobList("tasks", complete_quay)

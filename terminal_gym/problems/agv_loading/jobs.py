"""What a list of containers leaves unsaid."""

from collections.abc import Iterator
from typing import Any

from terminal_gym.model.equipment import ids_in_column
from terminal_gym.model.problem import JobList


def _complete(fields: dict[str, Any]) -> Iterator[str]:
    yield from ids_in_column(fields, "cranes", "crane")
    yield from ids_in_column(fields, "blocks", "block")


JOBS = JobList("containers", _complete)

"""Completes an instance that is given as a table of containers: the cranes default to those that the table names."""

from collections.abc import Iterator
from typing import Any

from terminal_gym.model.equipment import ids_in_column
from terminal_gym.model.problem import JobList


def _complete(fields: dict[str, Any]) -> Iterator[str]:
    yield from ids_in_column(fields, "cranes", "crane")


JOBS = JobList("containers", _complete)

"""Completes an instance that is given as a table of containers: the cranes and blocks default to those it names."""

from collections.abc import Iterator
from typing import Any

from terminal_gym.model.equipment import ids_in_column
from terminal_gym.model.problem import JobList


def _complete(fields: dict[str, Any]) -> Iterator[str]:
    yield from ids_in_column(fields, "cranes", "crane")
    yield from ids_in_column(fields, "blocks", "block")


JOBS = JobList("containers", _complete)

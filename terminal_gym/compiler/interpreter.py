"""Runs a template as it is written, for a problem whose dynamics are plain Python."""

from collections.abc import Callable
from typing import Any

from terminal_gym.model.problem import State, Table


def _member(batch: State, index: int) -> State:
    return getattr(batch, "_make", tuple)(table[index] for table in batch)


def _copy_member(target: State, target_index: int, source: State, source_index: int) -> None:
    for written, read in zip(target, source, strict=True):
        written[target_index] = read[source_index]


def _clear_member(batch: State, index: int) -> None:
    for table in batch:
        table[index] = 0


# What stands in for the operations that exist only inside kernels.
INTRINSICS: dict[str, Callable[..., Any]] = {
    "member": _member,
    "copy_member": _copy_member,
    "clear_member": _clear_member,
    "prefetch_member": lambda batch, index: None,
}


class Record:
    """A copy of one record, whose fields are attributes as they are in a kernel."""

    def __init__(self, names: tuple[str, ...], values: tuple[Any, ...]) -> None:
        vars(self).update(zip(names, values, strict=True))


def as_records(table: Table) -> list[Record]:
    return [Record(table.dtype.names, values) for values in table.tolist()]


def put_back(records: list[Record], table: Table) -> None:
    table[:] = [tuple(vars(record).values()) for record in records]

"""The file of a saved dispatcher.

Kernels do not check indices, so the file holds no arrays of the state. It holds the events and the decisions, which
`Dispatcher.load` replays through the same checks as when they were new.
"""

import hashlib
import json
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self

from terminal_gym.base.limits import MAX_HORIZON, MAX_OPERATIONS
from terminal_gym.base.long_tables import LongTable
from terminal_gym.base.schema import Document, Id, Model, whole
from terminal_gym.errors import InputError


class Event(Model):
    """One accepted call of the dispatcher's method `kind`."""

    kind: Literal["ended", "down", "back"]
    time: Annotated[int, whole(0, MAX_HORIZON)]
    machine: Id
    container: Id | None = None


class DispatcherFile(Document):
    """All that a dispatcher has been told, and all that it has decided."""

    _long_table: ClassVar = LongTable("events", MAX_OPERATIONS)

    checksum: str
    """A hash of the other fields. A changed number could otherwise pass for another valid history."""
    solver: str | None = None
    """A solver's name or a run folder. None for the user's own code, which a file must not be able to run."""
    lookahead: int | None = None
    conditions: dict[str, float]
    started: bool
    events: tuple[Event, ...]
    actions: tuple[Annotated[int, whole(0, MAX_HORIZON)], ...]
    """The action taken at each decision, in order."""
    instance: dict[str, Any]

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Return the file with these fields and their checksum."""
        draft = cls.from_dict({"format": cls.newest_format, "checksum": "", **fields})
        return draft.model_copy(update={"checksum": draft._digest()})

    def require_intact(self) -> None:
        with suppress(ValueError):  # Pydantic cannot write broken Unicode or very deep lists
            if self.checksum == self._digest():
                return
        raise InputError("the file is damaged or has been edited: its checksum does not match")

    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self.to_dict() | {"checksum": ""}, sort_keys=True).encode()).hexdigest()

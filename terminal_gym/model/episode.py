"""Dynamics in plain Python: a class of the user's, behind the same interface as the built-in problems' kernels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from terminal_gym.errors import InputError
from terminal_gym.model.problem import Dynamics, Table
from terminal_gym.model.result import Result

_INSTANCE, _EPISODE, _CHOICES = range(3)


class Episode(ABC):
    """One schedule in the making. A subclass's `__init__` takes the instance and begins with an empty schedule."""

    features: ClassVar[tuple[str, ...]]
    """The names of what `observe` gives."""
    context: ClassVar[tuple[str, ...]] = ("zero",)
    """The names of what `observe_context` gives."""

    @abstractmethod
    def __init__(self, instance: Any) -> None: ...

    @staticmethod
    @abstractmethod
    def most_choices(instance: Any) -> int:
        """No step on this instance offers more."""

    @abstractmethod
    def choices(self) -> Sequence[Any]:
        """What can be done next, as objects of any kind. Empty once the schedule is complete, and only then."""

    @abstractmethod
    def take(self, choice: Any) -> None: ...

    @abstractmethod
    def observe(self, choice: Any) -> Sequence[float]:
        """One choice's features, each from -1 to 1."""

    def observe_context(self) -> Sequence[float]:
        """What holds for all choices, each from -1 to 1."""
        return (0.0,)

    @abstractmethod
    def bound(self) -> float:
        """No way to finish has a lower objective than this. At the end it is the objective."""

    @abstractmethod
    def result(self) -> Result:
        """The schedule so far."""

    def describe(self, choice: Any) -> str:
        return str(choice)

    @classmethod
    def dynamics(cls) -> Dynamics:
        """What a `Problem` takes."""
        adapter = _Adapter(cls)
        functions = ("reset", "step", "observe", "bound", "sizes", "allocate", "load", "result", "describe")
        names = {"features": tuple(cls.features), "context": tuple(cls.context)}
        return Dynamics(**names, **{name: getattr(adapter, name) for name in functions})  # type: ignore[arg-type]


class _Sizes(NamedTuple):
    rows: int


class _State(NamedTuple):
    slots: Table  # (3,) objects: the instance, the episode, and its choices


@dataclass(frozen=True)
class _Adapter:
    kind: type[Episode]

    def sizes(self, instance: Any) -> _Sizes:
        return _Sizes(max(1, self.kind.most_choices(instance)))

    def allocate(self, sizes: _Sizes) -> _State:
        return _State(np.zeros(3, object))

    def load(self, instance: Any, state: _State) -> None:
        state.slots[_INSTANCE] = instance

    def reset(self, state: _State) -> int:
        state.slots[_EPISODE] = self.kind(state.slots[_INSTANCE])
        if rows := self._list_candidates(state):
            return rows
        raise self._fault("choices", f"is empty at the start of {state.slots[_INSTANCE].name}, so the mask would be")

    def step(self, state: _State, row: int) -> int:
        state.slots[_EPISODE].take(state.slots[_CHOICES][row])
        return self._list_candidates(state)

    def _list_candidates(self, state: _State) -> int:
        choices = state.slots[_CHOICES] = list(state.slots[_EPISODE].choices())
        if len(choices) > (most := self.kind.most_choices(state.slots[_INSTANCE])):
            raise self._fault("choices", f"gave {len(choices)}, but most_choices() says at most {most}")
        return len(choices)

    def observe(self, state: _State, candidates: Table, context: Table) -> None:
        _, episode, choices = state.slots
        candidates[: len(choices)] = self._checked("observe", [*map(episode.observe, choices)], self.kind.features)
        context[:] = self._checked("observe_context", [episode.observe_context()], self.kind.context)[0]

    def _checked(self, method: str, rows: list[Sequence[float]], names: Sequence[str]) -> Table:
        try:
            values = np.array(rows, np.float32)
        except (TypeError, ValueError):
            values = np.zeros(0, np.float32)
        if values.shape != (len(rows), len(names)):
            wrong = next((row for row in rows if np.shape(np.array(row, object)) != (len(names),)), rows[0])
            raise self._fault(method, f"has the wrong shape: it must give {len(names)} numbers, not {wrong!r:.60}")
        if not np.abs(values).max() <= 1:
            row, column = np.argwhere(~(np.abs(values) <= 1))[0]
            value = "NaN" if np.isnan(values[row, column]) else f"{values[row, column]:g}"
            raise self._fault(method, f"gave {value} for {names[column]}; keep it from -1 to 1, as squash() does")
        return values

    def bound(self, state: _State) -> float:
        return float(state.slots[_EPISODE].bound())

    def result(self, instance: Any, state: _State) -> Result:
        return state.slots[_EPISODE].result()

    def describe(self, instance: Any, state: _State, row: int) -> str:
        return state.slots[_EPISODE].describe(state.slots[_CHOICES][row])

    def _fault(self, method: str, cause: str) -> InputError:
        return InputError(f"{self.kind.__name__}.{method}() {cause}")

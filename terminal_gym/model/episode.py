"""Dynamics in plain Python: the `Episode` class, and its adapter to the interface of compiled dynamics."""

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
    """A partial schedule that each action extends. Subclass it to write a problem's dynamics in plain Python.

    Give `YourEpisode.dynamics()` to the `Problem`. You must guarantee that:

    - every sequence of legal actions ends, and ends in a schedule that the checker accepts;
    - the episode uses no random numbers, and shares no changing data with other episodes;
    - `observe`, `observe_context`, `bound`, `result` and `describe` do not change the episode.

    In return, the framework:

    - creates a new object for every episode, from an instance that has passed validation;
    - calls `choices` once after `__init__` and once after each `take`, before it observes anything, so `choices` may
      store values for `observe` to use;
    - passes `take`, `observe` and `describe` only actions that `choices` last returned;
    - builds the mask and the reward, and raises `InputError` if features have the wrong length or range.

    After an episode's first step, an environment takes a sole legal action by itself. Do not rely on `observe` or
    `bound` being called at every step.

    Example:
        One machine works through jobs, given here as a list of times. The objective is the sum of their end times.

        >>> import terminal_gym as tg
        >>> from terminal_gym import authoring as kit
        >>> class OneMachine(kit.Episode):
        ...     features = ("time",)
        ...     def __init__(self, instance):
        ...         self.instance, self.operations, self.now = instance, [], 0
        ...         self.waiting = dict(enumerate(instance.times))
        ...     @staticmethod
        ...     def most_choices(instance):
        ...         return len(instance.times)
        ...     def choices(self):
        ...         return list(self.waiting)
        ...     def take(self, job):
        ...         start, self.now = self.now, self.now + self.waiting.pop(job)
        ...         self.operations.append(tg.Operation(job=job, stage="work", resource="M", start=start, end=self.now))
        ...     def observe(self, job):
        ...         return [kit.squash(self.waiting[job], max(self.instance.times))]
        ...     def bound(self):
        ...         return sum(operation.end for operation in self.operations)
        ...     def result(self):
        ...         return tg.Result.of(self.instance, self.operations, self.bound())
        >>> OneMachine.dynamics().features
        ('time',)
    """

    features: ClassVar[tuple[str, ...]]
    """The names of the numbers that `observe` returns, in order. There must be at least one, and none may repeat."""
    context: ClassVar[tuple[str, ...]] = ("zero",)
    """The names of the numbers that `observe_context` returns, in order. Define both or neither."""

    @abstractmethod
    def __init__(self, instance: Any) -> None:
        """Start with an empty schedule.

        Args:
            instance: The instance to schedule. Other episodes share it, so do not modify it.
        """

    @staticmethod
    @abstractmethod
    def most_choices(instance: Any) -> int:
        """Return an upper limit on the number of legal actions at any step on `instance`.

        The limit sets the size of the action space. It is asked for at every step, so keep it cheap.
        """

    @abstractmethod
    def choices(self) -> Sequence[Any]:
        """Return the legal actions, as objects of any type, in a reproducible order.

        The sequence must be empty when the schedule is complete, and only then. It must not be empty at the start, or
        longer than `most_choices` allows.
        """

    @abstractmethod
    def take(self, choice: Any) -> None:
        """Apply `choice`, which is one of the actions that `choices` last returned."""

    @abstractmethod
    def observe(self, choice: Any) -> Sequence[float]:
        """Return the features of the legal action `choice`: one number from -1 to 1 for each name in `features`.

        An agent cannot tell apart two actions with equal features. `squash` brings any value into the range.
        """

    def observe_context(self) -> Sequence[float]:
        """Return the features of the whole state: one number from -1 to 1 for each name in `context`. Optional."""
        return (0.0,)

    @abstractmethod
    def bound(self) -> float:
        """Return a finite lower bound on the objective of every schedule that the episode can still reach.

        At the end it must equal the objective that the checker returns. The reward penalises each rise in the bound,
        and `search` abandons a partial schedule whose bound is too high. The cost so far is enough to start with; a
        tighter bound helps an agent learn.
        """

    @abstractmethod
    def result(self) -> Result:
        """Return the schedule so far, made with `Result.of`. Rendering calls this on unfinished episodes too."""

    def describe(self, choice: Any) -> str:
        """Return a sentence on what `choice` would do, for `describe_actions()`. The default is `str(choice)`."""
        return str(choice)

    @classmethod
    def dynamics(cls) -> Dynamics:
        """Return this class as the `Dynamics` that a `Problem` takes."""
        adapter = _Adapter(cls)
        functions = ("reset", "step", "observe", "bound", "sizes", "allocate", "load", "result", "describe")
        names = {"features": tuple(cls.features), "context": tuple(cls.context)}
        return Dynamics(**names, **{name: getattr(adapter, name) for name in functions})  # type: ignore[arg-type]


class _Sizes(NamedTuple):
    rows: int


class _State(NamedTuple):
    slots: Table  # (3,) objects: the instance, the episode, and its legal actions


@dataclass(frozen=True)
class _Adapter:
    """Implements the functions of `Dynamics` on an `Episode` class, and checks what that class returns."""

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
        raise self._error("choices", f"is empty at the start of {state.slots[_INSTANCE].name}: no action is legal")

    def step(self, state: _State, row: int) -> int:
        state.slots[_EPISODE].take(state.slots[_CHOICES][row])
        return self._list_candidates(state)

    def _list_candidates(self, state: _State) -> int:
        choices = state.slots[_CHOICES] = list(state.slots[_EPISODE].choices())
        if len(choices) > (most := self.kind.most_choices(state.slots[_INSTANCE])):
            raise self._error("choices", f"gave {len(choices)}, but most_choices() says at most {most}")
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
            raise self._error(method, f"has the wrong shape: it must give {len(names)} numbers, not {wrong!r:.60}")
        if not np.abs(values).max() <= 1:
            row, column = np.argwhere(~(np.abs(values) <= 1))[0]
            value = "NaN" if np.isnan(values[row, column]) else f"{values[row, column]:g}"
            raise self._error(method, f"gave {value} for {names[column]}; keep it from -1 to 1, as squash() does")
        return values

    def bound(self, state: _State) -> float:
        return float(state.slots[_EPISODE].bound())

    def result(self, instance: Any, state: _State) -> Result:
        return state.slots[_EPISODE].result()

    def describe(self, instance: Any, state: _State, row: int) -> str:
        return state.slots[_EPISODE].describe(state.slots[_CHOICES][row])

    def _error(self, method: str, cause: str) -> InputError:
        return InputError(f"{self.kind.__name__}.{method}() {cause}")

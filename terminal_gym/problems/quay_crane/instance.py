"""The quay-crane instance: a vessel's tasks, and the cranes on the rail beside it."""

from collections.abc import Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_HORIZON, MAX_JOBS, MAX_MACHINES
from terminal_gym.base.schema import HandlingTime, Id, Model, Time, counted, require_unique, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.model.instance import Instance

# Room for the most cranes, lined up off either end of the ship at the widest margin.
_RAIL_END = (MAX_MACHINES + 1) * (MAX_BAYS + 1)

Bay = Annotated[int, whole(1, MAX_BAYS)]
RailPosition = Annotated[int, whole(-_RAIL_END, _RAIL_END)]
Pair = Annotated[tuple[Id, Id], counted("ids in the pair", 2, least=2)]


class Window(Model):
    """A spell in which a crane serves this vessel."""

    ready: Time = 0
    withdraw: Time | None = None
    start_bay: RailPosition
    end_bay: RailPosition | None = None

    @model_validator(mode="after")
    def _closes_properly(self) -> Self:
        if self.withdraw is not None and self.withdraw < self.ready:
            raise InputError(f"withdraw ({self.withdraw}) is before ready ({self.ready})")
        if self.withdraw is not None and self.end_bay is None:
            raise InputError("a window with withdraw needs end_bay")
        return self


class Crane(Model):
    """Has either `bay` and `ready`, for one window that never closes, or `windows`."""

    id: Id
    bay: RailPosition | None = None
    ready: Time | None = None
    windows: Annotated[tuple[Window, ...], counted("windows", MAX_JOBS)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.windows is None and self.bay is None:
            raise InputError("missing field: bay (or windows)")
        if self.windows is not None and (self.bay is not None or self.ready is not None):
            raise InputError("give either bay and ready, or windows, not both")
        for position, (earlier, later) in enumerate(pairwise(self.windows or ()), start=1):
            if earlier.withdraw is None or later.ready < earlier.withdraw:
                raise InputError(f"windows[{position}] opens before windows[{position - 1}] has closed")
        return self

    @cached_property
    def all_windows(self) -> tuple[Window, ...]:
        return self.windows or (Window.from_dict({"ready": self.ready or 0, "start_bay": self.bay}),)

    @property
    def stays(self) -> bool:
        """Whether its last window never closes."""
        return self.all_windows[-1].withdraw is None


class BayTask(Model):
    """A group of containers in one bay, which one crane works without a break."""

    id: Id
    bay: Bay


class Task(BayTask):
    duration: HandlingTime


class QuaySide(Instance):
    """The fields and checks of every problem whose cranes share a rail."""

    bays: Bay
    travel_time: Time
    safety_margin: Annotated[int, whole(0, MAX_BAYS)]
    tasks: Annotated[tuple[BayTask, ...], counted("tasks", MAX_JOBS)]
    cranes: Annotated[tuple[Crane, ...], counted("cranes", MAX_MACHINES)]
    precedences: tuple[Pair, ...] = ()
    exclusions: tuple[Pair, ...] = ()

    @model_validator(mode="after")
    def _consistent_quay(self) -> Self:
        require_unique("tasks", (task.id for task in self.tasks))
        require_unique("cranes", (crane.id for crane in self.cranes))
        for position, task in enumerate(self.tasks):
            if task.bay > self.bays:
                raise InputError(
                    f"tasks[{position}].bay (id {quote(task.id)}): {task.bay} is outside bays 1 to {self.bays}"
                )
        self._check_pairs("precedences", self.precedences)
        self._check_pairs("exclusions", self.exclusions)
        self.precedence_order()
        if not any(crane.stays for crane in self.cranes):
            raise InputError("cranes: every crane withdraws; at least one's last window must never close")
        if self.longest_quay_delays() > MAX_HORIZON // 2:
            raise InputError("travel_time: the cranes' travel could overflow; use a larger unit of time")
        return self

    def _check_pairs(self, field: str, pairs: Sequence[tuple[str, str]]) -> None:
        for position, pair in enumerate(pairs):
            for task in pair:
                if task not in self.task_index:
                    raise InputError(f"{field}[{position}]: unknown task {quote(task)}")
            if pair[0] == pair[1]:
                kind = "a cycle: " if field == "precedences" else ""
                raise InputError(f"{field}[{position}]: {kind}task {quote(pair[0])} is paired with itself")

    @cached_property
    def task_index(self) -> dict[str, int]:
        return {task.id: index for index, task in enumerate(self.tasks)}

    @property
    def has_windows(self) -> bool:
        """Whether any crane ever leaves."""
        return any(window.withdraw is not None for crane in self.cranes for window in crane.all_windows)

    def indexed(self, pairs: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
        """`precedences` or `exclusions` as positions in `tasks`."""
        return [(self.task_index[first], self.task_index[second]) for first, second in pairs]

    def predecessors(self) -> list[list[int]]:
        before: list[list[int]] = [[] for _ in self.tasks]
        for first, second in self.indexed(self.precedences):
            before[second].append(first)
        return before

    def precedence_order(self) -> list[int]:
        """The tasks' positions, each after all that must precede it."""
        try:
            return list(TopologicalSorter(dict(enumerate(self.predecessors()))).static_order())
        except CycleError as error:
            cycle = [quote(self.tasks[index].id) for index in error.args[1]]
            shown = cycle if len(cycle) <= 8 else [*cycle[:6], "…", cycle[-1]]
            raise InputError(f"precedences: a cycle: {' before '.join(shown)}") from None

    def longest_quay_delays(self) -> int:
        """The most that windows, travel and interference can add to any schedule without needless waits."""
        windows = [window for crane in self.cranes for window in crane.all_windows]
        reach = max(abs(window.start_bay) for window in windows) + self.bays
        widest_gap = self.bays + (self.safety_margin + 1) * len(self.cranes)
        last_ready = max(window.ready for window in windows)
        return last_ready + self.travel_time * (reach + len(self.tasks) * widest_gap)


class QuayCraneInstance(QuaySide):
    problem: Literal["quay_crane"]
    tasks: Annotated[tuple[Task, ...], counted("tasks", MAX_JOBS)]

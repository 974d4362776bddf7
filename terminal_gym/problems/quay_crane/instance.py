"""The quay-crane instance: a vessel's tasks, and the cranes on the rail beside it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_HORIZON, MAX_JOBS, MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import HandlingTime, Id, Model, Moment, Time, counted, require_unique, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.model.instance import Instance

# Room for the most cranes, lined up off either end of the ship at the widest margin.
_RAIL_END = (MAX_MACHINES + 1) * (MAX_BAYS + 1)

Bay = Annotated[int, whole(1, MAX_BAYS)]
RailPosition = Annotated[int, whole(-_RAIL_END, _RAIL_END)]
Pair = Annotated[tuple[Id, Id], counted("ids in the pair", 2, least=2)]
Moves = Annotated[int, whole(1, MAX_TIME)]
# An optional field that only describes its record. A workbook has a column for it only if a record has a value.
_LABEL: Any = Field(default=None, json_schema_extra={"label": True})


class Window(Model):
    """A time window: a period in which a crane serves this vessel.

    Attributes:
        ready: The time at which the window opens.
        withdraw: The time at which the window closes, or None if it never closes.
        start_bay: The crane's position at `ready`, as a bay number. It may lie off the vessel.
        end_bay: The position that the crane must have reached by `withdraw`. A window that closes needs one.
    """

    ready: Moment = 0
    withdraw: Moment | None = None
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
    """A quay crane. It has either `bay` and `ready`, which describe one window that never closes, or `windows`.

    Attributes:
        id: The crane's name, unique among the cranes.
        bay: The crane's starting position, as a bay number. It may lie off the vessel.
        ready: The time from which the crane is available. None means 0.
        windows: The crane's time windows, in order of time. They must not overlap.
    """

    id: Id
    bay: RailPosition | None = None
    ready: Moment | None = None
    windows: Annotated[tuple[Window, ...], counted("windows", MAX_JOBS)] | None = None

    @model_validator(mode="after")
    def _bay_or_windows(self) -> Self:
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
        """The crane's time windows, whether it was given `windows` or `bay` and `ready`."""
        return self.windows or (Window.from_dict({"ready": self.ready or 0, "start_bay": self.bay}),)

    @property
    def stays(self) -> bool:
        """Whether the crane's last window never closes."""
        return self.all_windows[-1].withdraw is None


class BayTask(Model):
    """A group of containers in one bay, which one crane handles without a break.

    Attributes:
        id: The task's name, unique among the tasks.
        bay: The task's bay. Bays are numbered from 1, from left to right.
        ship_bay: The ship's own numbers for the bay, such as "10" or "01-03". Like `level` and `direction`, it is
            optional, is shown in work lists and reports, and changes no rule.
        level: Whether the containers are on deck or in the hold.
        direction: Whether the containers are discharged or loaded.
    """

    id: Id
    bay: Bay
    ship_bay: Id | None = _LABEL
    level: Literal["deck", "hold"] | None = _LABEL
    direction: Literal["discharge", "load"] | None = _LABEL

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return ((name, value) for name, value in self if value is not None)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # Tasks that a release has pickled lack the optional fields.
        super().__setstate__(state | {"__dict__": dict.fromkeys(type(self).model_fields) | state["__dict__"]})


class Task(BayTask):
    """A task whose duration is fixed.

    Attributes:
        duration: The time that any crane needs for the task.
        moves: The number of containers that the task moves. It is optional, and changes no rule.
    """

    duration: HandlingTime
    moves: Moves | None = _LABEL


class QuaySide(Instance):
    """The fields and checks of every problem whose quay cranes share a rail.

    Times are whole numbers, in any one unit.

    Attributes:
        bays: The number of bays.
        travel_time: The time that a crane needs to move by one bay.
        safety_margin: The number of bays that must stay empty between two working cranes.
        tasks: The vessel's tasks.
        cranes: The cranes, from left to right. At least one must have a last window that never closes.
        precedences: Pairs of task ids. The first task must end before the second starts.
        exclusions: Pairs of ids of tasks that must not overlap in time.
    """

    fixed_units: ClassVar = {"moves": "containers", "safety_margin": "bays"}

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
        """The position in `tasks` of each task id."""
        return {task.id: index for index, task in enumerate(self.tasks)}

    @property
    def has_windows(self) -> bool:
        """Whether any crane has a time window that closes."""
        return any(window.withdraw is not None for crane in self.cranes for window in crane.all_windows)

    def indexed(self, pairs: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
        """Convert pairs of task ids, such as `precedences` or `exclusions`, to pairs of positions in `tasks`."""
        return [(self.task_index[first], self.task_index[second]) for first, second in pairs]

    def predecessors(self) -> list[list[int]]:
        """Return, for each task, the positions in `tasks` of its direct predecessors."""
        before: list[list[int]] = [[] for _ in self.tasks]
        for first, second in self.indexed(self.precedences):
            before[second].append(first)
        return before

    def precedence_order(self) -> list[int]:
        """Return the positions in `tasks` in a topological order: each task comes after all its predecessors.

        Raises:
            InputError: The precedences contain a cycle.
        """
        return list(self._precedence_order)

    @cached_property
    def _precedence_order(self) -> list[int]:
        try:
            return list(TopologicalSorter(dict(enumerate(self.predecessors()))).static_order())
        except CycleError as error:
            cycle = [quote(self.tasks[index].id) for index in error.args[1]]
            shown = cycle if len(cycle) <= 8 else [*cycle[:6], "…", cycle[-1]]
            raise InputError(f"precedences: a cycle: {' before '.join(shown)}") from None

    def longest_quay_delays(self) -> int:
        """Return the most time that windows, travel and interference can add to a schedule with no needless wait."""
        windows = [window for crane in self.cranes for window in crane.all_windows]
        reach = max(abs(window.start_bay) for window in windows) + self.bays
        widest_gap = self.bays + (self.safety_margin + 1) * len(self.cranes)
        last_ready = max(window.ready for window in windows)
        return last_ready + self.travel_time * (reach + len(self.tasks) * widest_gap)


class QuayCraneInstance(QuaySide):
    """An instance of quay-crane scheduling: a vessel's tasks and the cranes that work them.

    The other fields are those of `QuaySide`. docs/problems/quay-crane.md gives the rules.

    Attributes:
        problem: Always "quay_crane".
        tasks: The vessel's tasks, each with its bay and its duration.
    """

    problem: Literal["quay_crane"]
    tasks: Annotated[tuple[Task, ...], counted("tasks", MAX_JOBS)]

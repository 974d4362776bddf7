"""What a `Dispatcher` needs from a problem, and how the problems that are built by `live_problem` provide it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Self

from terminal_gym.compiler.jit import entry_point
from terminal_gym.live.instance import CONDITIONS
from terminal_gym.live.problem import LiveProblem
from terminal_gym.live.state import ACTIONS, NONE
from terminal_gym.model.problem import Problem, State

# The fields of an `Assignment`: machine, action, container, location and duration.
Work = tuple[str, str, str | None, str | None, int]


class Controls(ABC):
    """Applies reported events to the state of one instance, and names the work that begins. It never changes.

    The state needs `sim.now`, `sim.reported` and `sim.endings_left`, and a table `machines` with the fields `action`,
    `down` and `fresh`.

    Attributes:
        conditions: The names of the problem's modes that tell a solver what to expect.
        names: All that can have an assignment: the state's `machines`, and then any visitors, such as ships.
        breakable: How many of the first `names` can break down.
        jobs: The ids that an assignment's `container` can have.
    """

    conditions: ClassVar[tuple[str, ...]]
    names: Sequence[str]
    breakable: int
    jobs: Sequence[str]

    def __init__(self, problem: Any, instance: Any) -> None:
        self.problem, self.instance = problem, instance

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @abstractmethod
    def prepare(self, state: State) -> None:
        """Put a loaded state at time 0, but start no work."""

    @abstractmethod
    def advance(self, state: State) -> int:
        """Start all work that needs no decision. Return the next decision's number of actions, or 0 if none is due."""

    @abstractmethod
    def finish(self, state: State, index: int) -> None:
        """End the assignment of one of `names` now."""

    @abstractmethod
    def change(self, state: State, index: int) -> None:
        """Break a machine down now, or repair it if it is down."""

    @abstractmethod
    def work(self, state: State, index: int) -> Work:
        """Return the work that one of the state's `machines` has just begun."""

    def arrivals(self, state: State) -> Iterable[Work]:
        """Return the visitors' assignments, which all begin at time 0."""
        return ()


class LiveControls(Controls):
    """The controls of a `LiveProblem`, for one of its planned instances."""

    conditions = CONDITIONS

    def __init__(self, problem: LiveProblem, instance: Any) -> None:
        super().__init__(problem, instance)
        names = problem.spec.names(instance)
        self.names, self.jobs = [name for _, name in names.machines], [one.id for one in names.containers]
        self.breakable = len(self.names)

    def prepare(self, state: State) -> None:
        self.problem.clock.prepare(state)

    def advance(self, state: State) -> int:
        return run(self.problem.clock.advance, state)

    def finish(self, state: State, index: int) -> None:
        run(self.problem.clock.finish, state, index)

    def change(self, state: State, index: int) -> None:
        run(self.problem.clock.change, state, index)

    def work(self, state: State, index: int) -> Work:
        action, job, since, due = state.machines[index][["action", "job", "since", "due"]].tolist()
        location = self.problem.spec.location(self.instance, state, index)
        return self.names[index], ACTIONS[action], None if job == NONE else self.jobs[job], location, due - since


def controls_of(problem: Problem) -> type[Controls] | None:
    """Return the class of a problem's controls, or None if its events cannot be reported."""
    return LiveControls if isinstance(problem, LiveProblem) else problem.controls


_entry_points: dict[Callable[..., Any], Callable[..., Any]] = {}


def run(kernel: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel whose arguments always have the same types. Numba's check of a state's type outlasts an event."""
    if kernel not in _entry_points:
        _entry_points[kernel] = entry_point(kernel, *arguments)
    return _entry_points[kernel](*arguments)

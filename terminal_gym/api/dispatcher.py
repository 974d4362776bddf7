"""Lets a rule or an agent assign the work in a user's own simulator or terminal operating system."""

import copy
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from terminal_gym.api.dispatcher_episode import Event, ReportedEpisode
from terminal_gym.api.dispatcher_file import DispatcherFile
from terminal_gym.api.policies import Policy, legal_action, sole_observation
from terminal_gym.api.solve import is_listed, prepare, require_solver
from terminal_gym.base.files import PathLike
from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.base.schema import whole_number
from terminal_gym.engine.batch import Batch, Observation
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.live.dispatching import Controls, Work, controls_of
from terminal_gym.live.solvers import Policy as BatchPolicy
from terminal_gym.live.state import NONE
from terminal_gym.model.problem import Problem, State, Table
from terminal_gym.registry import all_problems

DispatchSolver = PathLike | Callable[[Observation], int] | Policy


class Assignment(NamedTuple):
    """One piece of work that a machine should begin at once. Report its end with `Dispatcher.ended`.

    Attributes:
        machine: The id of the machine that does the work. A port also has "berth:ID", "ship:ID", and for the road
            trucks of a container, "delivery:ID" and "collection:ID".
        action: One of "move" (travel empty), "lift" (a quay crane loads or unloads the container), "fetch" (a yard
            crane brings it out of its block), "carry" (a vehicle transports it), "stack" (put it down in the yard) and
            "wait" (a quay crane lets the duration pass). A port also has "set_up" (a berth takes a ship and makes it
            ready) and "arrive" (a ship or a road truck is expected; report the end when it comes).
        container: The id of the container that the work is for. None if the machine has no job, as when a truck returns
            to the quay. For a berth or a ship, the id of the call.
        location: The id of the block, slot or quay crane that the machine goes to, or None if the action has no
            destination. For a quay crane in unloading, the number of its bay as a string. For "set_up", the berth's id.
        duration: The planned time of the work, in the instance's unit. A trip's time includes the expected congestion.
    """

    machine: str
    action: str
    container: str | None
    location: str | None
    duration: int


class Dispatcher:
    """Lets a rule or an agent control the machines in your own simulator.

    Your code keeps the clock. Call `start` once, and then report each event with `ended`, `down` or `back`. Each call
    returns the assignments that begin at that moment. An event that is refused changes nothing, so you can carry on
    afterwards. A copy, made by `copy` or `pickle`, goes on as the original would.

    Args:
        instance: An `Instance`, the path of an instance file, or its JSON as a dict, with the planned times. Its
            problem must have a stochastic environment: unloading, AGV loading, straddle carriers or the whole port.
        solver: "ppo", "dqn", "rule", "rule:NAME" or "random"; a trained agent's folder; a `Policy`; or a function that
            takes an observation and returns the index of a legal action.
        lookahead: For an agent or a rule, the number of simulated futures on which to try its best actions before each
            decision. The futures are sampled under `conditions`. With None, the solver decides at once. A port has no
            look-ahead.
        **conditions: `noise`, `congestion`, `time_between_breakdowns` and `repair_time`, as in the stochastic
            environments. They only tell the solver what to expect; your simulator decides what happens. A port also
            takes `arrival_spread`, and its defaults are the instance's own.

    Raises:
        InputError: The instance is invalid or has no stochastic environment, two machines have the same id, a condition
            is unknown or out of range, or the solver is unknown, is a planner such as "search" or cannot look ahead.

    Example:
        In this simulator, every assignment takes exactly its planned time.

        >>> import terminal_gym as tg
        >>> dispatcher = tg.Dispatcher(tg.example("agv-9-containers"), "rule")
        >>> end_times = {assignment: assignment.duration for assignment in dispatcher.start()}
        >>> while not dispatcher.finished:
        ...     done = min(end_times, key=end_times.get)
        ...     time = end_times.pop(done)
        ...     for assignment in dispatcher.ended(time, done.machine, done.container):
        ...         end_times[assignment] = time + assignment.duration
        >>> time
        904
    """

    def __init__(
        self,
        instance: InstanceLike,
        solver: DispatchSolver = "ppo",
        *,
        lookahead: int | None = None,
        **conditions: float,
    ) -> None:
        planned = read(instance)
        problem, controls = _dispatched(planned.problem, conditions)
        realisation = problem.in_mode(planned, conditions)
        self._policy = _policy(realisation, solver, lookahead)
        self._lookahead = None if lookahead is None else int(lookahead)
        self._solver_name = _storable_name(problem, solver)
        self._conditions = {name: value for name, value in realisation if name in controls.conditions}
        self._controls = controls(problem, planned)
        self._episode = ReportedEpisode(self._controls, realisation)
        self._machines = self._controls.names
        self._indices = {name: index for index, name in enumerate(self._machines)}
        for name in (name for index, name in enumerate(self._machines) if self._indices[name] != index):
            raise InputError(f"two machines are called {quote(name)}; events could not tell them apart")
        self._running: dict[str, Assignment] = {}
        self._last_ends: dict[str, tuple[int, str | None]] = {}
        self._started = False
        self._events: list[tuple[str, int, str, str | None]] = []

    @property
    def _state(self) -> State:
        return self._episode.state

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # a shallow copy would share half of the state

    @property
    def finished(self) -> bool:
        """Whether every container has reached its destination and, in a port, every ship has left."""
        return self._started and bool(self._state.sim["endings_left"] == 0)

    def start(self) -> list[Assignment]:
        """Begin the work at time 0. Call this once, before reporting any event.

        Returns:
            The assignments that begin at time 0. In a port, they include the arrival of every ship and road truck.

        Raises:
            InputError: The dispatcher has already started, or your function chose an illegal action.
        """
        if self._started:
            raise InputError("the dispatcher has already started")
        assignments = self._assigned(self._episode.start(self._policy))
        self._started = True
        return assignments

    def ended(self, time: int, machine: str, container: str | None) -> list[Assignment]:
        """Report that a machine has finished its assignment.

        Args:
            time: The time of the event, as a whole number in the instance's unit. It must not be before the previous
                event.
            machine: The machine's id.
            container: The assignment's `container`, even if that is None.

        Returns:
            The assignments that begin at `time`. The list may be empty.

        Raises:
            InputError: `start` has not been called, the time is invalid, the machine is unknown or has no assignment
                for that container, the event is repeated, or your function chose an illegal action.
        """
        index = self._checked(time, machine)
        name, container = self._machines[index], None if container is None else str(container)
        running, actions = self._running.get(name), self._state.machines["action"]
        if index < len(actions) and actions[index] == NONE:
            running = None
        if running is None or running.container != container:
            if container is not None and container not in self._controls.jobs:
                raise InputError(f"unknown container {quote(container)}")
            doing = "nothing" if running is None else f"{running.action} for container {quote(running.container)}"
            raise InputError(f"{quote(name)} cannot end work on {quote(container)}: its assignment is {doing}")
        if running.duration > 0 and self._last_ends.get(name) == (time, container):
            raise InputError(f"this event is repeated: {quote(name)} has only just begun its {running.action}")
        begun = self._report(time, self._controls.finish, index)
        del self._running[name]
        self._last_ends[name] = time, container
        self._events.append(("ended", int(time), name, container))
        return self._assigned(begun)

    def down(self, time: int, machine: str) -> list[Assignment]:
        """Report that a machine has broken down.

        The machine still finishes its current assignment, whose end you report as usual. It gets no new job until you
        call `back`.

        Args:
            time: The time of the event, as a whole number in the instance's unit. It must not be before the previous
                event.
            machine: The machine's id.

        Returns:
            The assignments that begin at `time`. The list may be empty.

        Raises:
            InputError: `start` has not been called, the time is invalid, the machine is unknown or already down, it
                is a berth, a ship or a road truck, or your function chose an illegal action.
        """
        return self._change(time, machine, True)

    def back(self, time: int, machine: str) -> list[Assignment]:
        """Report that a machine has been repaired.

        Args:
            time: The time of the event, as a whole number in the instance's unit. It must not be before the previous
                event.
            machine: The machine's id.

        Returns:
            The assignments that begin at `time`. The list may be empty.

        Raises:
            InputError: `start` has not been called, the time is invalid, the machine is unknown or not down, or your
                function chose an illegal action.
        """
        return self._change(time, machine, False)

    def save(self, path: PathLike) -> None:
        """Write the dispatcher to a JSON file, completely or not at all. Missing folders are created.

        Args:
            path: The file.

        Raises:
            InputError: The file cannot be written.
        """
        DispatcherFile.of(
            solver=self._solver_name,
            lookahead=self._lookahead,
            conditions={name: value for name, value in self._conditions.items() if value is not None},
            started=self._started,
            events=[dict(zip(("kind", "time", "machine", "container"), one, strict=True)) for one in self._events],
            actions=self._episode.actions,
            instance=self._controls.instance.to_dict(),
        ).write(path)

    @classmethod
    def load(cls, path: PathLike, solver: DispatchSolver | None = None) -> Self:
        """Read a file that `save` wrote. Nothing in it is unpickled, imported or run.

        The solver is shown each past decision again, so that one with a memory or random numbers catches up. The saved
        decisions stand, whatever it answers.

        Args:
            path: The file.
            solver: The solver to go on with. The default is the saved rule or agent. A function or a `Policy` is not
                saved, so pass it again.

        Returns:
            A dispatcher that goes on as the saved one would.

        Raises:
            InputError: The file cannot be read, is damaged or has been edited, or the solver is missing or invalid.
        """
        saved = DispatcherFile.read(path)
        with located(path):
            saved.require_intact()
            instance = read(saved.instance)
            problem, _ = _dispatched(instance.problem, saved.conditions)
            if solver is None:
                solver = saved.solver
                if solver is None:
                    raise InputError("a function or a policy is not saved; pass it again, as load(path, solver)")
                if _storable_name(problem, solver) is None:
                    raise InputError(f"found no solver or run folder {quote(solver)}; pass one, as load(path, solver)")
            dispatcher = cls(instance, solver, lookahead=saved.lookahead, **saved.conditions)
            dispatcher._replay(saved)
        return dispatcher

    def _replay(self, saved: DispatcherFile) -> None:
        """Report the saved events, and take the saved actions."""
        policy, actions = self._policy, iter(saved.actions)

        def as_saved(batch: Batch) -> Table:
            if self._lookahead is None:  # a look-ahead is slow, and has no memory
                policy(batch)
            if (action := next(actions, None)) is None:
                raise InputError("actions: too few for the events")
            return np.array([legal_action(action, batch.rows[0])])

        self._policy = as_saved
        if saved.started:
            self.start()
        for number, event in enumerate(saved.events):
            with located(f"events[{number}]"):
                if event.kind == "ended":
                    self.ended(event.time, event.machine, event.container)
                else:
                    self._change(event.time, event.machine, event.kind == "down")
        if next(actions, None) is not None:
            raise InputError("actions: too many for the events")
        self._policy = policy

    def _change(self, time: int, machine: str, down: bool) -> list[Assignment]:
        index = self._checked(time, machine)
        if index >= self._controls.breakable:
            raise InputError(f"{quote(machine)} cannot break down; only cranes and vehicles can")
        if self._state.machines["down"][index] == down:
            raise InputError(f"{quote(machine)} is {'already' if down else 'not'} down")
        begun = self._report(time, self._controls.change, index)
        self._events.append(("down" if down else "back", int(time), self._machines[index], None))
        return self._assigned(begun)

    def _checked(self, time: int, machine: str) -> int:
        """Check an event's time and machine, and return the machine's index."""
        if not self._started:
            raise InputError("call start() first")
        with located("time"):
            if whole_number(time, 0, MAX_HORIZON) < self._state.sim["now"]:
                raise InputError(f"{time} is before the last event, at {self._state.sim['now']}")
        if str(machine) not in self._indices:
            raise unknown("machine", machine, self._machines)
        return self._indices[str(machine)]

    def _report(self, time: int, event: Event, index: int) -> list[Work]:
        return self._episode.report(int(time), event, index, self._policy)

    def _assigned(self, begun: list[Work]) -> list[Assignment]:
        """Note the work that has begun as running, and return it."""
        assignments = [Assignment(*work) for work in begun]
        self._running |= {assignment.machine: assignment for assignment in assignments}
        return assignments


def _dispatched(name: str, conditions: Iterable[str]) -> tuple[Problem, type[Controls]]:
    """Return the stochastic problem and its controls, given an instance's problem and the names of its conditions."""
    problems = {(one.planning or one).name: (one, kind) for one in all_problems() if (kind := controls_of(one))}
    if name not in problems:
        raise InputError(f"{name} has no stochastic environment; {', '.join(problems)} have one")
    known = problems[name][1].conditions
    for condition in set(conditions) - set(known):
        raise unknown("condition", condition, known)
    return problems[name]


def _storable_name(problem: Problem, solver: DispatchSolver) -> str | None:
    """Return an installed solver's name or a run folder's absolute path, or None for the user's own code."""
    if is_listed(problem.name, solver):
        return str(solver)
    return None if callable(solver) or not Path(solver).is_dir() else str(Path(solver).absolute())


def _policy(realisation: Any, solver: DispatchSolver, lookahead: int | None) -> BatchPolicy:
    """Turn the `solver` argument into a policy for a batch of one episode."""
    require_solver(solver)
    if callable(solver) and lookahead is not None:
        raise InputError("lookahead: only an agent or a rule can look ahead, and not a function or a tg.Policy")
    if callable(solver) and not isinstance(solver, Policy):
        return partial(_ask, solver)
    options: dict[str, Any] = {} if lookahead is None else {"lookahead": lookahead}
    call = prepare(realisation, solver, **options)
    make = getattr(call.function, "__wrapped__", None)
    if make is None or getattr(make, "live_role", None) != "policy":
        raise InputError(f"{solver} plans ahead; a dispatcher takes a rule, an agent, a tg.Policy or a function")
    return make(realisation, **call.arguments)


def _ask(function: Callable[[Observation], int], batch: Batch) -> Table:
    """Return a plain function's action. Unlike a `Policy`'s, the function's own errors reach the caller unchanged."""
    action = function(sole_observation(batch))
    with located("the function"):
        return np.array([legal_action(action, batch.rows[0])])

"""Lets a rule or an agent assign the work in a user's own simulator or terminal operating system."""

import copy
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from terminal_gym.api.dispatcher_file import DispatcherFile
from terminal_gym.api.policies import Policy, legal_action, sole_observation
from terminal_gym.api.solve import is_listed, prepare, require_solver
from terminal_gym.base.files import PathLike
from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.base.schema import whole_number
from terminal_gym.engine.batch import Batch, Observation
from terminal_gym.engine.sources import Pool
from terminal_gym.engine.states import state_at
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.live.instance import CONDITIONS
from terminal_gym.live.problem import LiveProblem
from terminal_gym.live.solvers import Policy as BatchPolicy
from terminal_gym.live.state import ACTIONS, NONE
from terminal_gym.model.problem import State, Table
from terminal_gym.registry import all_problems

DispatchSolver = PathLike | Callable[[Observation], int] | Policy


class Assignment(NamedTuple):
    """One piece of work that a machine should begin at once. Report its end with `Dispatcher.ended`.

    Attributes:
        machine: The id of the machine that does the work.
        action: One of "move" (travel empty), "lift" (a quay crane loads or unloads the container), "fetch" (a yard
            crane brings it out of its block), "carry" (a vehicle transports it), "stack" (put it down in the yard) and
            "wait" (a quay crane lets the duration pass).
        container: The id of the container that the work is for. None if the machine has no job, as when a truck returns
            to the quay.
        location: The id of the block, slot or quay crane that the machine goes to, or None if the action has no
            destination. For a quay crane in unloading, the number of its bay as a string.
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
            problem must have a stochastic environment: unloading, AGV loading or straddle carriers.
        solver: "ppo", "dqn", "rule", "rule:NAME" or "random"; a trained agent's folder; a `Policy`; or a function that
            takes an observation and returns the index of a legal action.
        lookahead: For an agent or a rule, the number of simulated futures on which to try its best actions before each
            decision. The futures are sampled under `conditions`. With None, the solver decides at once.
        **conditions: `noise`, `congestion`, `time_between_breakdowns` and `repair_time`, as in the stochastic
            environments. They only tell the solver what to expect; your simulator decides what happens.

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
        self._problem = _live_problem(planned.problem)
        for name in conditions.keys() - set(CONDITIONS):
            raise unknown("condition", name, CONDITIONS)
        realisation = self._problem.in_mode(planned, conditions)
        self._policy = _policy(realisation, solver, lookahead)
        self._lookahead = None if lookahead is None else int(lookahead)
        self._solver_name = _storable_name(self._problem, solver)
        self._conditions = {name: getattr(realisation, name) for name in CONDITIONS}
        self._instance, self._batch = planned, Batch(Pool([realisation]), 1)
        self._names = self._problem.spec.names(planned)
        self._machines = [name for _, name in self._names.machines]
        for name in (name for name in self._machines if self._machines.count(name) > 1):
            raise InputError(f"two machines are called {quote(name)}; events could not tell them apart")
        for table, loaded in zip(self._batch.states, self._batch.source.states, strict=True):
            table[:] = loaded
        self._running: dict[str, Assignment] = {}
        self._last_ends: dict[str, tuple[int, str | None]] = {}
        self._started = False
        self._events: list[dict[str, Any]] = []
        self._actions: list[int] = []

    @cached_property
    def _state(self) -> State:
        return state_at(self._batch.states, 0)

    def __getstate__(self) -> dict[str, Any]:
        # `_state` is a view of the batch's arrays, and a copy of it would not be.
        return {name: value for name, value in vars(self).items() if name != "_state"}

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # a shallow copy would share half of the state

    @property
    def finished(self) -> bool:
        """Whether every container has reached its destination."""
        return self._started and bool(self._state.sim["endings_left"] == 0)

    def start(self) -> list[Assignment]:
        """Begin the work at time 0. Call this once, before reporting any event.

        Returns:
            The assignments that begin at time 0.

        Raises:
            InputError: The dispatcher has already started, or your function chose an illegal action.
        """
        if self._started:
            raise InputError("the dispatcher has already started")
        self._state.sim["reported"] = True
        self._problem.clock.prepare(self._state)
        assignments = self._dispatch()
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
        running = self._running.get(name)
        if running is None or running.container != container:
            known = [one.id for one in self._names.containers]
            if container not in (None, *known):
                raise InputError(f"unknown container {quote(container)}")
            doing = "nothing" if running is None else f"{running.action} for container {quote(running.container)}"
            raise InputError(f"{quote(name)} cannot end work on {quote(container)}: its assignment is {doing}")
        if running.duration > 0 and self._last_ends.get(name) == (time, container):
            raise InputError(f"this event is repeated: {quote(name)} has only just begun its {running.action}")
        assignments = self._report(time, self._problem.clock.finish, index)
        self._last_ends[name] = time, container
        self._events.append({"kind": "ended", "time": int(time), "machine": name, "container": container})
        return assignments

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
            InputError: `start` has not been called, the time is invalid, the machine is unknown or already down, or
                your function chose an illegal action.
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
            conditions=self._conditions,
            started=self._started,
            events=self._events,
            actions=self._actions,
            instance=self._instance.to_dict(),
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
            if solver is None:
                solver = saved.solver
                if solver is None:
                    raise InputError("a function or a policy is not saved; pass it again, as load(path, solver)")
                if _storable_name(_live_problem(instance.problem), solver) is None:
                    raise InputError(f"found no solver or run folder {quote(solver)}; pass one, as load(path, solver)")
            dispatcher = cls(instance, solver, lookahead=saved.lookahead, **saved.conditions.to_dict())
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
        if self._state.machines["down"][index] == down:
            raise InputError(f"{quote(machine)} is {'already' if down else 'not'} down")
        assignments = self._report(time, self._problem.clock.change, index)
        self._events.append({"kind": "down" if down else "back", "time": int(time), "machine": str(machine)})
        return assignments

    def _checked(self, time: int, machine: str) -> int:
        """Check an event's time and machine, and return the machine's index."""
        if not self._started:
            raise InputError("call start() first")
        with located("time"):
            if whole_number(time, 0, MAX_HORIZON) < self._state.sim["now"]:
                raise InputError(f"{time} is before the last event, at {self._state.sim['now']}")
        if str(machine) not in self._machines:
            raise unknown("machine", machine, self._machines)
        return self._machines.index(str(machine))

    def _report(self, time: int, event: Callable[[Any, int], None], index: int) -> list[Assignment]:
        """Apply an event and return the new assignments. If anything fails, restore the state."""
        before = [table.copy() for table in self._batch.states]
        try:
            self._state.sim["now"] = time
            event(self._state, index)
            return self._dispatch()
        except BaseException:  # a user's policy may fail halfway, and a refused event must change nothing
            for table, saved in zip(self._batch.states, before, strict=True):
                table[:] = saved
            raise

    def _dispatch(self) -> list[Assignment]:
        """Make every decision that is due now, and return the assignments that have begun."""
        batch, fleet = self._batch, self._state.machines
        batch.rows[0] = self._problem.clock.advance(self._state)
        actions = []
        while batch.rows[0]:
            action = np.zeros(1, np.int64)
            if batch.rows[0] > 1:
                action = self._policy(batch)
                actions.append(int(action[0]))
            batch.advance(action)
        self._actions += actions
        fresh = [self._assignment(index) for index in np.flatnonzero(fleet["fresh"]).tolist()]
        fleet["fresh"] = False
        self._running |= {assignment.machine: assignment for assignment in fresh}
        for index in np.flatnonzero(fleet["action"] == NONE).tolist():
            self._running.pop(self._machines[index], None)
        return fresh

    def _assignment(self, index: int) -> Assignment:
        action, job, since, due = self._state.machines[index][["action", "job", "since", "due"]].tolist()
        container = None if job == NONE else self._names.containers[job].id
        location = self._problem.spec.location(self._instance, self._state, index)
        return Assignment(self._machines[index], ACTIONS[action], container, location, due - since)


def _live_problem(planning: str) -> LiveProblem:
    """Return the stochastic problem of the deterministic problem with this name."""
    problems = {one.planning.name: one for one in all_problems() if isinstance(one, LiveProblem)}
    if planning not in problems:
        raise InputError(f"{planning} has no stochastic environment; {', '.join(problems)} have one")
    return problems[planning]


def _storable_name(problem: LiveProblem, solver: DispatchSolver) -> str | None:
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

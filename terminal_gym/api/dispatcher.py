"""A dispatcher for somebody else's simulator or terminal system."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from terminal_gym.api.solve import prepare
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
from terminal_gym.live.solvers import Policy
from terminal_gym.live.state import ACTIONS, NONE
from terminal_gym.registry import all_problems


class Assignment(NamedTuple):
    """One piece of work that begins at once. Report its end."""

    machine: str
    action: str
    container: str | None
    location: str | None
    duration: int
    """By the planned times."""


class Dispatcher:
    """Is told what has happened, and answers with the assignments that begin at that moment.

    `solver` is a rule, an agent, a run's folder, or a function from an observation to a row. `conditions` tell it what
    to expect. An event that is refused changes nothing. docs/dispatcher.md has an example.
    """

    def __init__(
        self, instance: InstanceLike, solver: PathLike | Callable[[Observation], int] = "ppo", **conditions: float
    ) -> None:
        planned = read(instance)
        problems = {one.planning.name: one for one in all_problems() if isinstance(one, LiveProblem)}
        if planned.problem not in problems:
            raise InputError(f"{planned.problem} has no stochastic environment; {', '.join(problems)} have one")
        for name in conditions.keys() - set(CONDITIONS):
            raise unknown("condition", name, CONDITIONS)
        self._problem = problems[planned.problem]
        realisation = self._problem.in_mode(planned, conditions)
        self._policy = _policy(realisation, solver)
        self._instance, self._batch = planned, Batch(Pool([realisation]), 1)
        self._names = self._problem.spec.names(planned)
        self._machines = [name for _, name in self._names.machines]
        for name in (name for name in self._machines if self._machines.count(name) > 1):
            raise InputError(f"two machines are called {quote(name)}; events could not tell them apart")
        for table, loaded in zip(self._batch.states, self._batch.source.states, strict=True):
            table[:] = loaded
        self._state = state_at(self._batch.states, 0)
        self._running: dict[str, Assignment] = {}
        self._last_ends: dict[str, tuple[int, str | None]] = {}
        self._started = False

    @property
    def finished(self) -> bool:
        """Whether every container is where it belongs."""
        return self._started and bool(self._state.sim["endings_left"] == 0)

    def start(self) -> list[Assignment]:
        """The assignments at time 0."""
        if self._started:
            raise InputError("the dispatcher has already started")
        self._state.sim["reported"] = True
        self._problem.clock.prepare(self._state)
        assignments = self._dispatch()
        self._started = True
        return assignments

    def ended(self, time: int, machine: str, container: str | None) -> list[Assignment]:
        """A machine has ended its assignment, which named that container."""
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
        return assignments

    def down(self, time: int, machine: str) -> list[Assignment]:
        """A machine has broken down. It still ends the assignment that it has."""
        return self._change(time, machine, True)

    def back(self, time: int, machine: str) -> list[Assignment]:
        """A machine has been repaired."""
        return self._change(time, machine, False)

    def _change(self, time: int, machine: str, down: bool) -> list[Assignment]:
        index = self._checked(time, machine)
        if self._state.machines["down"][index] == down:
            raise InputError(f"{quote(machine)} is {'already' if down else 'not'} down")
        return self._report(time, self._problem.clock.change, index)

    def _checked(self, time: int, machine: str) -> int:
        if not self._started:
            raise InputError("call start() first")
        with located("time"):
            if whole_number(time, 0, MAX_HORIZON) < self._state.sim["now"]:
                raise InputError(f"{time} is before the last event, at {self._state.sim['now']}")
        if str(machine) not in self._machines:
            raise unknown("machine", machine, self._machines)
        return self._machines.index(str(machine))

    def _report(self, time: int, event: Callable[[Any, int], None], index: int) -> list[Assignment]:
        before = [table.copy() for table in self._batch.states]
        try:
            self._state.sim["now"] = time
            event(self._state, index)
            return self._dispatch()
        except BaseException:  # a user's policy may fail half way
            for table, saved in zip(self._batch.states, before, strict=True):
                table[:] = saved
            raise

    def _dispatch(self) -> list[Assignment]:
        batch, fleet = self._batch, self._state.machines
        batch.rows[0] = self._problem.clock.advance(self._state)
        while batch.rows[0]:
            batch.advance(self._policy(batch) if batch.rows[0] > 1 else np.zeros(1, np.int64))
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


def _policy(realisation: Any, solver: PathLike | Callable[[Observation], int]) -> Policy:
    if not callable(solver):
        call = prepare(realisation, solver)
        make = getattr(call.function, "__wrapped__", None)
        if make is None or getattr(make, "live_role", None) != "policy":
            raise InputError(f"{solver} plans ahead; a dispatcher takes a rule, an agent or a function")
        return make(realisation, **call.arguments)

    def policy(batch: Batch) -> Any:
        row = operator.index(solver({name: array[0] for name, array in batch.observe().items()}))
        if not 0 <= row < batch.rows[0]:
            raise InputError(f"the function chose action {row}; the mask allows actions 0 to {batch.rows[0] - 1}")
        return np.array([row])

    return policy

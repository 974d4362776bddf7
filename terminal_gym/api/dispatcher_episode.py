"""The episode behind a dispatcher: it applies each reported event completely or not at all."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from terminal_gym.engine.batch import Batch, Snapshot
from terminal_gym.engine.sources import Pool
from terminal_gym.engine.states import state_at
from terminal_gym.live.dispatching import Controls, Work
from terminal_gym.live.solvers import Policy
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import State, Table

# A state can have megabytes. So it is copied only this seldom, and a failure replays the events since the copy.
_EVENTS_PER_COPY = 1000

Event = Callable[[State, int], None]


class ReportedEpisode:
    """One episode, whose events come from outside. `actions` lists the decisions so far."""

    def __init__(self, controls: Controls, realisation: Instance) -> None:
        self.actions: list[int] = []
        self._controls, self._batch = controls, Batch(Pool([realisation]), 1)
        self._copy: Snapshot | None = None
        self._since_copy: list[tuple[int, Event, int, list[int]]] = []

    @cached_property
    def state(self) -> State:
        return state_at(self._batch.states, 0)

    def __getstate__(self) -> dict[str, Any]:
        # `state` is a view of the batch's arrays, and a copy of it would not be.
        fields = {name: value for name, value in vars(self).items() if name != "state"}
        return fields | {"_copy": None, "_since_copy": []}

    def start(self, policy: Policy) -> list[Work]:
        """Go to time 0, and return the work that begins. After a failure, this can be called again."""
        for table, loaded in zip(self._batch.states, self._batch.source.states, strict=True):
            table[:] = loaded
        self.state.sim["reported"] = True
        self._controls.prepare(self.state)
        self.actions = self._decide(policy)
        return [*self._begun(), *self._controls.arrivals(self.state)]

    def report(self, time: int, event: Event, index: int, policy: Policy) -> list[Work]:
        """Apply an event, and return the work that begins. If anything fails, restore the state."""
        if self._copy is None or len(self._since_copy) >= _EVENTS_PER_COPY:
            self._copy, self._since_copy = self._batch.snapshot(), []
        try:
            actions = self._apply(time, event, index, policy)
            begun = self._begun()
        except BaseException:  # a user's policy may fail halfway, and a refused event must change nothing
            self._restore(self._copy)
            raise
        self._since_copy.append((time, event, index, actions))
        self.actions += actions
        return begun

    def _restore(self, copy: Snapshot) -> None:
        self._batch.restore(copy)
        for time, event, index, actions in self._since_copy:
            self._apply(time, event, index, partial(_next_of, iter(actions)))
            self.state.machines["fresh"] = False

    def _apply(self, time: int, event: Event, index: int, policy: Policy) -> list[int]:
        self.state.sim["now"] = time
        event(self.state, index)
        return self._decide(policy)

    def _decide(self, policy: Policy) -> list[int]:
        """Make every decision that is due now, and return the actions of those that had a choice."""
        batch, rows, actions = self._batch, self._batch.rows, []
        rows[0] = self._controls.advance(self.state)
        while rows[0]:
            action = np.zeros(1, np.int64)
            if rows[0] > 1:
                action = policy(batch)
                actions.append(int(action[0]))
            batch.advance(action)
        return actions

    def _begun(self) -> list[Work]:
        fresh = self.state.machines["fresh"]
        begun = [self._controls.work(self.state, index) for index in fresh.nonzero()[0].tolist()]
        fresh.fill(False)
        return begun


def _next_of(actions: Iterator[int], batch: Batch) -> Table:
    return np.array([next(actions)])

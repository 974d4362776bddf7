"""Improves a policy's decisions in a stochastic problem by trying its likeliest actions on fresh futures."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from terminal_gym.base.schema import whole
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import state_at
from terminal_gym.engine.walks import CHOICES, NONE, TO_THE_END, Scorer, Walker, no_plan, require_room
from terminal_gym.live.forks import fork_many
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import problem_of
from terminal_gym.model.problem import Problem, Table

# The option `lookahead`: the number of futures.
Futures = Annotated[int, whole(1, 10**9)] | None

_PRESENT = 0
# An action displaces the policy's own only if it is better by this many standard errors.
_CONFIDENCE = 0.5


class LookAhead:
    """A policy for a batch of one episode. It plays each candidate action on the same futures, and takes the best.

    `make_scorer` gives the policy to improve, and must survive pickling. A candidate is one of that policy's four best
    actions that scores at most `margin` below the first. After it, the policy plays on for `horizon` decisions. Once
    the budget is spent, the policy decides alone.
    """

    def __init__(
        self,
        realisation: StochasticInstance,
        make_scorer: Callable[[Problem], Scorer],
        futures: int,
        budget: Budget,
        seed: int,
        margin: float = math.inf,
        horizon: int = TO_THE_END,
    ) -> None:
        self._problem, self._make_scorer, self._budget = problem_of(realisation), make_scorer, budget
        self._sizes, self._slots = self._problem.dynamics.sizes(realisation), 1 + (1 + CHOICES) * futures
        require_room(f"a look-ahead on {futures:,} futures", self._problem, self._sizes, self._slots)
        self._futures, self._seed, self._margin, self._horizon = futures, seed, margin, horizon

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self._problem, self._sizes, self._make_scorer(self._problem), self._slots, no_plan, 0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_walker", "_budget")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _budget=Budget())

    def __call__(self, batch: Batch) -> Table:
        if batch.rows[0] == 1:
            return np.zeros(1, np.int64)
        walker, walks = self._walker, self._walker.walks
        walker.put(_PRESENT, state_at(batch.states, 0))
        walks["rows"][_PRESENT] = batch.rows[0]
        walker.start([_PRESENT], NONE, NONE, 0)
        walker.run(threads=1)
        shortfalls = walks["shortfalls"][_PRESENT]
        actions = walks["choices"][_PRESENT][(shortfalls <= self._margin) & np.isfinite(shortfalls)]
        if len(actions) < 2:
            return actions if len(actions) else np.zeros(1, np.int64)
        outcomes = self._outcomes(actions)
        if outcomes is None:
            return actions[:1]
        excess = outcomes - outcomes[0]
        doubt = _CONFIDENCE * excess.std(1) / math.sqrt(max(1, self._futures - 1))
        return actions[[(excess.mean(1) + doubt).argmin()]]

    def _outcomes(self, actions: Table) -> Table | None:
        """Return the objective that each action leads to in each future, or None if the budget runs out."""
        walker, futures = self._walker, 1 + np.arange(self._futures)
        fork_many(walker.states, _PRESENT, 1, self._futures, self._problem.spec.uncertain, self._seed)
        slots = 1 + self._futures + np.arange(len(actions) * self._futures)
        walker.start(slots, np.tile(futures, len(actions)), actions.repeat(self._futures), self._horizon)
        if not walker.run(lambda: not self._budget.spent):
            return None
        return walker.walks["prediction"][slots].reshape(len(actions), -1)

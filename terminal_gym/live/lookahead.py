"""Improves a policy's decisions in a stochastic problem by trying its likeliest actions on fresh futures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np

from terminal_gym.base.schema import whole
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rule_scorer import no_value
from terminal_gym.engine.states import state_at
from terminal_gym.engine.walks import CHOICES, NONE, TO_THE_END, Scorer, Walker, no_plan, require_room
from terminal_gym.errors import InputError
from terminal_gym.live.forks import fork_many
from terminal_gym.live.problem import LiveProblem
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, Sizes, State, Table
from terminal_gym.registry import find_problem

# The option `lookahead`: the number of futures.
Futures = Annotated[int, whole(1, 10**9)] | None

PRESENT = 0
# An action displaces the policy's own only if it is better by this many standard errors.
_CONFIDENCE = 0.5
# In a live problem, an agent plays on for this many decisions.
_HORIZON = 200


class LookAhead(ABC):
    """A policy for a batch of one episode. It plays each candidate action on the same futures, and takes the best.

    `make_scorer` gives the policy to improve, and must survive pickling. A candidate is one of that policy's four best
    actions that scores at most `margin` below the first. Once the budget is spent, the policy decides alone.

    Attributes:
        rule_margin: The margin that suits a rule's costs.
        agent_margin: The margin that suits an agent's scores, once they are weighted by how far they can be trusted.
    """

    rule_margin: ClassVar[float]
    agent_margin: ClassVar[float]

    def __init__(
        self,
        problem: Any,
        sizes: Sizes,
        make_scorer: Callable[[Problem], Scorer],
        futures: int,
        budget: Budget,
        seed: int,
        margin: float,
    ) -> None:
        self._problem, self._make_scorer, self._budget = problem, make_scorer, budget
        self.sizes, self._slots = sizes, 1 + (1 + CHOICES) * futures
        require_room(f"a look-ahead on {futures:,} futures", problem, sizes, self._slots)
        self._futures, self._seed, self._margin = futures, seed, margin

    @cached_property
    def _scorer(self) -> Scorer:
        return self._make_scorer(self._problem)

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self._problem, self.sizes, self._scorer, self._slots, no_plan, 0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_scorer", "_walker", "_budget")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _budget=Budget())

    def __call__(self, batch: Batch) -> Table:
        if batch.rows[0] == 1:
            return np.zeros(1, np.int64)
        actions, shortfalls = self._candidates(batch, 0)
        if len(actions) < 2:
            return actions if len(actions) else np.zeros(1, np.int64)
        outcomes = self._outcomes(actions, briefly=False)
        if outcomes is None:
            return actions[:1]
        excess = outcomes - outcomes[0]
        doubt = _CONFIDENCE * excess.std(1) / math.sqrt(max(1, self._futures - 1))
        return actions[[(excess.mean(1) + doubt + self._reluctance() * shortfalls).argmin()]]

    def appraise(self, batch: Batch, env: int) -> tuple[Table, Table]:
        """Return, for each legal action of one episode, the policy's cost and the extra cost that its futures show.

        Both are 0 for the policy's own action. The extra cost of an action that is not a candidate is NaN.
        """
        rows = batch.rows[env]
        if rows == 1:
            return np.zeros(1), np.zeros(1)
        actions, _ = self._candidates(batch, env)
        scores, extra = self._walker.scratch.scores[0, :rows], np.full(rows, np.nan)
        costs, extra[actions[0]] = scores.max() - scores, 0
        if len(actions) > 1 and (outcomes := self._outcomes(actions, briefly=True)) is not None:
            extra[actions] = (outcomes - outcomes[0]).mean(1)
        return costs, extra

    def _candidates(self, batch: Batch, env: int) -> tuple[Table, Table]:
        """Make an episode the present. Return its candidates, best first, and how far each scores below the best."""
        walker, walks = self._walker, self._walker.walks
        self._put(batch.states, env)
        walks["rows"][PRESENT] = batch.rows[env]
        walker.start([PRESENT], NONE, NONE, 0)
        walker.run(threads=1)
        shortfalls = walks["shortfalls"][PRESENT]
        likely = (shortfalls <= self._margin) & np.isfinite(shortfalls)
        return walks["choices"][PRESENT][likely], shortfalls[likely]

    def _reluctance(self) -> float:
        """Return what an action must gain for each unit that it scores below the policy's own."""
        return 0.0

    @abstractmethod
    def _put(self, states: State, env: int) -> None:
        """Copy one of a batch's states into the walker's slot `PRESENT`."""

    @abstractmethod
    def _outcomes(self, actions: Table, briefly: bool) -> Table | None:
        """Return the cost that each action leads to in each future, or None if the budget runs out.

        `briefly` asks for short futures, which vary less, even where long ones would decide better.
        """


class LiveLookAhead(LookAhead):
    """The look-ahead of a `LiveProblem`. A rule plays to the end, and an agent's value head judges the far future."""

    rule_margin, agent_margin = math.inf, 9.0

    def _put(self, states: State, env: int) -> None:
        self._walker.put(PRESENT, state_at(states, env))

    def _outcomes(self, actions: Table, briefly: bool) -> Table | None:
        walker, futures = self._walker, 1 + np.arange(self._futures)
        fork_many(walker.states, PRESENT, 1, self._futures, self._problem.spec.uncertain, self._seed)
        slots = 1 + self._futures + np.arange(len(actions) * self._futures)
        steps = TO_THE_END if self._scorer.value is no_value and not briefly else _HORIZON
        walker.start(slots, np.tile(futures, len(actions)), actions.repeat(self._futures), steps)
        if not walker.run(lambda: not self._budget.spent):
            return None
        return walker.walks["prediction"][slots].reshape(len(actions), -1)


def look_ahead_of(problem: Problem) -> type[LookAhead]:
    """Return the class of a problem's look-ahead, or raise `InputError` if it has none."""
    kind = LiveLookAhead if isinstance(problem, LiveProblem) else problem.look_ahead
    if kind is None:
        raise InputError(f"{problem.name} has no look-ahead")
    return kind


def looking_ahead(
    instance: Instance,
    make_scorer: Callable[[Problem], Scorer],
    futures: int,
    budget: Budget,
    seed: int,
    trust: float | None = None,
) -> LookAhead:
    """Return the look-ahead of a rule, or of an agent whose scores are worth `trust` a unit."""
    problem = find_problem(instance.problem)
    kind = look_ahead_of(problem)
    margin = kind.rule_margin if trust is None else kind.agent_margin / trust
    return kind(problem, problem.dynamics.sizes(instance), make_scorer, futures, budget, seed, margin)

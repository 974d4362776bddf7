"""`replan`: follow a plan from `search`, and search again from the present state at intervals and after breakdowns."""

import pkgutil
from typing import Annotated, Any, Protocol

from pydantic import Field

import terminal_gym as tg
from terminal_gym.engine.budget import Budget
from terminal_gym.live.clock import PAUSED
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import problem_of, state_under_plan, takes_realisation
from terminal_gym.model.problem import State
from terminal_gym.model.result import Result

SECONDS = 0.05
_INTERVALS = 10  # in the first plan's makespan, by default


class Replanner(Protocol):
    """Made from the day, the first plan and the state. It may use only what a dispatcher knows."""

    def run(self) -> int:
        """Go on to the next pause, or to the end."""

    def replan(self, budget: Budget, seed: int) -> None: ...


@takes_realisation
def solve(
    realisation: StochasticInstance,
    budget: Budget,
    time_limit: float | None,
    seed: int,
    interval: Annotated[int, Field(ge=1)] | None = None,
    seconds: Annotated[float, Field(ge=0, le=10**6)] = SECONDS,
) -> Result:
    """`time_limit` is for the first plan, and `seconds` for each later one."""
    plan = tg.solve(problem_of(realisation).spec.nominal(realisation.planned), "search", time_limit, seed)
    budget.interrupted |= bool(plan.interrupted)
    return replanned(realisation, plan, seed, interval, 0.0 if budget.interrupted else seconds)


def replanned(
    realisation: StochasticInstance, plan: Result, seed: int = 0, interval: int | None = None, seconds: float = SECONDS
) -> Result:
    state: State = state_under_plan(realisation, plan)
    kind: Any = pkgutil.resolve_name(f"{__package__}.{realisation.problem.removeprefix('live_')}:Replanner")
    replanner: Replanner = kind(realisation, plan, state)
    interval, plans = interval or max(1, int(plan.objective) // _INTERVALS), 1
    state.sim["pause_at"] = interval
    while replanner.run() == PAUSED:
        budget = Budget(seconds)
        with budget.running(catch_interrupt=False):
            replanner.replan(budget, (seed + plans) % 2**64)
        plans += 1
        state.sim["pause_at"] = (state.sim["now"] // interval + 1) * interval
    return problem_of(realisation).dynamics.result(realisation, state).model_copy(update={"decisions": plans})

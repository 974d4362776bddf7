"""The solver `replan`: follow a plan from `search`, and search again at intervals and after each breakdown."""

import pkgutil
from typing import Annotated, Any, Protocol

from pydantic import Field

from terminal_baselines.live.plans import first_plan
from terminal_gym.engine.budget import Budget
from terminal_gym.live.clock import PAUSED
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import problem_of, state_under_plan, takes_realisation
from terminal_gym.model.problem import State
from terminal_gym.model.result import Result

SECONDS = 0.05
_INTERVALS = 10  # the default interval is the first plan's makespan divided by this


class Replanner(Protocol):
    """One problem's replanning, built from the realisation, the first plan and the state.

    It may use only what a dispatcher knows, and so nothing that is still hidden.
    """

    def run(self) -> int:
        """Simulate to the next pause and return PAUSED, or to the end and return 0."""

    def replan(self, budget: Budget, seed: int) -> None:
        """Search for a new plan within `budget`, and set the machines to follow it."""


@takes_realisation
def solve(
    realisation: StochasticInstance,
    budget: Budget,
    time_limit: float | None,
    seed: int,
    interval: Annotated[int, Field(ge=1)] | None = None,
    seconds: Annotated[float, Field(ge=0, le=10**6)] = SECONDS,
) -> Result:
    """Follow a plan from `search`, and replan from the present state at intervals and after each breakdown.

    Args:
        realisation: The planned instance, with its conditions and seed.
        budget: Says whether the first search uses all its time. After a Ctrl-C, the later searches get no time.
        time_limit: Seconds for the first plan's search.
        seed: The seed of the searches. It does not change the realisation.
        interval: The simulated time between searches, in the instance's unit. By default, a tenth of the first plan's
            makespan.
        seconds: Seconds of computing for each later search.

    Returns:
        The schedule that was carried out. Its `decisions` is the number of plans made.
    """
    plan = first_plan(realisation, budget, time_limit, seed)
    return replanned(realisation, plan, seed, interval, 0.0 if budget.interrupted else seconds)


def replanned(
    realisation: StochasticInstance, plan: Result, seed: int = 0, interval: int | None = None, seconds: float = SECONDS
) -> Result:
    """Carry out `plan` with replanning. The other arguments and the result are as in `solve`."""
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

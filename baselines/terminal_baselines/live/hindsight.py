"""The solver `hindsight`, a perfect-information reference that no real dispatcher could run."""

from terminal_baselines.heuristics.annealing import Effort
from terminal_baselines.live.plans import searched
from terminal_gym.engine.budget import Budget
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import takes_realisation
from terminal_gym.model.result import Result


@takes_realisation
def solve(
    realisation: StochasticInstance, time_limit: float | None, seed: int, effort: Effort = 1.0, *, budget: Budget
) -> Result:
    """Run `search` with every actual handling time known in advance, and with no breakdowns or congestion.

    Args:
        realisation: The planned instance, with its conditions and seed.
        time_limit: Seconds for the search. With None, `effort` decides its length.
        seed: The seed of the search. It does not change the realisation.
        effort: Multiplies the number of trials of a search that has no time limit.
        budget: Says whether the search uses all its time.

    Returns:
        The best schedule found for the realised instance. It is not a lower bound, as the search may miss the optimum.
    """
    return searched(realisation.realised, budget, time_limit, seed, effort=effort)

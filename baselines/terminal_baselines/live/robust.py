"""The solver `p-robust` for stochastic unloading."""

from typing import Any

from terminal_baselines.heuristics.annealing import Effort
from terminal_baselines.live.plans import searched
from terminal_gym.engine.budget import Budget
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import carry_out, takes_realisation
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.state import TIME_NAMES

_SCENARIOS = 8


@takes_realisation
def solve(
    realisation: StochasticInstance, time_limit: float | None, seed: int, effort: Effort = 1.0, *, budget: Budget
) -> Result:
    """Make a p-robust plan, and carry it out on the realisation.

    Args:
        realisation: The planned instance, with its conditions and seed.
        time_limit: Seconds for the search. With None, `effort` decides its length.
        seed: The seed of the search. It does not change the realisation.
        effort: Multiplies the number of trials of a search that has no time limit.
        budget: Says whether the search uses all its time.

    Returns:
        The schedule that was carried out.
    """
    return carry_out(realisation, plan(realisation, time_limit, seed, effort, budget))


def plan(realisation: StochasticInstance, time_limit: float | None, seed: int, effort: float, budget: Budget) -> Result:
    """Return a p-robust plan for the instance's scenarios or, if it has none, for eight other realisations."""
    instance: Any = realisation.planned
    if not instance.scenarios:
        seeds = (((realisation.seed or 0) + (number << 56)) % 2**64 for number in range(1, _SCENARIOS + 1))
        others: list[Any] = [realisation.model_copy(update={"seed": one}).realised for one in seeds]
        scenarios = [
            {
                "id": f"S{number}",
                "containers": [one.model_dump(include={"id", *TIME_NAMES}) for one in other.containers],
            }
            for number, other in enumerate(others, start=1)
        ]
        instance = instance.model_copy(update={"scenarios": scenarios})
    operations = searched(instance, budget, time_limit, seed, effort=effort, criterion="p_robust").operations
    return Result.of(instance, operations, max(operation.end for operation in operations))

"""The p-robust plan of an unloading day, carried out."""

from typing import Any

import terminal_gym as tg
from terminal_baselines.heuristics.annealing import Effort
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import carry_out, takes_realisation
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.state import TIME_NAMES

_SCENARIOS = 8


@takes_realisation
def solve(realisation: StochasticInstance, time_limit: float | None, seed: int, effort: Effort = 1.0) -> Result:
    return carry_out(realisation, plan(realisation, time_limit, seed, effort))


def plan(realisation: StochasticInstance, time_limit: float | None, seed: int, effort: float) -> Result:
    """For the instance's own scenarios, or else for other days with the same noise."""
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
    operations = tg.solve(instance, "search", time_limit, seed, effort=effort, criterion="p_robust").operations
    return Result.of(instance, operations, max(operation.end for operation in operations))

"""The yardstick: `search` that knows every drawn time in advance, and meets no breakdown and no congestion."""

import terminal_gym as tg
from terminal_baselines.heuristics.annealing import Effort
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import takes_realisation
from terminal_gym.model.result import Result


@takes_realisation
def solve(realisation: StochasticInstance, time_limit: float | None, seed: int, effort: Effort = 1.0) -> Result:
    return tg.solve(realisation.realised, "search", time_limit, seed, effort=effort)

"""The baselines for live.py. A fixed plan does not depend on the realisation, so each is made once and kept."""

from functools import cache
from pathlib import Path
from typing import Any

import terminal_gym as tg
from terminal_baselines.live import robust
from terminal_baselines.live.replan import replanned
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import carry_out, takes_realisation

FOLDER = Path("runs/live")
REALISATIONS = 200
_PLANNING = {
    "unloading": "QuayTruckYard-v0",
    "agv_loading": "AgvLoading-v0",
    "straddle_dual_cycle": "StraddleDualCycle-v0",
}
_ROBUST_EFFORT = 0.3
_robust_plans: dict[tuple[str, float], tg.Result] = {}


@cache
def _plans(problem: str) -> dict[tuple[str, str], tg.Result]:
    """Return the plans of `search` and `ga`, by solver and by the seed at the end of the instance's name."""
    env_id = _PLANNING[problem]
    results = tg.evaluate(env_id, "search,ga", instances=REALISATIONS, out=FOLDER / "plans" / env_id).results
    return {(result.solver, result.instance.rpartition("-")[2]): result for result in results}


def _plan(instance: Any, solver: str) -> tg.Result:
    return _plans(instance.problem)[solver, instance.name.rpartition("-")[2]]


def search(instance: tg.Instance) -> tg.Result:
    return _plan(instance, "search")


def ga(instance: tg.Instance) -> tg.Result:
    return _plan(instance, "ga")


@takes_realisation
def replan(realisation: StochasticInstance) -> tg.Result:
    return replanned(realisation, search(realisation.planned))


@takes_realisation
def p_robust(realisation: StochasticInstance) -> tg.Result:
    if (realisation.name, realisation.noise) not in _robust_plans:
        _robust_plans[realisation.name, realisation.noise] = robust.plan(realisation, None, 0, _ROBUST_EFFORT)
    return carry_out(realisation, _robust_plans[realisation.name, realisation.noise])

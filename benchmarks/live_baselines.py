"""The baselines for live.py that start from a `search` plan. It does not depend on the realisation, so it is kept."""

from functools import cache
from pathlib import Path
from typing import Any

import terminal_gym as tg
from terminal_baselines.live.plan_rule import dispatched
from terminal_baselines.live.replan import replanned
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import takes_realisation

FOLDER = Path("runs/live")
REALISATIONS = 100
_PLANNING = {
    "unloading": "QuayTruckYard-v0",
    "agv_loading": "AgvLoading-v0",
    "straddle_dual_cycle": "StraddleDualCycle-v0",
}


@cache
def plans(problem: str) -> dict[str, tg.Result]:
    """Return the plans of `search`, by the seed at the end of the instance's name."""
    env_id = _PLANNING[problem]
    evaluation = tg.evaluate(env_id, "search", instances=REALISATIONS, out=FOLDER / "plans" / env_id)
    if evaluation.failures or evaluation.interrupted:
        raise SystemExit(str(evaluation))
    return {_seed_of(result.instance): result for result in evaluation.results}


def _seed_of(name: str) -> str:
    return name.rpartition("-")[2]


def search(instance: Any) -> tg.Result:
    return plans(instance.problem)[_seed_of(instance.name)]


@takes_realisation
def plan_rule(realisation: StochasticInstance) -> tg.Result:
    return dispatched(realisation, search(realisation.planned))


@takes_realisation
def replan(realisation: StochasticInstance) -> tg.Result:
    return replanned(realisation, search(realisation.planned))

"""The baselines for live.py that start from a `search` plan. It does not depend on the realisation, so it is kept."""

from pathlib import Path
from typing import Any

import terminal_gym as tg
from terminal_baselines.live.plan_rule import dispatched
from terminal_baselines.live.replan import replanned
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import takes_realisation

FOLDER = Path("runs/live")
_PLANNING = {
    "unloading": "QuayTruckYard-v0",
    "agv_loading": "AgvLoading-v0",
    "straddle_dual_cycle": "StraddleDualCycle-v0",
}
# By the problem, and the seed at the end of the instance's name.
_PLANS: dict[tuple[str, str], tg.Result] = {}


def make_plans(problem: str, count: int) -> None:
    """Make or load the plans of `search` for the first `count` realisations."""
    env_id = _PLANNING[problem]
    evaluation = tg.evaluate(env_id, "search", instances=count, out=FOLDER / "plans" / env_id)
    if evaluation.failures or evaluation.interrupted:
        raise SystemExit(str(evaluation))
    _PLANS.update({(problem, _seed_of(result.instance)): result for result in evaluation.results})


def _seed_of(name: str) -> str:
    return name.rpartition("-")[2]


def search(instance: Any) -> tg.Result:
    return _PLANS[instance.problem, _seed_of(instance.name)]


@takes_realisation
def plan_rule(realisation: StochasticInstance) -> tg.Result:
    return dispatched(realisation, search(realisation.planned))


@takes_realisation
def replan(realisation: StochasticInstance) -> tg.Result:
    return replanned(realisation, search(realisation.planned))

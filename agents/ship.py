"""Retrains the shipped agents that the command line names, such as AgvLoading-v0-ppo, or all of them."""

import shutil
import sys
from pathlib import Path
from typing import Any

from terminal_agents import train
from terminal_agents.runs import SETTINGS_FILE, Run
from terminal_gym.registry import FOLDER_FILES

SHIPPED, RUNS = "agents/terminal_agents/shipped", "runs/shipped"
# The mark of a recipe that only makes the starting weights of another, and is not shipped.
_START = ".start"
_QUAY_AGENT = f"{SHIPPED}/QuayCrane-v0-ppo"
_LONG_RUN = {"minibatch": 2048, "validation": 512}
# For weights that are already trained: a low learning rate, and a high λ so that late costs count.
_FINE_TUNING = _LONG_RUN | {"learning_rate": 0.001, "entropy_weight": 0.001, "gae_lambda": 0.985}
_WITH_TEACHER = _FINE_TUNING | {"imitation": 0.05, "teacher": _QUAY_AGENT, "envs": 256, "rollout_steps": 128}
_STOCHASTIC = _LONG_RUN | {"imitation": 0.01, "gae_lambda": 0.95, "entropy_weight": 0.003}
# Random handling times make distant rewards mostly noise, so a lower λ does better here.
_STOCHASTIC_WITH_TEACHER = {
    "teacher": _QUAY_AGENT,
    "imitation": 0.02,
    "gae_lambda": 0.9,
    "learning_rate": 0.002,
    "entropy_weight": 0.001,
}
_NEW_FEATURES = _LONG_RUN | {"entropy_weight": 0.003, "gae_lambda": 0.98}
# An unloading episode has hundreds of decisions, most of them routine, so a low λ keeps the noise of the rest out.
_UNLOADING = _LONG_RUN | {
    "learning_rate": 0.002,
    "entropy_weight": 0.004,
    "gae_lambda": 0.9,
    "envs": 256,
    "rollout_steps": 128,
}
# The robust objective is known only at the end of an episode, which takes a high λ.
_ROBUST = {"learning_rate": 0.0005, "entropy_weight": 0.001, "gae_lambda": 0.985, "validation": 128}
_VARIED = _LONG_RUN | {"preset": "varied", "learning_rate": 0.002, "entropy_weight": 0.002}
_DQN = {"validation": 256}
_DQN_NO_IMITATION = _DQN | {"imitation": 0.0, "return_steps": 24, "learning_rate": 0.002}
_LONG_RETURNS = {"return_steps": 48, "replay": 60_000, "temperature": 0.5}
# With a lower gap weight, the gaps between a trained agent's scores shrink until noise decides, and it drifts.
_DQN_TUNING = _DQN | {"gap_weight": 0.997, "exploration": 0.0, "return_steps": 12, "learning_rate": 0.001}
_DQN_LATE_COSTS = _DQN_TUNING | {"return_steps": 24}
_DQN_UNLOADING = _DQN_TUNING | {"gap_weight": 0.995, "learning_rate": 0.0005}
# Windows and scenarios make the returns vary widely, which takes larger batches.
_DQN_WINDOWS = _DQN_LATE_COSTS | {"learning_rate": 0.0005, "gap_weight": 0.99, "envs": 1024, "replay": 60_000}
# In -v0 the scenarios count only at the last step, and anything bolder diverges.
_DQN_ROBUST_V0 = _DQN_UNLOADING | {"return_steps": 24, "learning_rate": 0.0002, "temperature": 0.5}
# The gaps that imitation leaves are too wide for exploration to find the robust choices.
_DQN_ROBUST_V1 = _DQN_WINDOWS | {"gap_weight": 0.97, "temperature": 2.0, "learning_rate": 0.0007, "return_steps": 16}
# The other settings of these two are the problem's own defaults.
_PORT = {"warm_up": 15_000, "envs": 256, "imitation": 0.875, "lookahead_weight": 0.02, "validation": 32}
_DQN_PORT = {"warm_up": 15_000, "envs": 256, "imitation": 0.15, "replay": 60_000}

# For each agent: millions of steps, the agent to start from, and settings. An agent comes after those that it needs.
RECIPES: dict[str, tuple[float, str | None, dict[str, Any]]] = {
    "QuayCrane-v0-ppo": (36, None, _LONG_RUN | {"gae_lambda": 0.98}),
    "QuayCraneWindows-v0-ppo": (
        10,
        "QuayCrane-v0-ppo",
        _FINE_TUNING | {"learning_rate": 0.002, "entropy_weight": 0.005},
    ),
    "QuayTruckYard-v0-ppo": (24, None, _WITH_TEACHER),
    "QuayTruck-v0-ppo": (12, None, _WITH_TEACHER | {"imitation": 0.1}),
    "RobustUnloading-v0-ppo": (4, "QuayTruckYard-v0-ppo", _FINE_TUNING | {"learning_rate": 0.0003, "validation": 128}),
    "AgvLoading-v0-ppo.start": (16, None, _LONG_RUN),
    "AgvLoading-v0-ppo": (14, "AgvLoading-v0-ppo.start", _VARIED | {"learning_rate": 0.001, "gae_lambda": 0.95}),
    "StraddleDualCycle-v0-ppo": (32, None, _LONG_RUN | {"gae_lambda": 0.98}),
    "YardStorage-v0-ppo": (18, None, _FINE_TUNING | {"imitation": 0.03, "gae_lambda": 0.97, "lateness_weight": 2000}),
    "MixedCross-v0-ppo": (4, None, _LONG_RUN),
    "LiveUnloading-v0-ppo": (20, None, _STOCHASTIC | _STOCHASTIC_WITH_TEACHER),
    "LiveAgvLoading-v0-ppo": (12, None, _STOCHASTIC),
    "LiveStraddle-v0-ppo": (26, None, _STOCHASTIC),
    "Port-v0-ppo": (12, None, _PORT | {"learning_rate": 0.0001}),
    "QuayCrane-v1-ppo": (16, "QuayCrane-v0-ppo", _NEW_FEATURES | {"learning_rate": 0.003}),
    "QuayCraneWindows-v1-ppo": (10, "QuayCrane-v1-ppo", _NEW_FEATURES | {"learning_rate": 0.002}),
    "QuayTruckYard-v1-ppo": (24, "QuayTruckYard-v0-ppo", _UNLOADING | {"imitation": 0.03}),
    "QuayTruck-v1-ppo": (10, "QuayTruckYard-v1-ppo", _UNLOADING),
    "RobustUnloading-v1-ppo": (6, "QuayTruckYard-v1-ppo", _UNLOADING | _ROBUST),
    "StraddleDualCycle-v1-ppo": (24, "StraddleDualCycle-v0-ppo", _VARIED),
    "QuayCrane-v0-dqn": (9, None, _DQN_NO_IMITATION),
    "QuayCraneWindows-v0-dqn": (7, "QuayCrane-v0-dqn", _DQN_WINDOWS),
    "QuayTruckYard-v0-dqn": (6, None, _DQN | _LONG_RETURNS | {"teacher": _QUAY_AGENT}),
    "QuayTruck-v0-dqn": (4, None, _DQN | _LONG_RETURNS | {"teacher": _QUAY_AGENT}),
    "RobustUnloading-v0-dqn": (1, "QuayTruckYard-v0-dqn", _DQN_ROBUST_V0 | {"validation": 128}),
    "AgvLoading-v0-dqn": (11, None, _DQN_NO_IMITATION),
    "StraddleDualCycle-v0-dqn": (10, None, _DQN | {"imitation": 0.03, "return_steps": 24}),
    "YardStorage-v0-dqn": (4, None, _DQN_TUNING | {"lateness_weight": 100, "imitation": 0.05}),
    "MixedCross-v0-dqn": (2, None, _DQN),
    "LiveUnloading-v0-dqn": (3, None, _DQN | _LONG_RETURNS | {"teacher": _QUAY_AGENT}),
    "LiveAgvLoading-v0-dqn": (3, None, _DQN),
    "LiveStraddle-v0-dqn": (5, None, _DQN),
    "Port-v0-dqn": (4, None, _DQN_PORT),
    "QuayCrane-v1-dqn": (7, "QuayCrane-v0-dqn", _DQN_LATE_COSTS),
    "QuayCraneWindows-v1-dqn": (7, "QuayCrane-v0-dqn", _DQN_WINDOWS),
    "QuayTruckYard-v1-dqn": (4, "QuayTruckYard-v0-dqn", _DQN_UNLOADING | {"imitation": 0.06, "temperature": 1.5}),
    "QuayTruck-v1-dqn": (2, "QuayTruck-v0-dqn", _DQN_UNLOADING | {"imitation": 0.06, "temperature": 1.5}),
    "RobustUnloading-v1-dqn": (6, "QuayTruckYard-v1-dqn", _DQN_ROBUST_V1 | {"validation": 128}),
    "StraddleDualCycle-v1-dqn": (6, "StraddleDualCycle-v0-dqn", _DQN_LATE_COSTS | {"preset": "varied"}),
}


def ship(name: str) -> None:
    """Train one agent from its recipe, and copy its weights and settings into the package if the run finishes."""
    (env_id, _, algo), (millions, parent, recipe) = name.removesuffix(_START).rpartition("-"), RECIPES[name]
    settings = dict(recipe)
    flags = {"algo": algo, "steps": round(millions * 10**6), "preset": settings.pop("preset", None)}
    run = train(env_id, f"{RUNS}/{name}", init=parent and _folder(parent), settings=settings, overwrite=True, **flags)
    if not Run.read(run / SETTINGS_FILE).finished:
        sys.exit(f"interrupted; {name} is unchanged")
    if not name.endswith(_START):
        Path(SHIPPED, name).mkdir(parents=True, exist_ok=True)
        for file in FOLDER_FILES:
            shutil.copy(run / file, Path(SHIPPED, name))


def _folder(name: str) -> str:
    """Return the folder of a parent, and train it first if it is a start that has not been made."""
    if not name.endswith(_START):
        return f"{SHIPPED}/{name}"
    if not Path(RUNS, name).is_dir():
        ship(name)
    return f"{RUNS}/{name}"


if __name__ == "__main__":
    for unknown in set(sys.argv[1:]) - RECIPES.keys():
        sys.exit(f"unknown agent {unknown}; choose from {', '.join(RECIPES)}")
    for wanted in sys.argv[1:] or RECIPES:
        ship(wanted)

"""Turns `train`'s arguments into a run's record, and refuses bad ones before anything is written."""

import hashlib
import json
import math
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from terminal_agents import runs
from terminal_agents.settings import SETTINGS
from terminal_gym.base.schema import whole_number
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment, Problem

DEFAULT_MINUTES = 5.0
MOST_STEPS = 2**62
# Plain Python makes fewer steps, so it needs more updates from each.
_IN_PYTHON: dict[str, dict[str, int]] = {
    "ppo": {"envs": 64, "rollout_steps": 32, "minibatch": 256, "epochs": 3, "validation": 32},
    "dqn": {"envs": 64, "validation": 32},
}


def new_run(
    problem: Problem, environment: Environment, choices: Mapping[str, Any], given: Mapping[str, Any], width: int | None
) -> runs.Run:
    """`choices` are the command's flags, and `given` its settings. `width` is that of the weights to start from."""
    if choices["algo"] not in SETTINGS:
        raise unknown("algorithm", choices["algo"], SETTINGS)
    kind = SETTINGS[choices["algo"]]
    generator = {name: value for name, value in given.items() if name not in kind.model_fields}
    if choices["instances"] is None:
        environment.settings(choices["preset"], generator, also_known=kind.model_fields)
    for name in generator.keys() - set(problem.modes) if choices["instances"] else ():
        raise unknown("setting", name, [*kind.model_fields, *problem.modes])
    own = {name: given[name] for name in given.keys() - generator.keys()}
    # Weights that have learnt already need neither a teacher nor large steps.
    tuning = {} if width is None else {"width": width, "imitation": 0.0, "learning_rate": 5e-4}
    learner = kind.from_dict(({} if problem.dynamics.compiled else _IN_PYTHON[choices["algo"]]) | tuning | own)
    if width not in (None, learner.width):
        raise InputError(f"width: the weights to start from have {width}")
    return runs.Run.from_dict(
        {
            "format": runs.Run.newest_format,
            "environment": environment.id,
            "problem": problem.name,
            **choices,
            "generator": generator,
            "settings": learner.to_dict(),
            "features": problem.dynamics.features,
            "context": problem.dynamics.context,
            "width": learner.width,
            "command": _command(environment.id, choices, given),
            "versions": runs.installed_versions(),
        }
    )


def resumed_run(run: runs.Run, choices: Mapping[str, Any], given: Mapping[str, Any], env_id: str) -> runs.Run:
    """`choices` are None where the command is silent. Only the length may differ from the run's."""
    if choices["instances"] != run.instances:
        raise InputError(
            "instances: give the same ones as the run began with"
            if run.instances
            else "instances: the run has a preset"
        )
    recorded = run.to_dict() | run.generator | run.settings
    for name, value in {**choices, **given, "environment": env_id}.items():
        if name not in ("minutes", "steps") and value is not None and _json(value) != _json(recorded.get(name)):
            raise InputError(f"{name}: the run has {quote(recorded.get(name))}, and cannot go on with {quote(value)}")
    length = {name: choices[name] for name in ("minutes", "steps")}
    return run.model_copy(update=length) if any(length.values()) else run


def checked_length(minutes: float | None, steps: int | None) -> dict[str, Any]:
    if minutes is not None and not (isinstance(minutes, int | float) and 0 < minutes < math.inf):
        raise InputError(f"minutes: must be a number above 0, not {quote(minutes)}")
    with located("steps"):
        return {"minutes": minutes, "steps": None if steps is None else whole_number(steps, 1, MOST_STEPS)}


def digest(instances: Sequence[Instance]) -> str:
    return hashlib.sha256(json.dumps([instance.to_dict() for instance in instances]).encode()).hexdigest()[:16]


def _json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _command(env_id: str, choices: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """The command that trains this run again, once given its `--out` and any instances."""
    words = ["terminal-gym", "train", env_id]
    for name, value in choices.items():
        words += [] if value is None else [f"--{name}", "FOLDER" if name == "instances" else str(value)]
    for name, value in settings.items():
        words += ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value, default=str)}"]
    return shlex.join(words)

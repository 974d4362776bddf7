"""Turns `train`'s arguments into a `Run`, and refuses invalid ones before anything is written."""

import hashlib
import json
import math
import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from terminal_agents import runs
from terminal_agents.settings import SETTINGS
from terminal_gym.base.schema import whole_number
from terminal_gym.engine.sources import read_all
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.reading import Reading
from terminal_gym.live.lookahead import look_ahead_of
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment, Problem

DEFAULT_MINUTES = 5.0
MAX_STEPS = 2**62
# A problem in plain Python steps slowly, so these defaults make more updates from each step.
_PLAIN_PYTHON_DEFAULTS: dict[str, dict[str, int]] = {
    "ppo": {"envs": 64, "rollout_steps": 32, "minibatch": 256, "epochs": 3, "validation": 32},
    "dqn": {"envs": 64, "validation": 32},
}


def new_run(
    problem: Problem,
    environment: Environment,
    flags: Mapping[str, Any],
    user_settings: Mapping[str, Any],
    width: int | None,
) -> runs.Run:
    """Check the arguments of a new run, and return its record.

    `flags` holds `algo`, `preset`, `instances`, `init`, `seed` and the run's length. `user_settings` mixes the
    learner's settings with the generator's. `width` is that of the weights to start from, if there are any.
    """
    if flags["algo"] not in SETTINGS:
        raise unknown("algorithm", flags["algo"], SETTINGS)
    settings_type = SETTINGS[flags["algo"]]
    generator = {name: value for name, value in user_settings.items() if name not in settings_type.model_fields}
    if flags["instances"] is None:
        environment.settings(flags["preset"], generator, also_known=settings_type.model_fields)
    for name in generator.keys() - set(problem.modes) if flags["instances"] else ():
        raise unknown("setting", name, [*settings_type.model_fields, *problem.modes])
    learner_settings = {name: user_settings[name] for name in user_settings.keys() - generator.keys()}
    # Trained weights need neither imitation nor a high learning rate.
    tuning = {} if width is None else {"width": width, "imitation": 0.0, "learning_rate": 5e-4}
    defaults = {} if problem.dynamics.compiled else _PLAIN_PYTHON_DEFAULTS[flags["algo"]]
    learner = settings_type.from_dict(
        {**defaults, **problem.training.get(flags["algo"], {}), **tuning, **learner_settings}
    )
    if learner.lookahead_weight:
        with located("lookahead_weight"):
            look_ahead_of(problem)
            if not learner.imitation or learner.teacher is not None:
                raise InputError("it needs an imitation above 0, and no teacher")
    if width not in (None, learner.width):
        raise InputError(f"width: the initial weights have width {width}")
    return runs.Run.from_dict(
        {
            "format": runs.Run.newest_format,
            "environment": environment.id,
            "problem": problem.name,
            **flags,
            "generator": generator,
            "settings": learner.to_dict(),
            "features": problem.dynamics.features,
            "context": problem.dynamics.context,
            "width": learner.width,
            "command": _command(environment.id, flags, user_settings),
            "versions": runs.installed_versions(),
        }
    )


def resumed_run(run: runs.Run, flags: Mapping[str, Any], user_settings: Mapping[str, Any], env_id: str) -> runs.Run:
    """Check the arguments against a stored run, and return its record with any new length.

    A flag that was not given is None. Only `minutes` and `steps` may differ from the stored run.
    """
    if flags["instances"] != run.instances:
        raise InputError(
            "instances: give the same ones as the run began with"
            if run.instances
            else "instances: the run was trained on a preset"
        )
    recorded = run.to_dict() | run.generator | run.settings
    for name, value in {**flags, **user_settings, "environment": env_id}.items():
        if name not in ("minutes", "steps") and value is not None and _json(value) != _json(recorded.get(name)):
            raise InputError(
                f"{name}: the run has {quote(recorded.get(name))}, and cannot continue with {quote(value)}"
            )
    length = {name: flags[name] for name in ("minutes", "steps")}
    return run.model_copy(update=length) if any(length.values()) else run


def checked_length(minutes: float | None, steps: int | None) -> dict[str, Any]:
    """Check the run's length, and return it as the flags `minutes` and `steps`."""
    if minutes is not None and not (isinstance(minutes, int | float) and 0 < minutes < math.inf):
        raise InputError(f"minutes: must be a number above 0, not {quote(minutes)}")
    with located("steps"):
        return {"minutes": minutes, "steps": None if steps is None else whole_number(steps, 1, MAX_STEPS)}


def own_instances(problem: Problem, instances: Any, options: Mapping[str, Any] | None) -> list[Instance] | None:
    """Read the argument `instances`, if it is given, with the argument `reading`."""
    reading = Reading(options)
    if instances is None:
        reading.require_no_options()
        return None
    if not reading.options:
        return read_all(instances)
    reading = Reading({"problem": (problem.planning or problem).name, **reading.options})
    found: list[Any] = []
    for source in [instances] if isinstance(instances, str | os.PathLike | Mapping | Instance) else instances:
        found += reading.files(Path(source)) if isinstance(source, str | os.PathLike) else [source]
    return read_all(map(reading.read, found))


def digest(instances: Sequence[Instance]) -> str:
    """Return a short hash of the instances, by which a resumed run recognises them."""
    return hashlib.sha256(json.dumps([instance.to_dict() for instance in instances]).encode()).hexdigest()[:16]


def _json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _command(env_id: str, flags: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """Build the command that repeats this run. The user must add `--out`, and the folder of any instances."""
    words = ["terminal-gym", "train", env_id]
    for name, value in flags.items():
        words += [] if value is None else [f"--{name}", "FOLDER" if name == "instances" else str(value)]
    for name, value in settings.items():
        words += ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value, default=str)}"]
    return shlex.join(words)

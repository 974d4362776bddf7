"""What a release promises to programs, read from the installed package. `record.py` and the tests share it."""

import contextlib
import inspect
import io
import re
from importlib import import_module
from importlib.metadata import entry_points

import gymnasium as gym
import numpy as np
from pydantic import BaseModel

from terminal_gym import registry
from terminal_gym.cli import main

MODULES = ("terminal_gym", "terminal_gym.authoring", "terminal_gym.testing", "terminal_agents", "terminal_baselines")
# Users get these from gym.make, gym.make_vec and tg.evaluate, and do not import them.
RETURNED_CLASSES = {
    "terminal_gym.envs.single": ["TerminalEnv"],
    "terminal_gym.envs.vector": ["TerminalVectorEnv"],
    "terminal_gym.evaluation.report": ["Evaluation"],
    "terminal_gym.evaluation.statistics": ["Row"],
}
REQUIRED, VARIADIC = "required", "variadic"
LIVE_CONDITIONS = {"noise": 0.3, "congestion": 0.2, "time_between_breakdowns": 900, "repair_time": 120}


def environment_ids():
    return [entry.name for entry in entry_points(group="terminal_gym.environments")]


def short(env_id):
    return env_id.removeprefix("TerminalGym/")


def signatures():
    """Each public name, with its parameters if it can be called: those that go by position, and all defaults."""
    found = {}
    for module, names in ({name: import_module(name).__all__ for name in MODULES} | RETURNED_CLASSES).items():
        for name in names:
            value = getattr(import_module(module), name)
            returned = module in RETURNED_CLASSES and not module.startswith("terminal_gym.envs")
            found[f"{module}.{name}"] = None if returned else _signature(value)
            for member in _own_members(value) if inspect.isclass(value) else ():
                attribute = inspect.getattr_static(value, member, None)
                is_method = isinstance(attribute, classmethod | staticmethod) or inspect.isfunction(attribute)
                is_field = member in getattr(value, "__dataclass_fields__", ())
                signature = _signature(getattr(value, member)) if is_method and not is_field else None
                found[f"{module}.{name}.{member}"] = signature
    for problem in (entry.name for entry in entry_points(group="terminal_gym.problems")):
        for solver in registry.solver_entries(problem):
            options = list(inspect.signature(registry.find_solver(problem, solver)).parameters)[1:]
            found[f"solver {problem} {solver}"] = None
            found |= {f"solver {problem} {solver}[{option}]": None for option in options if option != "budget"}
    return found


def _own_members(kind):
    bases = [base for base in kind.__mro__ if base.__module__.startswith("terminal_")]
    names = {name for base in bases for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def _signature(value):
    if inspect.isclass(value) and issubclass(value, BaseModel):
        fields = value.model_fields.items()
        return {"order": [], "defaults": {n: REQUIRED if f.is_required() else _shown(f.default) for n, f in fields}}
    function = getattr(value, "py_func", value)
    if not str(getattr(function, "__module__", "")).startswith("terminal_"):
        return None
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # an exception that takes its base's arguments
        return None
    defaults = {}
    for one in parameters:
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            defaults["*" if one.kind is one.VAR_POSITIONAL else "**"] = VARIADIC
        else:
            defaults[one.name] = REQUIRED if one.default is one.empty else _shown(one.default)
    return {"order": [one.name for one in parameters if one.kind <= one.POSITIONAL_OR_KEYWORD], "defaults": defaults}


def _shown(default):
    return "a function" if callable(default) else repr(default)


def commands():
    """Each command's flags, as its help lists them."""

    def help_of(*words):
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([*words, "--help"])
        return text.getvalue()

    def flags(text):
        listed = re.findall(r"^  (-[\w-]+(?:, -[\w-]+)*)", text, re.MULTILINE)
        return sorted(flag for line in listed for flag in line.split(", "))

    names = re.findall(r"^  ([a-z-]+)  ", help_of().partition("Commands:")[2], re.MULTILINE)
    return {"": flags(help_of())} | {name: flags(help_of(name)) for name in names}


def environment(env_id):
    """The names that programs use with one id."""
    problem, registered = registry.find_environment(env_id)
    return {
        "features": list(problem.dynamics.features),
        "context": list(problem.dynamics.context),
        "presets": list(registered.presets),
        "settings": list(type(registered.settings("small", {})[0]).model_fields),
        "modes": list(problem.modes),
    }


def episode(env_id, actions=None):
    """The observations and rewards of a seeded episode, under these actions or else under random ones."""
    env = gym.make(env_id, preset="small", **(LIVE_CONDITIONS if "/Live" in env_id else {}))
    observations, taken, rewards, ended = [env.reset(seed=1)[0]], [], [], False
    rng = np.random.default_rng(1)
    while not ended:
        taken.append(rng.integers(observations[-1]["mask"].sum()) if actions is None else actions[len(taken)])
        observation, reward, ended, _, info = env.step(taken[-1])
        observations.append(observation)
        rewards.append(reward)
    stacked = {name: np.stack([one[name] for one in observations]) for name in observations[0]}
    return stacked | {"actions": np.array(taken), "rewards": np.array(rewards), "objective": info["objective"]}

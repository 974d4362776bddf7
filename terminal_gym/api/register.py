"""Registers users' own variants and problems, from Python or from a TOML file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym
from pydantic import ConfigDict

from terminal_gym import registry
from terminal_gym.base import plugins
from terminal_gym.base.files import PathLike, read_toml
from terminal_gym.base.schema import Model, whole_number
from terminal_gym.base.user_code import function_named
from terminal_gym.engine.batch import REWARDS
from terminal_gym.engine.sources import read_all, require_accepted, source_of
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.formats.read import InstanceLike
from terminal_gym.model.problem import Environment, Generator, Problem
from terminal_gym.model.variants import Reward, Variant

_ID = re.compile(r"([\w-]+/)?[\w.-]+-v\d+")
_OWN_PRESET = "own"  # the one preset of a variant that has its own instances
_MOST_ROWS = 10**7


def register(
    env_id: str | Problem,
    base: str | None = None,
    *,
    preset: str | None = None,
    instances: InstanceLike | Sequence[InstanceLike] | None = None,
    generator: Callable[[Any], Any] | None = None,
    rows: int | None = None,
    reward: Reward | None = None,
    summary: str | None = None,
    **settings: Any,
) -> None:
    """Register a variant of an existing environment, or a new `Problem` with all its environments.

    The id then works with `gym.make`, `gym.make_vec`, `generate`, `evaluate` and training. Registering an id again
    replaces it. Give at most one of `preset`, `instances` and `generator`. A variant keeps whatever it does not change
    in its base.

    Args:
        env_id: The variant's id, written as `Namespace/Name-v0`, in any namespace except `TerminalGym`.
            Or a `Problem`, which takes no other arguments.
        base: The environment to derive the variant from: an id, `module:Id`, or another variant's TOML file.
        preset: The preset of the base that instances are sampled from.
        instances: A folder of instance files, or a list of files or instances. Each episode samples one of them.
        generator: A function that is called for each episode with a NumPy `Generator`, and must take all its randomness
            from that. It returns an instance, or a dict of its fields without `format`, `problem` and `name`.
        rows: The size of the action space, for instances from a Python function. The default is the most that a sample
            of the instances needs, and half as much again if their needs vary.
        reward: "dense", "sparse", or a function that takes a `Step` and returns the reward.
        summary: A one-line description for `terminal-gym list`.
        **settings: Generator settings and modes to override, such as `trucks=2`.

    Raises:
        InputError: The id is malformed, reserved or another package's; the base is unknown; an argument is invalid; or
            the problem has the name of a built-in one.

    Example:
        >>> import terminal_gym as tg
        >>> tg.register("MyPort/Feeders-v0", base="TerminalGym/QuayCrane-v0", preset="small", tasks=7)
        >>> len(tg.generate("MyPort/Feeders-v0").tasks)
        7
    """
    given = {"preset": preset, "instances": instances, "generator": generator, "rows": rows, "reward": reward}
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(env_id, Problem):
        if base or given or settings:
            raise InputError("a problem is registered alone; register its variants afterwards")
        _register_problem(env_id)
        return
    _require_usable_id(env_id)
    with located(env_id):
        if base is None:
            raise InputError("base: name the environment that it is a variant of")
        problem, parent = resolve_environment(base)
        if not isinstance(parent, Variant):
            parent = Variant(**vars(parent), base=parent.id, preset=parent.default_preset)
        changes = _checked_changes(problem, parent, given, settings)
        variant = replace(parent, id=env_id, summary=summary or f"A variant of {parent.id}", **changes)
        if variant.generator is None:  # a generator is not tried yet, as its module may still be loading
            source_of(problem, variant)
    registry.add_environment(problem, variant)


def resolve_environment(name: str) -> tuple[Problem, Environment]:
    """Find the environment that a user names by its id, as `module:Id`, or as a variant's TOML file."""
    return registry.find_environment(register_file(name) if str(name).lower().endswith(".toml") else name)


def _checked_changes(
    problem: Problem, parent: Variant, given: dict[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Validate the arguments of `register`, and return the fields in which the variant differs from its parent."""
    if len(sources := given.keys() & {"preset", "instances", "generator"}) > 1:
        raise InputError("give only one of preset, instances and generator")
    changes: dict[str, Any] = given | {"fixed": {**parent.fixed, **settings}}
    if sources - {"preset"}:
        own: dict[str, Any] = {"instances": None, "generator": None, "preset": _OWN_PRESET, "presets": {}}
        changes = own | given | {"fixed": dict(settings)}
    if "instances" in given:
        changes["instances"] = read_all(given["instances"])
        for instance in changes["instances"]:
            require_accepted(problem, parent, instance)
    if "generator" in given and not callable(given["generator"]):
        raise InputError(f"generator: must be a function, not {quote(given['generator'])}")
    if "reward" in given and not callable(given["reward"]) and given["reward"] not in REWARDS:
        raise unknown("reward", given["reward"], [*REWARDS, "a function"])
    if "rows" in given:
        with located("rows"):
            changes["rows"] = whole_number(given["rows"], 1, _MOST_ROWS)
    return changes


def _require_usable_id(env_id: Any) -> None:
    if not isinstance(env_id, str) or not _ID.fullmatch(env_id):
        raise InputError(f"an id is written as Namespace/Name-v0, not {quote(env_id)}")
    if env_id.startswith("TerminalGym/"):
        raise InputError(f"{env_id}: the namespace TerminalGym is the package's; choose your own")
    if env_id in gym.registry and env_id not in registry.environment_ids():
        raise InputError(f"{env_id}: another package has registered this id")


def _register_problem(problem: Problem) -> None:
    installed = plugins.entries("problems").get(problem.name)
    if installed is not None and installed.module.startswith("terminal_gym."):
        raise InputError(f"{problem.name}: a built-in problem has this name")
    if isinstance(problem.generator, Generator) and not problem.dynamics.compiled:
        raise InputError(f"{problem.name}: dynamics in plain Python take a plain function as their generator")
    if not problem.environments:
        raise InputError(f"{problem.name}: list at least one environment")
    for environment in problem.environments:
        _require_usable_id(environment.id)
        if not environment.presets:
            raise InputError(f"{environment.id}: give at least one preset")
    plugins.registered_problems[problem.name] = problem
    for environment in problem.environments:
        registry.add_environment(problem, environment)


class _File(Model):
    """A variant's TOML file. An unknown key counts as a setting, as if it stood under `[settings]`."""

    model_config = ConfigDict(extra="allow", strict=True)

    format: Literal[1] = 1
    id: str
    base: str
    summary: str | None = None
    preset: str | None = None
    instances: str | None = None
    generator: str | None = None
    rows: int | None = None
    reward: str | None = None
    settings: dict[str, Any] | None = None


def register_file(path: PathLike) -> str:
    """Register the variant in a TOML file, and return its id. Paths and modules are relative to the file's folder."""
    folder = Path(path).parent
    with located(path):
        file = _File.from_dict(read_toml(path))
        if file.base.lower().endswith(".toml"):
            raise InputError("base: must be an id, not another file")
        arguments: dict[str, Any] = {
            "preset": file.preset,
            "instances": file.instances and folder / file.instances,
            "generator": file.generator and function_named(file.generator, folder),
            "rows": file.rows,
            "reward": function_named(file.reward, folder)
            if ":" in (file.reward or "") and file.reward
            else file.reward,
            "summary": file.summary,
        }
        settings = {**(file.model_extra or {}), **(file.settings or {})}
        for name in settings.keys() & {*arguments, "env_id", "base"}:
            raise InputError(f"{name}: not a setting; put it above [settings]")
        register(file.id, file.base, **arguments, **settings)
    return file.id

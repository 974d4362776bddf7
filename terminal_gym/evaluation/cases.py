"""Collects the instances of an evaluation, and groups them into sets by their source."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from terminal_gym.api.generate import generate_many
from terminal_gym.api.register import resolve_environment
from terminal_gym.errors import InputError
from terminal_gym.formats.read import InstanceLike, instance_files, read
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment
from terminal_gym.model.variants import Variant
from terminal_gym.registry import find_problem, match_environment


@dataclass(frozen=True, eq=False)
class Case:
    """One instance of an evaluation. `group` names its set in the table, and `env_id` its environment, if any."""

    group: str
    instance: Instance
    env_id: str | None = None

    @property
    def stochastic(self) -> bool:
        return find_problem(self.instance.problem).stochastic

    @cached_property
    def digest(self) -> str:
        """A hash of the instance's contents."""
        return hashlib.sha256(json.dumps(self.instance.to_dict()).encode()).hexdigest()


def gather(
    sources: InstanceLike | Sequence[InstanceLike],
    presets: Sequence[str | None],
    count: int,
    seed: int,
    settings: Mapping[str, Any],
) -> list[Case]:
    """Sample `count` instances from each preset of each environment id, and read each file and folder.

    `settings` holds generator settings and modes. An instance that is not generated accepts only modes.
    """
    cases = []
    for source in [sources] if isinstance(sources, str | os.PathLike | Mapping | Instance) else sources:
        if isinstance(source, str | os.PathLike) and is_environment(os.fspath(source)):
            environment = resolve_environment(os.fspath(source))[1]
            for preset in presets:
                cases += _sampled(environment, preset, range(seed, seed + count), settings)
        elif isinstance(source, str | os.PathLike):
            files = instance_files([source])
            cases += [Case(file.absolute().parent.name, _in_mode(read(file), settings)) for file in files]
        else:
            cases.append(Case("given", _in_mode(read(source), settings)))
    if not cases:
        raise InputError("there are no instances to evaluate")
    if len({case.stochastic for case in cases}) > 1:
        raise InputError(
            "evaluate stochastic and deterministic problems separately; "
            "for your own files, register a variant of a stochastic environment"
        )
    # A file that is named twice must not count twice.
    return list({(case.group, case.digest): case for case in cases}.values())


def is_environment(source: str) -> bool:
    """Whether `source` names an environment or a variant's TOML file, and not an instance file or folder."""
    looks_like_id = bool(match_environment(source) or source.rpartition("-v")[2].isdigit())
    return source.lower().endswith(".toml") or (looks_like_id and not Path(source).exists())


def _sampled(environment: Environment, preset: str | None, seeds: range, settings: Mapping[str, Any]) -> list[Case]:
    """Sample an instance for each seed.

    A deterministic variant with its own instances gives each of them once instead. A stochastic variant is still
    sampled, because each of its instances has many realisations.
    """
    name, env_id = environment.id.rpartition("/")[2], getattr(environment, "base", environment.id)
    stochastic = resolve_environment(environment.id)[0].stochastic
    if isinstance(environment, Variant) and environment.instances and preset is None and not stochastic:
        return [Case(name, _in_mode(one, {**environment.fixed, **settings}), env_id) for one in environment.instances]
    group = f"{name} {preset or environment.default_preset}"
    return [Case(group, instance, env_id) for instance in generate_many(environment.id, preset, seeds, settings)]


def _in_mode(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    problem = find_problem(instance.problem)
    for name in settings.keys() - set(problem.modes):
        raise InputError(f"{name}: not a mode of {problem.name}; a solver's option goes in brackets: ga[{name}=…]")
    return problem.in_mode(instance, settings)

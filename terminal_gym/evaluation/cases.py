"""The instances of an evaluation, in sets by their origin."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from terminal_gym.errors import InputError
from terminal_gym.generating import generate
from terminal_gym.instance import Instance
from terminal_gym.reading import InstanceLike, instance_files, read
from terminal_gym.registry import find_environment, find_problem, match_environment


@dataclass(frozen=True, eq=False)
class Case:
    group: str
    instance: Instance

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.instance.to_dict()).encode()).hexdigest()


def gather(
    sources: InstanceLike | Sequence[InstanceLike],
    presets: Sequence[str],
    count: int,
    seed: int,
    settings: Mapping[str, Any],
) -> list[Case]:
    """Drawn from each environment id, and read from each file and folder. `settings` are the generator's, or modes."""
    cases = []
    for source in [sources] if isinstance(sources, str | os.PathLike | Mapping | Instance) else sources:
        if isinstance(source, str) and _is_id(source):
            env_id = find_environment(source)[1].id
            for preset in presets:
                drawn = (generate(env_id, preset, seed + offset, **settings) for offset in range(count))
                cases += [Case(f"{env_id.rpartition('/')[2]} {preset}", instance) for instance in drawn]
        elif isinstance(source, str | os.PathLike):
            files = instance_files([source])
            cases += [Case(file.absolute().parent.name, _in_mode(read(file), settings)) for file in files]
        else:
            cases.append(Case("given", _in_mode(read(source), settings)))
    if not cases:
        raise InputError("there are no instances to evaluate")
    # A file that is named twice must not count twice.
    return list({(case.group, case.digest): case for case in cases}.values())


def _is_id(source: str) -> bool:
    return not Path(source).exists() and bool(match_environment(source) or source.rpartition("-v")[2].isdigit())


def _in_mode(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    problem = find_problem(instance.problem)
    for name in settings.keys() - set(problem.modes):
        raise InputError(f"{name}: not a mode of {problem.name}; a solver's option goes in brackets: ga[{name}=…]")
    return problem.in_mode(instance, settings)

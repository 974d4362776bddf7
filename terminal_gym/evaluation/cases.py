"""Collects the instances of an evaluation, and groups them into sets by their source."""

import hashlib
import json
import mimetypes
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from terminal_gym.api.generate import generate_many
from terminal_gym.api.register import resolve_environment
from terminal_gym.errors import InputError
from terminal_gym.evaluation.best_known import lists_objectives
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.formats.reading import NEED_OPTIONS, Reading
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment
from terminal_gym.model.variants import Variant
from terminal_gym.registry import find_problem, match_environment

_LARGEST_TRIED = 10**6


@dataclass(frozen=True, eq=False)
class Case:
    """One instance of an evaluation. `group` names its set in the table, and `env_id` its environment, if any."""

    group: str
    instance: Instance
    env_id: str | None = None

    @property
    def stochastic(self) -> bool:
        return find_problem(self.instance.problem).stochastic

    @property
    def has_hindsight(self) -> bool:
        """Whether the instance is stochastic, and a planner that knew the outcomes could serve as a reference."""
        return find_problem(self.instance.problem).planning is not None

    @cached_property
    def digest(self) -> str:
        """A hash of the instance's contents."""
        return hashlib.sha256(json.dumps(self.instance.to_dict()).encode()).hexdigest()


class Skipped(NamedTuple):
    """A file in a folder that could not be read. `error` gives its path and the cause."""

    group: str
    name: str
    error: str


def gather(
    sources: InstanceLike | Sequence[InstanceLike],
    presets: Sequence[str | None],
    count: int,
    seed: int,
    settings: Mapping[str, Any],
    reading: Reading,
    own_files: Sequence[Path] = (),
) -> tuple[list[Case], list[Skipped]]:
    """Sample `count` instances from each preset of each environment id, and read each file and folder.

    `settings` holds generator settings and modes. An instance that is not generated accepts only modes. `own_files` are
    the evaluation's other files and folders, which hold no instances even if they lie in a source folder.
    """
    cases, skipped, all_generated = [], [], True
    for source in [sources] if isinstance(sources, str | os.PathLike | Mapping | Instance) else sources:
        if isinstance(source, str | os.PathLike) and is_environment(os.fspath(source)):
            environment = resolve_environment(os.fspath(source))[1]
            for preset in presets:
                cases += _sampled(environment, preset, range(seed, seed + count), settings)
            continue
        all_generated = False
        if isinstance(source, str | os.PathLike):
            found, unread = _read_files(Path(source), reading, own_files)
            cases += [replace(case, instance=_in_mode(case.instance, settings)) for case in found]
            skipped += unread
        else:
            cases.append(Case("given", _in_mode(reading.read(source), settings)))
    if all_generated:
        reading.require_no_options()
    if not cases:
        raise InputError("there are no instances to evaluate")
    if len({case.has_hindsight for case in cases}) > 1:
        raise InputError(
            "evaluate stochastic and deterministic problems separately; "
            "for your own files, register a variant of a stochastic environment"
        )
    # A file that is named twice must not count twice.
    distinct = {(case.group, case.digest): case for case in cases}
    return list(distinct.values()), list(dict.fromkeys(skipped))


def _read_files(source: Path, reading: Reading, own_files: Sequence[Path]) -> tuple[list[Case], list[Skipped]]:
    """Read a file, or those files of a folder that can be read."""
    cases, errors, own = [], {}, {path.resolve() for path in own_files}

    def not_own(files: Iterable[Path]) -> list[Path]:
        return [file for file in files if file == source or own.isdisjoint((file.resolve(), *file.resolve().parents))]

    for file in not_own(reading.files(source)):
        try:
            cases.append(Case(_group_of(file), reading.read(file)))
        except InputError as error:
            if file == source:
                raise
            errors[file] = str(error)
    for file in not_own(reading.passed_over(source) if source.is_dir() else []):
        if cause := _why_passed_over(file):
            errors[file] = f"{file}: {cause}"
    skipped = [
        Skipped(_group_of(file), _printable(file.stem), _printable(error))
        for file, error in errors.items()
        if not lists_objectives(file)
    ]
    if not cases:
        cause = f"; {skipped[0].error}" if skipped else ""
        more = f" (and {len(skipped) - 1} more)" if len(skipped) > 1 else ""
        raise InputError(f"{source}: no file in the folder can be read as an instance{cause}{more}")
    return cases, skipped


def _why_passed_over(file: Path) -> str | None:
    """Say why a file with another suffix is not evaluated. Return None if nobody would expect it to be."""
    if file.suffix.lower() in NEED_OPTIONS:
        return "a list of jobs or a bay plan needs options; give --problem and the others, or use terminal-gym convert"
    if mimetypes.guess_type(file.name)[0] or file.stat().st_size > _LARGEST_TRIED:
        return None
    try:
        read(file)
    except InputError:
        return None
    return "a folder's instances are found by their suffixes; name this file itself, or add .txt to its name"


def _group_of(file: Path) -> str:
    return _printable(file.absolute().parent.name)


def _printable(text: str) -> str:
    """Escape the bytes of a file's name that are not UTF-8, which no report could hold."""
    return text.encode(errors="backslashreplace").decode()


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

"""The grid of a sweep: every combination of the varied values, with the way to make its instances."""

import json
import math
import os
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from terminal_gym.api.generate import generate_many
from terminal_gym.api.register import resolve_environment
from terminal_gym.base.schema import python_values
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.evaluation.cases import Case, is_environment
from terminal_gym.formats.read import InstanceLike
from terminal_gym.formats.reading import Reading
from terminal_gym.model.instance import Instance
from terminal_gym.registry import find_problem

MAX_POINTS = 1000
_FIXED_FIELDS = ("format", "problem", "name", "seed")


class _Sampled:
    """Instances from an environment's generator."""

    def __init__(self, name: str, preset: str | None) -> None:
        environment = resolve_environment(name)[1]
        self._id, self._preset = environment.id, environment.default_preset if preset is None else preset
        environment.settings(self._preset, {})
        self.title = f"{self._id.rpartition('/')[2]} {self._preset}"

    def check(self, changes: Mapping[str, Any]) -> None:
        """Refuse unknown names and bad values, without sampling."""
        problem, environment = resolve_environment(self._id)
        environment.settings(self._preset, self._generator_settings(changes), problem.modes)

    def case(self, changes: Mapping[str, Any], seed: int) -> Case:
        problem, environment = resolve_environment(self._id)
        (instance,) = generate_many(self._id, self._preset, [seed], self._generator_settings(changes))
        return Case(self.title, problem.in_mode(instance, changes), getattr(environment, "base", self._id))

    def _generator_settings(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Leave out the modes that the generator does not take."""
        problem, environment = resolve_environment(self._id)
        taken = {name for one in environment.settings(self._preset, {})[:1] for name in type(one).model_fields}
        return {name: value for name, value in changes.items() if name in taken or name not in problem.modes}


class _Given:
    """Changed copies of one instance."""

    def __init__(self, instance: Instance) -> None:
        problem = find_problem(instance.problem)
        plain = (name for name, value in instance if name not in _FIXED_FIELDS and _is_plain(value))
        self.title, self._problem = instance.name, problem.name
        self._names = list(dict.fromkeys([*problem.variations, *problem.modes, *plain]))
        self._packed = zlib.compress(json.dumps(instance.to_dict()).encode())  # each task on a cluster has a copy

    def check(self, changes: Mapping[str, Any]) -> None:
        """Refuse unknown names."""
        for name in changes:
            if name not in self._names:
                raise unknown("setting", name, self._names)

    def case(self, changes: Mapping[str, Any], seed: int) -> Case:
        problem, fields = find_problem(self._problem), json.loads(zlib.decompress(self._packed))
        for name, change in problem.variations.items():
            if name in changes:
                with located(name):
                    change(fields, changes[name])
        fields |= {name: value for name, value in changes.items() if name not in problem.variations}
        return Case(self.title, problem.instance_type.from_dict(fields).with_seed(seed))


Source = _Sampled | _Given


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of the varied values. It holds no instance, so a large grid takes little memory."""

    source: Source
    values: Mapping[str, Any]
    settings: Mapping[str, Any]
    digest: str
    """A hash of the instance for the seed 0, which changes with the file, the preset or the generator."""

    def case(self, seed: int) -> Case:
        """Make the instance for a seed."""
        return self.source.case({**self.settings, **self.values}, seed)


def checked_values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Return the values to try by name, as lists, or raise `InputError`."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary: name at least one setting and its values, such as vehicles=8,10,12")
    lists = {}
    for name, given in python_values(vary).items():
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"{name}: must be a list of values, not {quote(given)}")
        lists[name] = values = python_values(list(islice(given, MAX_POINTS + 1)))
        if not values:
            raise InputError(f"{name}: the list of values is empty")
        for position, value in enumerate(values):
            if value in values[:position]:
                raise InputError(f"{name}: the value {quote(value)} is listed twice")
    if math.prod(map(len, lists.values())) > MAX_POINTS:
        raise InputError(f"vary: the combinations of values pass the limit of {MAX_POINTS:,}")
    return lists


def grid_of(
    source: InstanceLike,
    preset: str | None,
    vary: Mapping[str, list[Any]],
    settings: Mapping[str, Any],
    reading: Reading,
) -> list[Point]:
    """Return the points, with the first setting changing fastest. Each is tried once, so that a bad one fails now."""
    for name in vary.keys() & settings.keys():
        raise InputError(f"{name}: is both varied and set; choose one")
    if isinstance(source, str | os.PathLike) and is_environment(os.fspath(source)):
        reading.require_no_options()
        origin: Source = _Sampled(os.fspath(source), preset)
    elif preset is None:
        origin = _Given(reading.read(source))
    else:
        raise InputError("preset: goes with an environment id, not with an instance")
    combinations = [dict(zip(vary, values[::-1], strict=True)) for values in product(*[*vary.values()][::-1])]
    for values in combinations:
        origin.check({**settings, **values})
    points = []
    for values in combinations:
        with located(label_of(values)):
            points.append(Point(origin, values, settings, origin.case({**settings, **values}, 0).digest))
    return points


def label_of(values: Mapping[str, Any]) -> str:
    """Format values by name, as in "vehicles=8, traffic=1.25"."""
    return ", ".join(f"{name}={as_word(value)}" for name, value in values.items())


def as_word(value: Any) -> str:
    """Format a setting's value as it is written on the command line."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _is_plain(value: Any) -> bool:
    """Whether a field holds a number, a word, nothing or a fleet's ids, and not a table."""
    if isinstance(value, tuple):
        return all(isinstance(one, str) for one in value)
    return value is None or isinstance(value, str | int | float)

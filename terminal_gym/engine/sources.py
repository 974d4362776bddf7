"""Where a batch's instances come from: the generator, or a pool of the user's own."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

import numpy as np

from terminal_gym.engine.states import largest, new_states, state_at, state_bytes
from terminal_gym.errors import InputError
from terminal_gym.instance import Instance
from terminal_gym.limits import require_memory
from terminal_gym.problem import Environment, Problem, State, Table
from terminal_gym.reading import InstanceLike, instance_files, read
from terminal_gym.registry import find_environment, find_problem
from terminal_gym.schema import Model

DEFAULT_PRESET = "medium"


class Drawn:
    """Fresh instances from a preset."""

    def __init__(self, problem: Problem, environment: Environment, preset: str, overrides: Mapping[str, Any]) -> None:
        settings = environment.settings(preset, overrides)
        self.problem = problem
        self.sizes = largest(map(problem.generator.sizes, settings))
        self.settings = _as_records(settings)
        self.states = new_states(problem.dynamics, self.sizes, 0)
        self._stem = f"{environment.id.rpartition('/')[2].rpartition('-')[0]}-{preset}"

    def instance(self, state: State, pick: int, label: str) -> Instance:
        return self.problem.generator.instance(state, f"{self._stem}-{label}")


class Pool:
    """Given instances, loaded once and copied on each restart."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        self.problem = find_problem(instances[0].problem)
        dynamics = self.problem.dynamics
        self.sizes = largest(map(dynamics.sizes, instances))
        require_memory(f"{len(instances):,} instances", len(instances) * state_bytes(dynamics, self.sizes))
        self._instances = instances
        self.settings = _as_records(next(iter(self.problem.environments[0].presets.values())))[:0]
        self.states = new_states(dynamics, self.sizes, len(instances))
        for position, instance in enumerate(instances):
            dynamics.load(instance, state_at(self.states, position))

    def instance(self, state: State, pick: int, label: str) -> Instance:
        return self._instances[pick]


# The driver draws from `settings` or copies from `states`. The other is empty, but has its usual type.
Source = Drawn | Pool


def source_for(
    env_id: str,
    preset: str | None = None,
    instance: InstanceLike | None = None,
    instances: InstanceLike | Sequence[InstanceLike] | None = None,
    **settings: Any,
) -> Source:
    """The source that an environment's arguments ask for."""
    problem, environment = find_environment(env_id)
    if sum(given is not None for given in (preset, instance, instances)) > 1:
        raise InputError("give only one of preset, instance and instances")
    if instance is None and instances is None:
        return Drawn(problem, environment, DEFAULT_PRESET if preset is None else preset, settings)
    for name in settings.keys() - set(problem.modes):
        raise InputError(f"{name}: unknown argument; generator settings go with a preset")
    pool = [read(instance)] if instance is not None else read_all(instances)
    for member in pool:
        if member.problem != problem.name or not environment.accepts(member):
            right = find_problem(member.problem).environment_for(member)
            raise InputError(f"the instance {member.name} belongs in {right.id}, not in {environment.id}")
    return Pool([problem.in_mode(member, settings) for member in pool])


def read_all(sources: Any) -> list[Instance]:
    listed = [sources] if isinstance(sources, str | os.PathLike | Mapping | Instance) else list(sources)
    if not listed:
        raise InputError("instances is empty")
    return [
        read(item)
        for source in listed
        for item in (instance_files([source]) if isinstance(source, str | os.PathLike) else [source])
    ]


def _as_records(settings: Sequence[Model]) -> Table:
    """Settings as kernels read them: numbers as they are, a Literal as its position among the options."""
    fields = type(settings[0]).model_fields
    columns = {}
    for name, field in fields.items():
        values = [getattr(one, name) for one in settings]
        if get_origin(field.annotation) is Literal:
            values = [get_args(field.annotation).index(value) for value in values]
        columns[name] = np.array(values, dtype=np.float64 if field.annotation is float else None)
    dtype = np.dtype([(name, column.dtype, column.shape[1:]) for name, column in columns.items()], align=True)
    records = np.zeros(len(settings), dtype)
    for name, column in columns.items():
        records[name] = column
    return records

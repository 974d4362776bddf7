"""Where a batch's instances come from: a compiled generator, a pool of the user's own, or a Python function."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, Self, get_args, get_origin

import numpy as np

from terminal_gym.base.limits import require_memory
from terminal_gym.base.schema import Model
from terminal_gym.base.user_code import user_errors
from terminal_gym.engine.states import largest, new_states, state_at, state_bytes
from terminal_gym.errors import InputError, unknown
from terminal_gym.formats.read import InstanceLike, instance_files, read
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment, Generator, Problem, Sizes, State, Table
from terminal_gym.model.variants import Variant
from terminal_gym.registry import find_problem

# For a Python generator, the action space is sized on a sample of instances, with headroom if their needs vary.
_SAMPLE_SIZE, _HEADROOM = 16, 1.5
ORDERS = ("random", "cycle")


class _Shared:
    """A source never changes, so the copies of an environment share it, however many instances it holds."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class FromPreset(_Shared):
    """A source that samples a new instance for each episode with a compiled generator."""

    def __init__(self, problem: Problem, generator: Generator, settings: Sequence[Model], stem: str) -> None:
        self.problem, self._generator, self._stem = problem, generator, stem
        self.sizes = largest(map(generator.sizes, settings))
        self.settings = _as_records(settings)
        self.states = new_states(problem.dynamics, self.sizes, 0)

    def instance(self, state: State, source_index: int, label: str) -> Instance:
        return self._generator.instance(state, f"{self._stem}-{label}")


class Pool(_Shared):
    """A source of given instances. Each is loaded into a state once, and that state is copied at each restart."""

    def __init__(self, instances: Sequence[Instance], problem: Problem | None = None, sizes: Sizes = None) -> None:
        self.problem = problem or find_problem(instances[0].problem)
        dynamics = self.problem.dynamics
        self.sizes = sizes or largest(map(dynamics.sizes, instances))
        require_memory(f"{len(instances):,} instances", len(instances) * state_bytes(dynamics, self.sizes))
        self.instances, self.settings = instances, _no_settings(self.problem)
        self.states = new_states(dynamics, self.sizes, len(instances))
        for position, instance in enumerate(instances):
            dynamics.load(instance, state_at(self.states, position))

    def instance(self, state: State, source_index: int, label: str) -> Instance:
        return self.instances[source_index]


class InTurn(_Shared):
    """A source that hands out given instances one after another, and then begins again."""

    def __init__(self, instances: Sequence[Instance], problem: Problem) -> None:
        self.problem, self._instances, self.settings = problem, instances, _no_settings(problem)
        self.sizes = largest(map(problem.dynamics.sizes, instances))
        self.states = new_states(problem.dynamics, self.sizes, 0)

    def make(self, seed: int, earlier: int, label: str) -> Instance:
        return self._instances[earlier % len(self._instances)]


class FromFunction(_Shared):
    """A source that gets each episode's instance from a Python function of a NumPy generator and a label."""

    def __init__(self, problem: Problem, makers: Sequence[Callable[[Any, str], Instance]], rows: int | None) -> None:
        self.problem, self._makers, self.settings = problem, makers, _no_settings(problem)
        # Only the rows must be known in advance. The other sizes grow with the instances.
        seeds, tried = (range(1), makers[:1]) if rows else (range(max(2, _SAMPLE_SIZE // len(makers))), makers)
        sample = [problem.dynamics.sizes(make(np.random.default_rng(seed), "")) for make in tried for seed in seeds]
        self.sizes = largest(sample)
        varies = len({sizes.rows for sizes in sample}) > len(makers)
        self.sizes = self.sizes._replace(rows=rows or round(self.sizes.rows * (_HEADROOM if varies else 1)))
        self.states = new_states(problem.dynamics, self.sizes, 0)

    def make(self, seed: int, earlier: int, label: str) -> Instance:
        """Make the instance of an environment's next episode. `earlier` counts those made since it was seeded."""
        rng = np.random.default_rng([seed, earlier])
        return self._makers[int(rng.integers(len(self._makers)))](rng, label)


# The driver either samples from a source's `settings` or copies from its `states`. The unused array is empty but has
# its usual type, so that one compiled driver serves every source.
Source = FromPreset | Pool | InTurn | FromFunction
# The sources whose instances the batch loads from Python, one for each episode.
MadeInPython = InTurn | FromFunction


def source_of(
    problem: Problem,
    environment: Environment,
    preset: str | None = None,
    instance: InstanceLike | None = None,
    instances: InstanceLike | Sequence[InstanceLike] | None = None,
    **settings: Any,
) -> Source:
    """Return the source that an environment's arguments describe.

    `settings` are generator settings, modes, and the `order` of given instances.
    """
    if sum(given is not None for given in (preset, instance, instances)) > 1:
        raise InputError("give only one of preset, instance and instances")
    variant = environment if isinstance(environment, Variant) else None
    order = _take_order(problem, environment, settings, instance is not None or instances is not None)
    if instance is None and instances is None:
        preset = environment.default_preset if preset is None else preset
        if variant is None or not variant.has_own_instances:
            return _from_preset(problem, environment, preset, settings)
        variant.settings(preset, {})
        instances, settings = variant.instances, {**variant.fixed, **settings}
    for name in settings.keys() - set(problem.modes):
        raise InputError(f"{name}: unknown argument; generator settings go with a preset")
    if variant is not None:
        settings = {**variant.fixed, **settings}
        if variant.generator is not None and instance is None and instances is None:
            return FromFunction(
                problem, [_maker(problem, variant, variant.generator, _stem(variant), settings)], variant.rows
            )
    pool = [read(instance)] if instance is not None else read_all(instances)
    pool = [admitted(problem, environment, member, settings) for member in pool]
    return InTurn(pool, problem) if order == "cycle" else Pool(pool, problem)


def admitted(problem: Problem, environment: Environment, instance: Instance, modes: Mapping[str, Any]) -> Instance:
    """Return a user's instance as the environment plays it: in the given modes, or else in those of the variant."""
    require_accepted(problem, environment, instance)
    return problem.in_mode(instance, {**getattr(environment, "fixed", {}), **modes})


def setting_names(problem: Problem, environment: Environment) -> list[str]:
    """Return the names of the environment's generator settings and of the problem's modes."""
    preset = next(iter(environment.presets.values()), None) or next(iter(problem.environments[0].presets.values()))
    settings = preset if isinstance(preset, Model) else preset[0]
    return list(dict.fromkeys([*type(settings).model_fields, *problem.modes]))


def _take_order(problem: Problem, environment: Environment, settings: dict[str, Any], has_instances: bool) -> str:
    """Remove the argument `order` from `settings`, and return it. A problem's own setting of that name comes first."""
    has_instances = has_instances or getattr(environment, "instances", None) is not None
    if "order" not in settings or "order" in (problem.modes if has_instances else setting_names(problem, environment)):
        return "random"
    order = settings.pop("order")
    if not isinstance(order, str) or order not in ORDERS:
        raise unknown("order", order, ORDERS)
    if order == "cycle" and not has_instances:
        raise InputError('order: "cycle" needs a list of instances')
    return order


def _from_preset(problem: Problem, environment: Environment, preset: str, overrides: Mapping[str, Any]) -> Source:
    settings, generator = environment.settings(preset, overrides), problem.generator
    stem = f"{_stem(environment)}-{preset}"
    if isinstance(generator, Generator):
        return FromPreset(problem, generator, settings, stem)
    makers = [_maker(problem, environment, partial(generator, one), stem, {}) for one in settings]
    known_rows = None if problem.most_rows is None else max(map(problem.most_rows, settings))
    return FromFunction(problem, makers, getattr(environment, "rows", None) or known_rows)


def _stem(environment: Environment) -> str:
    """The id without its namespace and version, with which the names of sampled instances begin."""
    return environment.id.rpartition("/")[2].rpartition("-")[0]


def _maker(
    problem: Problem, environment: Environment, function: Callable[[Any], Any], stem: str, modes: Mapping[str, Any]
) -> Callable[[Any, str], Instance]:
    """Wrap a user's generator function so that it returns a named, validated instance in the given modes."""
    return partial(_make, problem, environment, function, stem, modes)  # unlike a closure, this can be pickled


def _make(
    problem: Problem,
    environment: Environment,
    function: Callable[[Any], Any],
    stem: str,
    modes: Mapping[str, Any],
    rng: Any,
    label: str,
) -> Instance:
    with user_errors(f"the generator of {environment.id}"):
        instance = problem.as_instance(function(rng), f"{stem}-{label}")
        require_accepted(problem, environment, instance)
    return problem.in_mode(instance, modes)


def require_accepted(problem: Problem, environment: Environment, instance: Instance) -> None:
    """Raise `InputError`, naming the right environment, unless this environment accepts the instance."""
    if not problem.takes(environment, instance):
        right = find_problem(instance.problem).environment_for(instance)
        raise InputError(f"the instance {instance.name} belongs in {right.id}, not in {environment.id}")


def _no_settings(problem: Problem) -> Table:
    """An empty array with the type of the problem's settings records."""
    if not isinstance(problem.generator, Generator):
        return np.zeros(0, [("unused", "i8")])
    environment = problem.environments[0]
    return _as_records(environment.settings(environment.smallest_preset, {}))[:0]


def read_all(sources: Any) -> list[Instance]:
    """Read one instance or a list of them, replacing each folder by the instance files in it."""
    listed = [sources] if isinstance(sources, str | os.PathLike | Mapping | Instance) else list(sources)
    if not listed:
        raise InputError("instances is empty")
    return [
        read(item)
        for source in listed
        for item in (instance_files([source]) if isinstance(source, str | os.PathLike) else [source])
    ]


def _as_records(settings: Sequence[Model]) -> Table:
    """Convert settings to records for kernels. Numbers stay as they are, and a Literal becomes its value's index."""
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

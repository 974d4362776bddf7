"""What a problem gives the frame. The frame knows nothing else about any problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from terminal_gym.base.plugins import entries, problem_named, registered_problems
from terminal_gym.base.schema import Model
from terminal_gym.errors import InputError, quote, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result

# A NamedTuple of arrays that holds one instance and one episode on it.
State = Any
# A NamedTuple of ints that sizes a State. Its field `rows` is the most candidates ever on offer.
Sizes = Any
# One record of a structured array, or an array of them. Kernels read its fields as attributes.
Table = Any


@dataclass(frozen=True)
class Dynamics:
    """An episode as a series of choices among rows. The first four are kernels, unless an `Episode` made them."""

    reset: Callable[[State], int]
    """Begin an episode on the instance in the state. Returns how many rows are on offer."""
    step: Callable[[State, int], int]
    """Take one row. Returns how many are on offer next: 0 at the end, and only there."""
    observe: Callable[[State, Table, Table], None]
    """Fill the zeroed `candidates` and `context` with values from -1 to 1."""
    bound: Callable[[State], float]
    """A bound on this episode's objective, which at the end is the objective."""
    features: tuple[str, ...]
    context: tuple[str, ...]
    sizes: Callable[[Any], Sizes]
    """The sizes that an instance needs."""
    allocate: Callable[[Sizes], State]
    """A zeroed state. A lone record is an array of shape ()."""
    load: Callable[[Any, State], None]
    """Write an instance into a state, which may be larger than it needs."""
    result: Callable[[Any, State], Result]
    """The schedule so far."""
    describe: Callable[[Any, State, int], str] = lambda instance, state, row: f"row {row}"
    """What a row on offer would do, in the instance's own ids."""
    estimate: Callable[[State], float] | None = None
    """Kernel for the reward to follow where `bound` says too little before the end. It too ends at the objective."""
    seed: Callable[[State, Table, int], None] | None = None
    """Kernel of (state, random stream, episodes since its seeding), run before `reset` where chance has a part."""

    @property
    def compiled(self) -> bool:
        return all(hasattr(function, "py_func") for function in (self.reset, self.step, self.observe, self.bound))


@dataclass(frozen=True)
class Generator:
    """Draws instances straight into a state, so that a restart needs no Python."""

    sizes: Callable[[Any], Sizes]
    """The sizes that any instance drawn with these settings fits in."""
    draw: Callable[[State, Table, Table], None]
    """Kernel: (state, settings as a record, random stream)."""
    instance: Callable[[State, str], Instance]
    """The drawn instance, under the given name."""


# From settings and a NumPy generator of random numbers, an instance or its fields.
Draw = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Environment:
    """A registered id: a problem's dynamics on one kind of its instances."""

    id: str
    summary: str
    presets: Mapping[str, Model | Sequence[Model]]
    """Generator settings by name. Where a preset has several, each episode draws one."""
    accepts: Callable[[Any], bool] = lambda instance: True

    @property
    def default_preset(self) -> str:
        return "medium" if "medium" in self.presets else next(iter(self.presets))

    @property
    def training_preset(self) -> str:
        return "mixed" if "mixed" in self.presets else self.default_preset

    @property
    def smallest_preset(self) -> str:
        return "small" if "small" in self.presets else self.default_preset

    def settings(self, preset: str, overrides: Mapping[str, Any], also_known: Iterable[str] = ()) -> list[Model]:
        """The preset with its overrides. `also_known` are the caller's own names, for the error's list."""
        if preset not in self.presets:
            raise unknown("preset", preset, self.presets)
        chosen = self.presets[preset]
        listed = [chosen] if isinstance(chosen, Model) else chosen
        known = type(listed[0]).model_fields
        for name in overrides:
            if name not in known:
                raise unknown("setting", name, [*known, *also_known])
        return [settings.model_copy(update=overrides) for settings in listed]


@dataclass(frozen=True)
class JobList:
    """How one table of jobs, such as a CSV file, makes an instance. The other fields come as options."""

    table: str
    """The instance's field that lists the jobs."""
    complete: Callable[[dict[str, Any]], Iterable[str]] = lambda fields: ()
    """Fill in the fields that have defaults, and yield a few words on each."""
    row: type[Model] | None = None
    """The columns, where they are not the fields of the instance's own jobs."""


@dataclass(frozen=True)
class TextFormat:
    """A file format other than the project's JSON, told apart by its content."""

    name: str
    matches: Callable[[str], bool]
    parse: Callable[[str], dict[str, Any]]
    """The instance's own JSON fields."""


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    instance_type: type[Instance]
    environments: Sequence[Environment]
    dynamics: Dynamics
    generator: Generator | Draw
    check: Callable[[Any, Result], float]
    """Raise InvalidScheduleError at the first broken rule, or return the schedule's objective."""
    lower_bound: Callable[[Any], float] = lambda instance: -math.inf
    metrics: Callable[[Any, Result], dict[str, Any]] = lambda instance, result: {}
    rule: Mapping[str, float] | None = None
    """Weights of features. Unless the problem has a `rule` solver, that takes the row with the least sum."""
    jobs: JobList | None = None
    plot: str | None = None
    """`module:function` of (figure, instance, result), imported only when a chart is drawn. Else a Gantt chart."""
    report: str | None = None
    """A module with any of the functions `timeline`, `scene` and `draw_view`, for reports and animations."""
    text_formats: Sequence[TextFormat] = ()
    settled: Callable[[Any, Result], bool] = lambda instance, result: True
    """False where a result's objective rests on an estimate, so that meeting the bound proves nothing."""
    on_equal_terms: Callable[[Any, Sequence[Result]], list[Result]] = lambda instance, results: list(results)
    """Several solvers' results on one instance, judged again by the best of their estimates."""
    modes: Sequence[str] = ()
    """Instance fields that choose the objective or a variant of the rules. `gym.make` and `solve` take them as
    arguments, and a result records them, so that it is checked as it was solved."""
    planning: Problem | None = None
    """The deterministic problem whose instances and solvers a stochastic problem takes. None for any other."""
    stochastic: bool = False
    """Whether an episode has random outcomes beyond its instance, so that a schedule cannot be fixed in advance."""

    def __reduce__(self) -> tuple[Any, ...]:
        # So that a copied or pickled environment uses the kernels that are already loaded.
        if self.name in entries("problems"):
            return problem_named, (self.name,)
        return _revived, (dict(vars(self)),)

    def __deepcopy__(self, memo: Any) -> Problem:
        return self

    def as_instance(self, made: Any, name: str) -> Instance:
        """An instance, or the fields of one, which may leave out `format`, `problem` and `name`."""
        if isinstance(made, Instance):
            return made
        if not isinstance(made, Mapping):
            raise InputError(f"must give an instance or a dict of its fields, not {quote(made)}")
        header = {"format": self.instance_type.newest_format, "problem": self.name, "name": name}
        return self.instance_type.from_dict(header | dict(made))

    def in_mode(self, instance: Instance, fields: Mapping[str, Any]) -> Instance:
        """`instance` with those of `fields` that are modes."""
        changes = {name: fields[name] for name in self.modes if fields.get(name) not in (None, getattr(instance, name))}
        return instance.model_copy(update=changes) if changes else instance

    def takes(self, environment: Environment, instance: Instance) -> bool:
        return instance.problem == self.name and environment.accepts(instance)

    def as_played(self, instance: Instance, state: State) -> Instance:
        """`instance` with what chance has added in that episode."""
        return instance

    def environment_for(self, instance: Instance) -> Environment:
        for environment in self.environments:
            if environment.accepts(instance):
                return environment
        raise InputError(f"no environment takes {instance.name}")


def _revived(fields: dict[str, Any]) -> Problem:
    problem = registered_problems[fields["name"]] = Problem(**fields)
    return problem

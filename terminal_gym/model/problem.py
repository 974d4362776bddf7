"""The interface that a scheduling problem implements: its instance type, dynamics, generator and checker.

The framework knows nothing else about any problem. docs/guides/custom.md shows the parts at work.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from terminal_gym.base.plugins import entries, problem_named, registered_problems
from terminal_gym.base.schema import Model
from terminal_gym.errors import InputError, quote, unknown
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.model.stowage import PortCall

State = Any
"""The annotation for a state: a named tuple of NumPy arrays that holds one instance and one episode on it.

Define the named tuple at the top level of your module, and keep everything that an episode changes inside it. Each
episode of a batch has a state of its own. All those states have the sizes of the largest instance, so store the true
counts in the state, and never take them from an array's length.
"""
Sizes = Any
"""The annotation for a named tuple of integers that says how long a state's arrays must be.

It must have a field `rows`, the most legal actions at any step.
"""
Table = Any
"""The annotation for a NumPy array or for one record of a structured array. `record` makes the record types.

A kernel reads a field as `job.start`, whereas Python code must write `job["start"]`. Kernels do not check indices.
"""


@dataclass(frozen=True)
class Dynamics:
    """How an episode builds a schedule, one action at a time, as functions of a `State`.

    `reset`, `step`, `observe` and `bound` are kernels, and the other required functions are plain Python. To write
    everything in Python, subclass `Episode` and call its `dynamics()` instead. An action is an index, from 0 to the
    number of legal actions minus 1.

    You must guarantee that:

    - every sequence of legal actions ends, and ends in a schedule that the checker accepts;
    - the same instance and actions always give the same observations and the same schedule;
    - all that changes is in the state, because the episodes of a batch run on several threads.

    In return, the framework:

    - loads only instances that have passed validation, so kernels need no checks of their own;
    - calls `reset` before the first `step`, and passes `step` only legal actions;
    - calls neither `step` nor `observe` once the episode has ended;
    - builds the mask, computes the reward and restarts episodes.

    After an episode's first step, an environment takes a sole legal action by itself, and searches seldom observe. Do
    not rely on `observe` or `bound` being called at every step.
    """

    reset: Callable[[State], int]
    """Kernel `(state)`: start an episode, and return the number of legal actions, which must be at least 1.

    The state already holds the instance. States are reused, so reinitialise everything that `step` changes.
    """
    step: Callable[[State, int], int]
    """Kernel `(state, action)`: apply a legal action, and return the next number of legal actions.

    That number must be 0 at the end of the episode and only there, and must never exceed the sizes' `rows`. Leave the
    instance's data unchanged.
    """
    observe: Callable[[State, Table, Table], None]
    """Kernel `(state, candidates, context)`: write the observation, with every value from -1 to 1.

    Write `candidates[action, feature]` for each legal action, and `context[feature]` for the state as a whole. Both
    arrays are float32 and start as zeros. The episode must not depend on whether this kernel is called.
    """
    bound: Callable[[State], float]
    """Kernel `(state)`: return a finite lower bound on the objective that the episode can still reach.

    At the end it must equal the objective that the checker returns. The reward penalises each rise in the bound, and
    `search` abandons a partial schedule whose bound is too high.
    """
    features: tuple[str, ...]
    """The names of the columns of `candidates`, in order. There must be at least one, and none may repeat."""
    context: tuple[str, ...]
    """The names of the entries of `context`, in order. There must be at least one, and none may repeat."""
    sizes: Callable[[Any], Sizes]
    """`(instance)`: return the sizes that the instance needs, as a named tuple of integers.

    Its field `rows` is the most legal actions at any step. A batch uses the largest value of each field.
    """
    allocate: Callable[[Sizes], State]
    """`(sizes)`: return a state of zeros.

    The arrays' types and numbers of dimensions must not depend on the sizes. A single record has the shape `()`.
    """
    load: Callable[[Any, State], None]
    """`(instance, state)`: write the instance into a state of zeros, which may be larger than the instance needs."""
    result: Callable[[Any, State], Result]
    """`(instance, state)`: return the schedule so far as a `Result`. Rendering calls this mid-episode too."""
    describe: Callable[[Any, State, int], str] = lambda instance, state, row: f"row {row}"
    """`(instance, state, action)`: say what a legal action would do, using the instance's own ids. Optional."""
    estimate: Callable[[State], float] | None = None
    """Kernel `(state)`: return an estimate of the final objective, which the reward then follows. Optional.

    Use it if `bound` says little until the last step. It may overestimate, but must equal the objective at the end.
    """
    seed: Callable[[State, Table, int], None] | None = None
    """Kernel `(state, stream, episodes)` that fixes a stochastic episode's random outcomes. Optional.

    It runs before each `reset`. `episodes` counts the episodes that have started since the stream was seeded.
    """
    guide: Callable[[State, Table], None] | None = None
    """Kernel `(state, costs)`: write a cost for each legal action, in place of the problem's rule. Optional.

    Training begins by imitating the action with the lowest cost.
    """

    @property
    def compiled(self) -> bool:
        """Whether `reset`, `step`, `observe` and `bound` are all kernels. False for an `Episode`."""
        return all(hasattr(function, "py_func") for function in (self.reset, self.step, self.observe, self.bound))


@dataclass(frozen=True)
class Generator:
    """A compiled instance generator. It samples straight into a state, so that a new episode needs no Python.

    It requires compiled dynamics. You must guarantee that every sampled instance is valid, and that all randomness
    comes from the stream, through `uniform`, `integer`, `normal` and `shuffle`. In return, a seed gives the same
    instance in `generate` and in every interface, on any number of threads.
    """

    sizes: Callable[[Any], Sizes]
    """`(settings)`: return sizes that fit every instance sampled with these settings."""
    draw: Callable[[State, Table, Table], None]
    """Kernel `(state, settings, stream)`: sample an instance, and write all that `Dynamics.load` would write.

    The state may still hold the previous instance. The settings arrive as a record, so each must be a number, a
    boolean, a fixed-length tuple of numbers, or a `Literal`, which arrives as the index of its value.
    """
    instance: Callable[[State, str], Instance]
    """`(state, name)`: return the instance that the state holds, under this name. An episode may be under way."""


# A generator in plain Python: from settings and a NumPy `Generator`, an instance or a dict of its fields.
Draw = Callable[[Any, Any], Any]


def _always(instance: Any) -> bool:
    """The default of `accepts`. Unlike a lambda, it can be pickled with an environment."""
    return True


@dataclass(frozen=True)
class Environment:
    """A Gymnasium id of a problem, with the presets that its instances are sampled from.

    List it in `Problem.environments`. Registering the problem then makes the id available to `gym.make`,
    `gym.make_vec`, `generate`, `evaluate`, training and the command line.

    Example:
        >>> from terminal_gym import authoring as kit
        >>> class Settings(kit.Model):
        ...     ships: int
        >>> presets = {"small": Settings(ships=6), "medium": Settings(ships=15)}
        >>> environment = kit.Environment("Berths/Allocation-v0", "Ships share a port's berths", presets)
        >>> environment.settings(environment.default_preset, {})
        [Settings(ships=15)]
    """

    id: str
    """The id, written as `Namespace/Name-v0`. The namespace `TerminalGym` is reserved."""
    summary: str
    """A one-line description, which `terminal-gym list` shows."""
    presets: Mapping[str, Model | Sequence[Model]]
    """The generator's settings by preset name. If a preset is a list of settings, each episode samples one of them.

    There must be at least one preset, and all settings must be of one `Model` class. Users override its fields by
    keyword, so do not name a field `seed`, or after an argument of `gym.make` or a learner's setting.
    """
    accepts: Callable[[Any], bool] = _always
    """`(instance)`: whether an instance of the problem belongs in this environment. By default, every instance does."""
    dynamics: Dynamics | None = None
    """The dynamics of this id, if a later version of an environment has other observations or rewards. Optional.

    Make them with `dataclasses.replace` from the problem's, and keep the state and the actions. If you append the new
    features to the old ones, an agent of the old id can be trained further on the new one.
    """

    def next_version(self, change: str, dynamics: Dynamics) -> Environment:
        """Return this environment under the next id, such as `-v1`, with other dynamics.

        Args:
            change: A few words on what is new, such as "with due times", for the summary.
            dynamics: The new id's `dynamics`.

        Returns:
            The new environment. List it in `Problem.environments` after this one.
        """
        stem, _, version = self.id.rpartition("-v")
        summary = f"{self.id.rpartition('/')[2]} {change}"
        return replace(self, id=f"{stem}-v{int(version) + 1}", summary=summary, dynamics=dynamics)

    @property
    def default_preset(self) -> str:
        """The preset used when none is named: `medium` if there is one, and otherwise the first."""
        return "medium" if "medium" in self.presets else next(iter(self.presets))

    @property
    def training_preset(self) -> str:
        """The preset that training uses: `mixed` if there is one, and otherwise the default preset."""
        return "mixed" if "mixed" in self.presets else self.default_preset

    @property
    def smallest_preset(self) -> str:
        """The preset that `terminal_gym.testing` uses: `small` if there is one, and otherwise the default preset."""
        return "small" if "small" in self.presets else self.default_preset

    def settings(self, preset: str, overrides: Mapping[str, Any], also_known: Iterable[str] = ()) -> list[Model]:
        """Return a preset's generator settings, with some values overridden.

        Args:
            preset: The name of the preset.
            overrides: New values, by the names of the settings.
            also_known: Other names that the caller accepts. They only appear in the error for an unknown name.

        Returns:
            The settings that episodes sample from. Most presets have only one.

        Raises:
            InputError: The preset or a setting is unknown, or a value is invalid.
        """
        if not isinstance(preset, str) or preset not in self.presets:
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
    """How a single table of jobs, such as a CSV file, becomes an instance.

    Pass it as `Problem.jobs`. The framework reads one job from each row, numbers the jobs from 1 if the column `id` is
    missing, and takes the instance's other fields from the user's options, such as `--cranes 2`.
    """

    table: str
    """The name of the instance's field that lists the jobs. That field must be a tuple of `Model` objects."""
    complete: Callable[[dict[str, Any]], Iterable[str]] = lambda fields: ()
    """`(fields)`: fill in missing fields in place, and yield a few words on each default used. Optional.

    `fields` is the dict of the instance's fields so far. Its jobs are dicts that have already been validated. The user
    sees the words in a note.
    """
    row: type[Model] | None = None
    """The model of one row, if the columns are not the fields of the instance's jobs. Optional.

    `complete` must then convert the rows into the instance's jobs.
    """
    options: type[Model] | None = None
    """A model of further options that are not fields of the instance, each with a default. Optional.

    `complete` finds them in `fields`, validated, unless they are None. The framework removes them afterwards.
    """
    row_with: Mapping[str, type[Model]] = field(default_factory=dict, hash=False)
    """The model of one row, in place of `row`, if the user gives the option of this name. Optional.

    A table that has only this model's columns is refused with the advice to give the option.
    """
    in_seconds_with: Sequence[str] = ()
    """The options, such as a rate per hour, that make the instance's times seconds if it has no unit of its own."""


@dataclass(frozen=True)
class BayPlanUse:
    """How the moves in a ship's bay plan become an instance, whose times are seconds."""

    complete: Callable[[dict[str, Any], PortCall], Iterable[str]]
    """`(fields, call)`: add the jobs and the missing fields in place, and yield a few words on each default used."""
    fills: Sequence[str]
    """The names of the instance's fields that come from the plan, and so cannot be options."""
    options: type[Model] | None = None
    """A model of further options, as for a `JobList`."""
    loads: bool = False
    """Whether the problem has loads as well as discharges, and so takes a departure plan."""


@dataclass(frozen=True)
class TextFormat:
    """A text format for instances, such as a published benchmark's, that `read` recognises by its content.

    List it in `Problem.text_formats`. The framework decodes the file and turns its line endings into line feeds. It
    validates the parsed fields, and puts the file's path in front of any `InputError`.
    """

    name: str
    """The format's name, for the message that lists the known formats."""
    matches: Callable[[str], bool]
    """`(text)`: whether the text is in this format.

    It also sees other problems' files, and the first format that matches is used. It must therefore be specific, and
    must not raise.
    """
    parse: Callable[[str], dict[str, Any]]
    """`(text)`: return the instance's fields as in its JSON, or raise `InputError` with the place and the cause.

    `format`, `problem` and `name` may be left out. The name is then the file's, without its suffix.
    """


@dataclass(frozen=True, eq=False)
class Problem:
    """A scheduling problem: its instance type, environments, dynamics, generator and checker.

    Pass it to `register`. The fields from `name` to `check` are required. You must guarantee that:

    - the objective is minimised, is not negative, and is typically well above 1, because rewards divide by it;
    - a schedule is a list of operations whose start and end times are whole numbers;
    - all randomness is in the instance, so that the same instance and actions give the same schedule;
    - the instance type refuses every instance that the dynamics could not complete.

    In return, the problem gets:

    - the Gymnasium, vector and Stable-Baselines3 interfaces;
    - the solvers `random`, `rule`, `ga`, `tabu`, `tabu-sa` and `search`, and PPO and DQN training;
    - `evaluate`, JSON files, workbooks, work lists, charts and reports;
    - a run of its checker on every result that `solve` or an environment returns.

    `terminal_gym.testing.check_environment` tests most of the guarantees. The manual's tutorial builds a problem step
    by step.
    """

    name: str
    """The problem's name, equal to the `problem` of its instances. It must not be the name of a built-in problem."""
    instance_type: type[Instance]
    """The problem's subclass of `Instance`."""
    environments: Sequence[Environment]
    """The problem's Gymnasium ids with their presets. There must be at least one."""
    dynamics: Dynamics
    """How an episode builds a schedule: `YourEpisode.dynamics()`, or a `Dynamics` of kernels."""
    generator: Generator | Draw
    """The source of random instances: a function `(settings, rng)`, or a compiled `Generator`.

    The function gets one of a preset's settings objects and a NumPy `Generator`. It must take all randomness from
    `rng`, and return a valid instance, or a dict of its fields without `format`, `problem` and `name`.
    """
    check: Callable[[Any, Result], float]
    """`(instance, result)`: raise `InvalidScheduleError` at the first broken rule, or else return the objective.

    Write it from the problem's rules, sharing no timing code with the dynamics, and compute the objective from the
    operations. Trust nothing in the result: operations may be missing, repeated, too short, or start at a negative
    time. Accept every schedule that obeys the rules, even one that the dynamics would never produce. The framework
    then checks that the result's `objective` equals your value, and that its `bound` is not greater.
    """
    lower_bound: Callable[[Any], float] = lambda instance: -math.inf
    """`(instance)`: return a value that no valid schedule's objective is below. By default, there is no bound.

    A schedule that reaches the bound is reported as optimal, and searches stop there.
    """
    metrics: Callable[[Any, Result], dict[str, Any]] = lambda instance, result: {}
    """`(instance, result)`: return further figures for `result.metrics`, as JSON values. The result is valid."""
    rule: Mapping[str, float] | None = None
    """A dispatching rule, as weights by feature name. The solver `rule` takes the action with the lowest weighted sum.

    A negative weight prefers large values. With None, the rule takes the action with the lowest first feature. The
    searches vary this rule, and DQN begins by imitating it. A problem with its own `rule` solver uses that instead.
    """
    jobs: JobList | None = None
    """How a table of jobs, such as a CSV file, becomes an instance. With None, such tables are refused."""
    plot: str | None = None
    """`"module:function"`, naming a function `(figure, instance, result)` that draws on a Matplotlib figure.

    The module is imported only when a chart is drawn. The default is a Gantt chart.
    """
    report: str | None = None
    """The name of a module that customises reports and work lists.

    It may define any of `timeline`, `scene`, `draw_view`, `panels`, `side_view` and `job_columns`.
    """
    text_formats: Sequence[TextFormat] = ()
    """Further file formats that `read` recognises, such as those of published benchmarks."""
    settled: Callable[[Any, Result], bool] = lambda instance, result: True
    """`(instance, result)`: whether the objective is exact, which by default it is.

    Return False if the objective rests on an estimate. The result is then not called optimal, even at the bound.
    """
    on_equal_terms: Callable[[Any, Sequence[Result]], list[Result]] = lambda instance, results: list(results)
    """`(instance, results)`: recompute several solvers' objectives from the best of their estimates.

    Return the results in the same order. `evaluate` calls this before it compares them. By default, nothing changes.
    """
    modes: Sequence[str] = ()
    """The names of the instance fields that select the objective or a version of the rules.

    `gym.make` and `solve` take them as arguments. A result records them, so that it is checked as it was solved. For
    `gym.make` to accept a mode with a preset, also make it a setting that the generator copies into the instance.
    """
    planning: Problem | None = None
    """For a stochastic problem, the deterministic problem whose instances and solvers it takes. Otherwise None."""
    stochastic: bool = False
    """Whether an episode has random outcomes beyond its instance, so that a schedule cannot be fixed in advance."""
    default_solver: str = "search"
    """The solver that `solve` runs by default. Name another if the problem has no `search`."""
    most_rows: Callable[[Any], int] | None = None
    """`(settings)`: return the most legal actions in any instance of a generator in plain Python. Optional.

    Without it, the action space is sized on a sample of instances, which is slow if they are large.
    """
    training: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For "ppo" and "dqn", the learner's settings whose defaults should differ for this problem. Optional."""
    layout: Callable[[Any], dict[str, Any]] | None = None
    """`(layout)`: return the fields that an instance needs besides the `calls` and `flows` of a ConFlowGen export.

    The argument is a preset's name, an instance of this problem, or None for a default. The built-in `port` sets this.
    """
    controls: type[Any] | None = None
    """For a stochastic problem with no `planning`, the subclass of `live.dispatching.Controls` for a `Dispatcher`."""
    agents: Sequence[str] = ()
    """The names of the agents that share an episode's decisions in `multi_agent_env`. Optional."""
    deciding_agent: Callable[[State], int] = lambda state: 0
    """`(state)`: return the index in `agents` of the agent whose decision is due. This is plain Python."""
    variations: Mapping[str, Callable[[dict[str, Any], Any], None]] = field(default_factory=dict)
    """What `sweep` can vary in a given instance besides its modes and plain fields, by name. Optional.

    Each function `(fields, value)` changes the dict of the instance's JSON in place, or raises `InputError` for a bad
    value. The framework validates the instance after all the changes.
    """
    original: Problem | None = None
    """In a copy that `in_environment` has given other dynamics, the problem that was copied. Do not set it."""
    bay_plans: BayPlanUse | None = None
    """How a BAPLIE bay plan becomes an instance. The built-in `quay_crane` and `unloading` set this."""
    rescore: Callable[[Any, Result], Result] = lambda instance, result: result
    """`(instance, result)`: return an edited result with the fields that follow from its operations computed again.

    A work list passes through this before it is checked. It is needed only if `check` verifies such fields. Optional.
    """
    look_ahead: type[Any] | None = None
    """For a stochastic problem with no `planning`, the subclass of `live.lookahead.LookAhead` for its futures."""

    def __reduce__(self) -> tuple[Any, ...]:
        # So that a copied or pickled environment uses the kernels that are already loaded.
        if self.original is not None:
            return _version, (self.original, self.original.versions.index(self))
        if self.name in entries("problems"):
            return problem_named, (self.name,)
        return _revived, (dict(vars(self)),)

    def __deepcopy__(self, memo: Any) -> Problem:
        return self

    def in_environment(self, environment: Environment) -> Problem:
        """Return the problem with the dynamics of `environment`, which are usually its own."""
        original = self.original or self
        return original if environment.dynamics is None else _with_dynamics(original, environment.dynamics)

    @property
    def has_planners(self) -> bool:
        """Whether a schedule can be planned in advance, for the problem itself or for its deterministic one."""
        return not self.stochastic or self.planning is not None

    @property
    def versions(self) -> list[Problem]:
        """The problem with each of the dynamics that its environments have, beginning with its own."""
        return list(dict.fromkeys([self.original or self, *map(self.in_environment, self.environments)]))

    def as_instance(self, made: Any, name: str) -> Instance:
        """Turn what a generator or a parser returned into an instance.

        Args:
            made: An instance, which is returned as it is, or a dict of its fields. The dict may leave out `format`,
                `problem` and `name`.
            name: The name to use if the dict has none.

        Returns:
            The validated instance.

        Raises:
            InputError: `made` is neither an instance nor a dict, or a field is invalid.
        """
        if isinstance(made, Instance):
            return made
        if not isinstance(made, Mapping):
            raise InputError(f"must give an instance or a dict of its fields, not {quote(made)}")
        header = {"format": self.instance_type.newest_format, "problem": self.name, "name": name}
        return self.instance_type.from_dict(header | dict(made))

    def in_mode(self, instance: Instance, fields: Mapping[str, Any]) -> Instance:
        """Apply modes to an instance.

        Args:
            instance: An instance of this problem.
            fields: Values by name. Names that are not in `modes`, and values that are None, are ignored.

        Returns:
            A changed copy, or the instance itself if nothing changes.

        Raises:
            InputError: A mode's value is invalid.
        """
        changes = {name: fields[name] for name in self.modes if fields.get(name) not in (None, getattr(instance, name))}
        return instance.model_copy(update=changes) if changes else instance

    def takes(self, environment: Environment, instance: Instance) -> bool:
        """Return whether `instance` is an instance of this problem that `environment` accepts."""
        return instance.problem == self.name and environment.accepts(instance)

    def as_played(self, instance: Instance, state: State) -> Instance:
        """Return `instance` with the random outcomes of the episode in `state` fixed, if the problem has any."""
        return instance

    def forked(self, instance: Instance, state: State, seed: int) -> Instance:
        """Sample the outcomes that are still hidden in `state` afresh, and return the episode's new instance.

        Only a stochastic problem has such outcomes, and it must override this method for `fork` to work.

        Args:
            instance: The episode's instance, from `as_played`.
            state: The episode's state, which is changed in place.
            seed: Fixes the new outcomes.

        Returns:
            The instance that fits the episode's past and its new future.

        Raises:
            InputError: The problem cannot sample its outcomes afresh.
        """
        raise InputError(f"the problem {self.name} cannot sample its random outcomes afresh")

    def environment_for(self, instance: Instance) -> Environment:
        """Return the first of `environments` that accepts `instance`.

        Raises:
            InputError: No environment accepts the instance.
        """
        for environment in self.environments:
            if environment.accepts(instance):
                return environment
        raise InputError(f"no environment takes {instance.name}")


@cache
def _with_dynamics(problem: Problem, dynamics: Dynamics) -> Problem:
    return replace(problem, dynamics=dynamics, original=problem)


def _version(problem: Problem, number: int) -> Problem:
    """Unpickle one of a problem's versions. Pickles name this function, so it keeps its name."""
    return problem.versions[number]


def _revived(fields: dict[str, Any]) -> Problem:
    """Rebuild and register an unpickled problem. Pickles name this function, so it keeps its name."""
    problem = registered_problems[fields["name"]] = Problem(**fields)
    return problem

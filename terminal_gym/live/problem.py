"""Builds a stochastic problem from a deterministic one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, product
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from terminal_gym.base.schema import Model
from terminal_gym.compiler.jit import specialise, unbound
from terminal_gym.live import chance, clock
from terminal_gym.live.forks import fork, forked_breakdowns
from terminal_gym.live.instance import CONDITIONS, ForkedInstance, StochasticInstance
from terminal_gym.live.state import NONE
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Dynamics, Environment, Generator, Problem, Sizes, State, Table
from terminal_gym.model.result import Operation, Result

# The conditions of the preset `mixed`. The times between breakdowns and to repair are in mean quay times.
_TRAINING = [
    (noise, congestion, *breakdowns)
    for noise, congestion, breakdowns in product(
        (0, 0.15, 0.3, 0.45, 0.6), (0, 0, 0.3), ((0, 0), (0, 0), (60, 5), (40, 2), (30, 2.5), (25, 3), (20, 1))
    )
]


class Names(NamedTuple):
    """An instance's containers and machines, in the order of the state's tables."""

    containers: Sequence[Any]
    fleets: Mapping[str, Sequence[str]]
    """The machines' ids, by the name that their stage has in results."""

    @property
    def machines(self) -> list[tuple[str, str]]:
        """Each machine's stage and id."""
        return [(stage, name) for stage, fleet in self.fleets.items() for name in fleet]


@dataclass(frozen=True, kw_only=True)
class LiveSpec:
    """What a stochastic problem adds to its deterministic problem. Its functions take planned instances."""

    control: clock.Control
    observation: ModuleType
    """The module that defines `FEATURES`, `CONTEXT`, `observe` and `estimate`."""
    sizes: Callable[[Any], Sizes]
    allocate: Callable[[Sizes], State]
    load: Callable[[Any, State], None]
    describe: Callable[[Any, State, int], str]
    """(instance, state, row): what that candidate action would have the deciding machine do."""
    names: Callable[[Any], Names]
    uncertain: Mapping[int, str]
    """By stage, the container's field that holds a time with noise."""
    location: Callable[[Any, State, int], str | None]
    """(instance, state, machine): where the machine's action takes it, in the instance's own ids."""
    rule: Mapping[str, float] | None = None
    """The feature weights of the default dispatching rule, as in `Problem.rule`."""
    nominal: Callable[[Any], Any] = lambda instance: instance
    """Return the instance to simulate, such as one without scenarios. Raises InputError if there is none."""
    details: Callable[[Any, State, int, int], dict[str, Any]] = lambda instance, state, job, stage: {}
    """(instance, state, job, stage): further fields for that operation in the result."""
    load_plan: Callable[[Any, State, Result], None] = lambda instance, state, plan: None
    """Write into the state what a plan fixes beyond each machine's list of jobs."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveProblem(Problem):
    """A stochastic problem. Its instances are `StochasticInstance`s, but it also accepts planned instances."""

    planning: Problem
    stochastic: bool = True
    spec: LiveSpec
    clock: clock.Clock

    def takes(self, environment: Environment, instance: Instance) -> bool:
        if instance.as_planned().problem != self.planning.name:
            return False
        self.spec.nominal(instance.as_planned())
        return True

    def as_instance(self, made: Any, name: str) -> Instance:
        return self.planning.as_instance(made, name)

    def in_mode(self, instance: Instance, fields: Mapping[str, Any]) -> StochasticInstance:
        """Return `instance` as a stochastic instance, with the conditions and modes that `fields` gives."""
        changes = {name: fields[name] for name in CONDITIONS if name in fields}
        changes["planned"] = self.planning.in_mode(instance.as_planned(), fields)
        if isinstance(instance, StochasticInstance):
            return instance.model_copy(update=changes)
        return StochasticInstance.from_dict(
            {"format": StochasticInstance.newest_format, "problem": self.name, "name": instance.name} | changes
        )

    def as_played(self, instance: Instance, state: State) -> Instance:
        """Return `instance` with the seed of the episode in `state`."""
        return instance.model_copy(update={"seed": int(state.sim["seed"])})

    def forked(self, instance: Any, state: State, seed: int) -> Instance:
        """Sample all that is still hidden in `state` afresh, and return the episode's new realisation."""
        return fork(instance, state, self.spec.uncertain, seed)

    def realise(self, realisation: StochasticInstance) -> Instance:
        """Return the planned instance with the actual handling times of this realisation."""
        planned: Any = self.spec.nominal(realisation.planned)
        containers = self.spec.names(planned).containers
        changes: dict[str, dict[str, int]] = {container.id: {} for container in containers}
        for stage, field in self.spec.uncertain.items():
            if isinstance(realisation, ForkedInstance):
                actual = realisation.times[stage]
            else:
                times = np.array([getattr(container, field) for container in containers], np.int64)
                seed: Any = np.uint64(realisation.seed or 0)
                actual = chance.sample_times(seed, realisation.noise, stage, times).tolist()
            for container, time in zip(containers, actual, strict=True):
                changes[container.id][field] = time
        return planned.model_copy(update={"containers": [dict(one) | changes[one.id] for one in planned.containers]})


def live_problem(
    name: str, planning: Problem, environment: Environment, spec: LiveSpec, generator: Generator
) -> LiveProblem:
    """Build the stochastic problem `name` from the deterministic problem `planning`.

    `generator` must sample planned instances straight into the stochastic problem's state.
    """
    kernels = clock.clock_of(spec.control, name)

    def load(realisation: StochasticInstance, state: State) -> None:
        spec.load(spec.nominal(realisation.planned), state)
        for field in CONDITIONS:
            state.sim[field] = getattr(realisation, field)
        state.sim["seed"], state.sim["fixed_seed"] = realisation.seed or 0, realisation.seed is not None

    def sampled_instance(state: State, label: str) -> Instance:
        return problem.in_mode(generator.instance(state, label), {field: state.sim[field] for field in CONDITIONS})

    problem = LiveProblem(
        name=name,
        instance_type=StochasticInstance,
        environments=(environment,),
        dynamics=Dynamics(
            reset=kernels.reset,
            step=kernels.step,
            observe=spec.observation.observe,
            bound=clock.makespan,
            estimate=spec.observation.estimate,
            seed=chance.choose_seed,
            features=spec.observation.FEATURES,
            context=spec.observation.CONTEXT,
            sizes=lambda realisation: spec.sizes(spec.nominal(realisation.planned)),
            allocate=spec.allocate,
            load=load,
            result=lambda realisation, state: _result(spec, realisation, state),
            describe=lambda realisation, state, row: _describe(spec, realisation.planned, state, row),
        ),
        generator=Generator(generator.sizes, specialise(_draw, name, draw=generator.draw), sampled_instance),
        check=lambda realisation, result: planning.check(realisation.realised, result),
        lower_bound=lambda realisation: planning.lower_bound(realisation.realised),
        modes=(*CONDITIONS, *planning.modes),
        rule=spec.rule,
        planning=planning,
        spec=spec,
        clock=kernels,
    )
    return problem


def live_presets(kind: type[Model], planning: Mapping[str, Sequence[Model]]) -> dict[str, list[Model]]:
    """Convert a deterministic problem's presets to settings of type `kind`. `mixed` also varies the conditions."""
    presets = {name: [kind.from_dict(one.to_dict()) for one in listed] for name, listed in planning.items()}
    mixed: list[Any] = presets["mixed"]
    presets["mixed"] = []
    # The step 38 shares no factor with the number of conditions, so they do not follow the pattern of the sizes.
    in_rotation = cycle(_TRAINING[number * 38 % len(_TRAINING)] for number in range(len(_TRAINING)))
    for one, (noise, congestion, between, repair) in zip(mixed * 3, in_rotation, strict=False):
        quay_time = sum(one.quay_time) / 2
        conditions = dict(zip(CONDITIONS, (noise, congestion, between * quay_time, repair * quay_time), strict=True))
        presets["mixed"].append(one.model_copy(update=conditions))
    return presets


draw = unbound


def _draw(state: State, settings: Table, stream: Table) -> None:
    """Sample a planned instance with the deterministic problem's `draw`, and copy the conditions from `settings`."""
    draw(state, settings, stream)
    sim = state.sim
    sim.noise, sim.congestion, sim.fixed_seed = settings.noise, settings.congestion, False
    sim.time_between_breakdowns, sim.repair_time = settings.time_between_breakdowns, settings.repair_time


def _result(spec: LiveSpec, realisation: StochasticInstance, state: State) -> Result:
    """Return the result so far: the operations that have ended, and the breakdowns."""
    instance = realisation.planned
    names = spec.names(instance)
    machines, operations = names.machines, []
    for job, (container, stages) in enumerate(
        zip(names.containers, state.work[["start", "end", "machine"]].tolist(), strict=False)
    ):
        for stage, (start, end, machine) in enumerate(stages[: len(names.fleets)]):
            if end != NONE:
                fields = dict(
                    zip(("stage", "resource"), machines[machine], strict=True), job=container.id, start=start, end=end
                )
                operations.append(Operation.from_dict(fields | spec.details(instance, state, job, stage)))
    forked = forked_breakdowns(realisation, state) if isinstance(realisation, ForkedInstance) else None
    breakdowns = [
        {"stage": machines[machine][0], "resource": machines[machine][1], "start": start, "end": end}
        for machine, start, end in forked or chance.breakdowns(state).tolist()
    ]
    return Result.of(instance, operations, state.sim["makespan"], breakdowns=breakdowns)


def _describe(spec: LiveSpec, instance: Instance, state: State, row: int) -> str:
    machine = spec.names(instance).machines[state.sim["deciding"]][1]
    return f"{machine} {'waits' if state.candidates[row]['job'] == NONE else spec.describe(instance, state, row)}"

"""The definition of the unloading problem, which ties its parts together for the framework."""

from dataclasses import replace

from terminal_gym.model.problem import Dynamics, Environment, Generator, Problem
from terminal_gym.problems.unloading import (
    dynamics,
    estimates,
    features,
    generator,
    greedy,
    presets,
    robust,
    scenario_times,
    state,
    v1,
)
from terminal_gym.problems.unloading.bay_plans import BAY_PLANS
from terminal_gym.problems.unloading.bounds import lower_bound
from terminal_gym.problems.unloading.checker import check
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.jobs import JOBS
from terminal_gym.problems.unloading.metrics import metrics
from terminal_gym.problems.unloading.rescoring import rescore


def _load(instance: UnloadingInstance, loaded: state.UnloadingState) -> None:
    state.load(instance, loaded)
    if instance.scenarios:
        greedy.find_missing_bests(loaded)


_DYNAMICS = Dynamics(
    reset=dynamics.reset,
    step=dynamics.step,
    observe=features.observe,
    bound=dynamics.bound,
    features=features.FEATURES,
    context=features.CONTEXT,
    sizes=state.sizes,
    allocate=state.allocate,
    load=_load,
    result=state.result,
    describe=state.describe,
    estimate=estimates.estimate,
)
_WITH_PLAN = replace(
    _DYNAMICS,
    reset=v1.reset,
    step=v1.step,
    observe=v1.observe,
    estimate=scenario_times.estimate,
    guide=v1.guide,
    features=v1.FEATURES,
    context=v1.CONTEXT,
)
_FIRST_VERSIONS = (
    Environment(
        "TerminalGym/QuayTruck-v0",
        "Quay cranes unload a vessel onto trucks, with no buffer",
        presets.TRUCKS,
        accepts=lambda instance: not instance.scenarios and not instance.yard_fleet,
    ),
    Environment(
        "TerminalGym/QuayTruckYard-v0",
        "The same, with yard cranes that stack each container",
        presets.YARD,
        accepts=lambda instance: not instance.scenarios and bool(instance.yard_fleet),
    ),
    Environment(
        "TerminalGym/RobustUnloading-v0",
        "The same, with one plan that must hold in several scenarios",
        presets.ROBUST,
        accepts=lambda instance: bool(instance.scenarios),
    ),
)

PROBLEM = Problem(
    name="unloading",
    instance_type=UnloadingInstance,
    environments=(
        *_FIRST_VERSIONS,
        *(first.next_version("with a sweep plan", _WITH_PLAN) for first in _FIRST_VERSIONS),
    ),
    dynamics=_DYNAMICS,
    generator=Generator(sizes=generator.sizes, draw=generator.draw, instance=generator.sampled_instance),
    check=check,
    lower_bound=lower_bound,
    metrics=metrics,
    jobs=JOBS,
    bay_plans=BAY_PLANS,
    report="terminal_gym.problems.unloading.report",
    plot="terminal_gym.problems.unloading.plot:draw",
    settled=robust.settled,
    on_equal_terms=robust.on_equal_terms,
    modes=("criterion", "p"),
    rescore=rescore,
)

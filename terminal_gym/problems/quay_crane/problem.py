"""The definition of the quay-crane problem, which ties its parts together for the framework."""

from dataclasses import replace

from terminal_gym.model.problem import Dynamics, Environment, Generator, Problem
from terminal_gym.problems.quay_crane import dynamics, features, generator, presets, state, v1
from terminal_gym.problems.quay_crane.bay_plans import BAY_PLANS
from terminal_gym.problems.quay_crane.bounds import lower_bound
from terminal_gym.problems.quay_crane.checker import check
from terminal_gym.problems.quay_crane.formats import FORMATS
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.jobs import JOBS
from terminal_gym.problems.quay_crane.metrics import metrics

_DYNAMICS = Dynamics(
    reset=dynamics.reset,
    step=dynamics.step,
    observe=features.observe,
    bound=dynamics.bound,
    features=features.FEATURES,
    context=features.CONTEXT,
    sizes=state.sizes,
    allocate=state.allocate,
    load=state.load,
    result=state.result,
    describe=state.describe,
)
_WITH_PLAN = replace(
    _DYNAMICS,
    reset=v1.reset,
    step=v1.step,
    observe=v1.observe,
    guide=v1.guide,
    features=v1.FEATURES,
    context=v1.CONTEXT,
)
_FIRST_VERSIONS = (
    Environment(
        "TerminalGym/QuayCrane-v0",
        "Quay cranes on one rail work a vessel's tasks",
        presets.PLAIN,
        accepts=lambda instance: not instance.has_windows,
    ),
    Environment("TerminalGym/QuayCraneWindows-v0", "The same, with cranes that come and go", presets.WINDOWS),
)

PROBLEM = Problem(
    name="quay_crane",
    instance_type=QuayCraneInstance,
    environments=(
        *_FIRST_VERSIONS,
        *(first.next_version("with a sweep plan", _WITH_PLAN) for first in _FIRST_VERSIONS),
    ),
    dynamics=_DYNAMICS,
    generator=Generator(sizes=generator.sizes, draw=generator.draw, instance=state.sampled_instance),
    check=check,
    lower_bound=lower_bound,
    metrics=metrics,
    jobs=JOBS,
    bay_plans=BAY_PLANS,
    report="terminal_gym.problems.quay_crane.report",
    plot="terminal_gym.problems.quay_crane.plot:draw",
    text_formats=FORMATS,
)

"""The definition of the quay-crane problem, which ties its parts together for the framework."""

from terminal_gym.model.problem import Dynamics, Environment, Generator, Problem
from terminal_gym.problems.quay_crane import dynamics, features, generator, presets, state
from terminal_gym.problems.quay_crane.bounds import lower_bound
from terminal_gym.problems.quay_crane.checker import check
from terminal_gym.problems.quay_crane.formats import FORMATS
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.jobs import JOBS
from terminal_gym.problems.quay_crane.metrics import metrics

PROBLEM = Problem(
    name="quay_crane",
    instance_type=QuayCraneInstance,
    environments=(
        Environment(
            "TerminalGym/QuayCrane-v0",
            "Quay cranes on one rail work a vessel's tasks",
            presets.PLAIN,
            accepts=lambda instance: not instance.has_windows,
        ),
        Environment("TerminalGym/QuayCraneWindows-v0", "The same, with cranes that come and go", presets.WINDOWS),
    ),
    dynamics=Dynamics(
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
    ),
    generator=Generator(sizes=generator.sizes, draw=generator.draw, instance=state.sampled_instance),
    check=check,
    lower_bound=lower_bound,
    metrics=metrics,
    jobs=JOBS,
    report="terminal_gym.problems.quay_crane.report",
    plot="terminal_gym.problems.quay_crane.plot:draw",
    text_formats=FORMATS,
)

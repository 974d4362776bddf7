"""The `Problem` that connects AGV loading to the framework."""

from terminal_gym.model.problem import Dynamics, Environment, Generator, Problem
from terminal_gym.problems.agv_loading import dynamics, estimates, features, generator, state
from terminal_gym.problems.agv_loading.bounds import lower_bound
from terminal_gym.problems.agv_loading.checker import check
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.jobs import JOBS
from terminal_gym.problems.agv_loading.metrics import metrics
from terminal_gym.problems.agv_loading.presets import PRESETS

ENV_ID = "TerminalGym/AgvLoading-v0"

PROBLEM = Problem(
    name="agv_loading",
    instance_type=AgvLoadingInstance,
    environments=(Environment(ENV_ID, "Yard cranes, AGVs and quay cranes load a ship", PRESETS),),
    dynamics=Dynamics(
        reset=dynamics.reset,
        step=dynamics.step,
        observe=features.observe,
        bound=dynamics.bound,
        estimate=estimates.estimate,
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
    report="terminal_gym.problems.agv_loading.report",
    plot="terminal_gym.problems.agv_loading.plot:draw",
)

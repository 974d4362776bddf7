"""The `Problem` that connects straddle carriers in dual cycles to the framework."""

from dataclasses import replace

from terminal_gym.model.problem import Dynamics, Environment, Generator, Problem
from terminal_gym.problems.straddle_dual_cycle import dynamics, estimates, features, generator, state, v1
from terminal_gym.problems.straddle_dual_cycle.bounds import lower_bound
from terminal_gym.problems.straddle_dual_cycle.checker import check
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.jobs import JOBS
from terminal_gym.problems.straddle_dual_cycle.metrics import metrics
from terminal_gym.problems.straddle_dual_cycle.presets import PRESETS

_DYNAMICS = Dynamics(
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
)
_WITH_NEEDS = replace(_DYNAMICS, observe=v1.observe, features=v1.FEATURES, context=v1.CONTEXT)
_FIRST_VERSION = Environment(
    "TerminalGym/StraddleDualCycle-v0", "Straddle carriers store imports and fetch exports at once", PRESETS
)

PROBLEM = Problem(
    name="straddle_dual_cycle",
    instance_type=StraddleInstance,
    environments=(_FIRST_VERSION, _FIRST_VERSION.next_version("with the machines' next needs", _WITH_NEEDS)),
    dynamics=_DYNAMICS,
    generator=Generator(sizes=generator.sizes, draw=generator.draw, instance=generator.sampled_instance),
    check=check,
    lower_bound=lower_bound,
    metrics=metrics,
    jobs=JOBS,
    report="terminal_gym.problems.straddle_dual_cycle.report",
    plot="terminal_gym.problems.straddle_dual_cycle.plot:draw",
    modes=("cycle",),
)

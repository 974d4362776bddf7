"""Assembles the parts of mixed cross-operation into the `Problem` that the engine uses."""

from terminal_gym.errors import NoScheduleError
from terminal_gym.model.problem import Dynamics, Environment, Generator, JobList, Problem
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross import dynamics, features, generator, state
from terminal_gym.problems.mixed_cross.bounds import lower_bound
from terminal_gym.problems.mixed_cross.checker import check
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.metrics import metrics
from terminal_gym.problems.mixed_cross.presets import PRESETS

ENV_ID = "TerminalGym/MixedCross-v0"


def _load(instance: MixedCrossInstance, loaded: state.PortState) -> None:
    """Load an instance, and raise NoScheduleError if its fleet is too small for an episode to begin."""
    state.load(instance, loaded)
    dynamics.reset(loaded)
    if (spare_trailers := loaded.terminal["spare_trailers"]) < 0:
        raise NoScheduleError(
            f"{instance.name}: found no plan for {instance.trailers} trailers; the fallback completion needs "
            f"{instance.trailers - spare_trailers}. One may still exist: try the solver milp"
        )


def _result(instance: MixedCrossInstance, port: state.PortState) -> Result:
    return state.plan_so_far(instance, port, dynamics.estimate(port))


PROBLEM = Problem(
    name="mixed_cross",
    instance_type=MixedCrossInstance,
    environments=(Environment(ENV_ID, "Berths, cranes, blocks and trailer loops for ships in port together", PRESETS),),
    dynamics=Dynamics(
        reset=dynamics.reset,
        step=dynamics.step,
        observe=features.observe,
        bound=dynamics.bound,
        features=features.FEATURES,
        context=features.CONTEXT,
        sizes=state.sizes,
        allocate=state.allocate,
        load=_load,
        result=_result,
        describe=state.describe,
        estimate=dynamics.estimate,
    ),
    generator=Generator(sizes=generator.sizes, draw=generator.draw, instance=state.sampled_instance),
    check=check,
    lower_bound=lower_bound,
    metrics=metrics,
    jobs=JobList("ships"),
    report="terminal_gym.problems.mixed_cross.report",
    plot="terminal_gym.problems.mixed_cross.plot:draw",
    modes=("mode",),
)

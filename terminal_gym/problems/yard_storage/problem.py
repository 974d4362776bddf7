"""Assembles the parts of yard storage into the `Problem` that the engine uses."""

from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Dynamics, Environment, Generator, JobList, Problem
from terminal_gym.problems.yard_storage import dynamics, features, generator, state, translation
from terminal_gym.problems.yard_storage.checker import check
from terminal_gym.problems.yard_storage.formats import BLOCK_RELOCATION
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.metrics import metrics
from terminal_gym.problems.yard_storage.presets import PRESETS

ENV_ID = "TerminalGym/YardStorage-v0"

_DYNAMICS = Dynamics(
    reset=dynamics.reset,
    step=dynamics.step,
    observe=features.observe,
    bound=dynamics.bound,
    estimate=dynamics.estimate,
    features=features.FEATURES,
    context=features.CONTEXT,
    sizes=translation.sizes,
    allocate=state.allocate,
    load=translation.load,
    result=translation.result,
    describe=translation.describe,
)


def _lower_bound(instance: YardStorageInstance) -> float:
    start = loaded_state(_DYNAMICS, instance)
    dynamics.reset(start)
    return dynamics.bound(start)


PROBLEM = Problem(
    name="yard_storage",
    instance_type=YardStorageInstance,
    environments=(Environment(ENV_ID, "Straddle carriers stack containers and retrieve them when due", PRESETS),),
    dynamics=_DYNAMICS,
    generator=Generator(sizes=generator.sizes, draw=generator.draw, instance=translation.sampled_instance),
    check=check,
    lower_bound=_lower_bound,
    metrics=metrics,
    jobs=JobList("containers"),
    report="terminal_gym.problems.yard_storage.report",
    plot="terminal_gym.problems.yard_storage.plot:draw",
    text_formats=(BLOCK_RELOCATION,),
    modes=("lateness_weight",),
)

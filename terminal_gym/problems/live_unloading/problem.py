"""Defines the problem `live_unloading` and its environment."""

from typing import Annotated

from terminal_gym.base.schema import whole
from terminal_gym.live.instance import Conditions
from terminal_gym.live.problem import LiveSpec, live_presets, live_problem
from terminal_gym.live.state import QUAY, VEHICLE, YARD
from terminal_gym.model.problem import Environment, Generator
from terminal_gym.problems.live_unloading import features, state
from terminal_gym.problems.live_unloading.control import CONTROL
from terminal_gym.problems.unloading import generator, presets
from terminal_gym.problems.unloading import state as deterministic
from terminal_gym.problems.unloading.problem import PROBLEM as PLANNING


class Settings(Conditions, generator.Settings):
    """The deterministic problem's generator settings, without scenarios, and the conditions."""

    scenarios: Annotated[int, whole(0, 0)] = 0


_PRESETS = presets.TRUCKS | presets.YARD | {"mixed": [*presets.YARD["mixed"], *presets.TRUCKS["mixed"][::4]]}

PROBLEM = live_problem(
    "live_unloading",
    PLANNING,
    Environment("TerminalGym/LiveUnloading-v0", "Unloading as it happens", live_presets(Settings, _PRESETS)),
    LiveSpec(
        control=CONTROL,
        observation=features,
        sizes=lambda instance: state.live_sizes(deterministic.sizes(instance)),
        allocate=state.allocate,
        load=deterministic.load,
        describe=state.describe,
        names=state.names,
        uncertain={QUAY: "quay_time", VEHICLE: "truck_time", YARD: "yard_time"},
        location=state.location,
        nominal=state.nominal,
        load_plan=state.load_plan,
    ),
    Generator(
        lambda settings: state.live_sizes(generator.sizes(settings)),
        generator.sample_vessel,
        generator.sampled_instance,
    ),
)

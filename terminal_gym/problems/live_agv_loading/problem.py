"""Defines the problem `live_agv_loading` and its environment."""

from terminal_gym.live.instance import Conditions
from terminal_gym.live.problem import LiveSpec, live_presets, live_problem
from terminal_gym.live.state import QUAY, YARD
from terminal_gym.model.problem import Environment, Generator
from terminal_gym.problems.agv_loading import generator, presets
from terminal_gym.problems.agv_loading import state as deterministic
from terminal_gym.problems.agv_loading.problem import PROBLEM as PLANNING
from terminal_gym.problems.live_agv_loading import features, state
from terminal_gym.problems.live_agv_loading.control import CONTROL


class Settings(Conditions, generator.Settings):
    """The deterministic problem's generator settings, and the conditions."""


# The default rule's feature weights, tuned on training realisations of `medium` with breakdowns.
_RULE = {"wait": 3, "block_move": 0.6, "empty_trip": 1.8, "ready": 0.8, "giver_down": 1.6}
_RULE |= {"queueing": 0.5, "crane_slack": 0.3, "block_surplus": -0.4}

PROBLEM = live_problem(
    "live_agv_loading",
    PLANNING,
    Environment("TerminalGym/LiveAgvLoading-v0", "AGV loading as it happens", live_presets(Settings, presets.PRESETS)),
    LiveSpec(
        control=CONTROL,
        observation=features,
        sizes=lambda instance: state.live_sizes(deterministic.sizes(instance)),
        allocate=state.allocate,
        load=deterministic.load,
        describe=state.describe,
        names=state.names,
        uncertain={QUAY: "quay_time", YARD: "yard_time"},
        location=state.location,
        rule=_RULE,
    ),
    Generator(
        lambda settings: state.live_sizes(generator.sizes(settings)), generator.draw, deterministic.sampled_instance
    ),
)

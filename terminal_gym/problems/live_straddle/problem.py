"""Defines the problem `live_straddle` and its environment."""

from terminal_gym.live.instance import Conditions
from terminal_gym.live.problem import LiveSpec, live_presets, live_problem
from terminal_gym.live.state import QUAY
from terminal_gym.model.problem import Environment, Generator
from terminal_gym.problems.live_straddle import features, state
from terminal_gym.problems.live_straddle.control import CONTROL
from terminal_gym.problems.straddle_dual_cycle import generator, presets
from terminal_gym.problems.straddle_dual_cycle import state as deterministic
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM as PLANNING


class Settings(Conditions, generator.Settings):
    """The deterministic problem's generator settings, and the conditions."""


# The default rule's feature weights, tuned on training realisations of `medium` with breakdowns.
_RULE = {"wait": 4.2, "skips": 1, "needed": 4.6, "crane_slack": 0.8, "slot_trip": 1}
_RULE |= {"detour": 0.4, "idle": 0.8, "empty_run": -0.8, "rival": -0.8}

PROBLEM = live_problem(
    "live_straddle",
    PLANNING,
    Environment("TerminalGym/LiveStraddle-v0", "Dual cycles as they happen", live_presets(Settings, presets.PRESETS)),
    LiveSpec(
        control=CONTROL,
        observation=features,
        sizes=lambda instance: state.live_sizes(deterministic.sizes(instance)),
        allocate=state.allocate,
        load=deterministic.load,
        describe=state.describe,
        names=state.names,
        uncertain={QUAY: "quay_time"},
        location=state.location,
        rule=_RULE,
        details=state.details,
        load_plan=state.load_plan,
    ),
    Generator(lambda settings: state.live_sizes(generator.sizes(settings)), generator.draw, generator.sampled_instance),
)

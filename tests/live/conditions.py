"""Instances and conditions for the tests of the stochastic environments."""

import pytest
from hypothesis import strategies as st

import terminal_gym as tg
from problems.agv_loading.strategies import ships
from problems.straddle_dual_cycle.strategies import terminals
from problems.unloading.strategies import unloadings
from support import LIVE_IDS
from terminal_gym.registry import find_environment

every_id = pytest.mark.parametrize("env_id", LIVE_IDS)
AGVS, STRADDLE, UNLOADING = sorted(LIVE_IDS)
TINY_INSTANCES = {UNLOADING: unloadings(6, 10, 3, windows=False), AGVS: ships(8, 3), STRADDLE: terminals(10)}
DISRUPTED = {"noise": 0.5, "congestion": 0.5, "time_between_breakdowns": 600, "repair_time": 150}
CONDITIONS = st.fixed_dictionaries(
    {
        "noise": st.sampled_from([1, 0.6, 0]),
        "congestion": st.sampled_from([0, 2]),
        "time_between_breakdowns": st.sampled_from([15, 2, 80, 0]),
        "repair_time": st.sampled_from([10, 1, 60]),
    }
)


def realisation_of(env_id, instance, seed=0, **conditions):
    return find_environment(env_id)[0].in_mode(tg.read(instance), conditions).model_copy(update={"seed": seed})

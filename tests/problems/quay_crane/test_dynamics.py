import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.quay_crane.strategies import vessels
from support import best_by_exhaustion, changed, env_for, example, roll_out


@settings(max_examples=300)
@given(vessels(12, 4), st.integers(0, 99))
def test_a_random_rollout_always_gives_a_valid_schedule(vessel, seed):
    result, rewards = roll_out(env_for(vessel), seed)
    assert len(result.operations) == len(vessel["tasks"])
    assert max(rewards) <= 0


@pytest.mark.slow
@settings(max_examples=120)
@given(vessels(4, 3))
def test_the_actions_reach_the_optimum(vessel):
    exact = tg.solve(vessel, "cp")
    assert exact.status == "optimal"
    assert best_by_exhaustion(vessel) == exact.objective


def test_a_pass_hands_the_decision_to_the_next_crane_which_cannot_pass():
    env = env_for(example("quay-10-tasks")[0]).unwrapped
    env.reset()
    actions = env.describe_actions()
    assert (actions[1], actions[-1]) == ("QC1 works task 2 in bay 2 from 1", "QC1 passes")
    env.step(len(actions) - 1)
    assert [action.split(" task ")[0] for action in env.describe_actions()] == ["QC2 works"] * 8
    env.step(0)
    # QC2 in bay 1 pushes QC1 two bays off the vessel's end, which is three bays from bay 2.
    assert "QC2 works task 2 in bay 2 from 134" in env.describe_actions()
    env.step(len(env.describe_actions()) - 1)
    assert env.describe_actions()[0] == "QC1 works task 2 in bay 2 from 136"


def test_features_have_no_unit_of_time():
    minutes = example("quay-10-tasks")[0]
    seconds = changed(minutes, "travel_time", 60)
    for task in seconds["tasks"]:
        task["duration"] *= 60
    envs = env_for(minutes), env_for(seconds)
    for env in envs:
        env.reset()
    for action in (0, 5, 1):
        first, second = (env.step(action)[0] for env in envs)
        assert np.allclose(first["candidates"], second["candidates"], atol=0.03)


def test_an_instance_with_windows_names_its_environment():
    with pytest.raises(tg.InputError, match="belongs in TerminalGym/QuayCraneWindows-v0"):
        gym.make("TerminalGym/QuayCrane-v0", instance=example("quay-20-tasks-windows")[0])

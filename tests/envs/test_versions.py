"""A `-v1` id plays the episode of its `-v0` id, and appends features to it."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import terminal_agents as ta
import terminal_gym as tg
from support import ENV_IDS, legal_actions
from terminal_agents import runs
from terminal_gym.api.generate import generate_many
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.rules import rule_actions
from terminal_gym.engine.sources import Pool
from terminal_gym.registry import find_environment

later_ids = pytest.mark.parametrize("env_id", [one for one in ENV_IDS if one.endswith("-v1")])


def first_version(env_id):
    return env_id.replace("-v1", "-v0")


@later_ids
def test_the_episode_is_the_same_and_every_new_feature_varies(env_id):
    old, new = (gym.make_vec(one, 32, preset="mixed") for one in (first_version(env_id), env_id))
    (before, _), (after, _), rng = old.reset(seed=0), new.reset(seed=0), np.random.default_rng(0)
    dynamics, varied = find_environment(env_id)[0].dynamics, set()
    for _ in range(150):
        for key, names in (("candidates", dynamics.features), ("context", dynamics.context)):
            columns = before[key].shape[-1]
            assert np.array_equal(after[key][..., :columns], before[key])
            assert np.abs(after[key]).max() <= 1
            varied |= {name for column, name in enumerate(names) if np.ptp(after[key][..., column])}
        assert np.array_equal(after["mask"], before["mask"])
        actions = legal_actions(before["mask"], rng)
        (before, old_rewards, *_), (after, rewards, *_) = old.step(actions), new.step(actions)
        assert "Robust" in env_id or np.array_equal(rewards, old_rewards)
    first = find_environment(first_version(env_id))[0].dynamics
    added = {*dynamics.features[len(first.features) :], *dynamics.context[len(first.context) :]}
    of_scenarios = {name for name in added if name.startswith("scenario") and "Robust" not in env_id}
    assert added - varied == of_scenarios | ({"next_arrival"} if "QuayTruck-" in env_id else set())


@later_ids
def test_an_agent_of_the_first_version_plays_the_later_one_alike(env_id):
    folder, instance = runs.shipped_folder(first_version(env_id), "ppo"), tg.generate(env_id, "small")
    agent, env = ta.load(folder, env_id), gym.make(env_id, instance=instance)
    observation, ended = env.reset()[0], False
    while not ended:
        observation, _, ended, *_ = env.step(agent.act(observation))
    assert env.unwrapped.result().operations == tg.solve(instance, folder).operations


def test_an_agent_of_a_later_version_is_refused_by_the_first():
    with pytest.raises(tg.InputError, match="QuayCrane-v1"):
        ta.load(runs.shipped_folder("TerminalGym/QuayCrane-v1", "ppo"), "QuayCrane-v0")


def test_a_pickled_version_is_the_same_object():
    problem = find_environment("QuayCrane-v1")[0]
    assert pickle.loads(pickle.dumps(problem)) is problem is not find_environment("QuayCrane-v0")[0]


def by_the_plan(instances):
    batch = Batch(Pool(instances, find_environment("QuayCrane-v1")[0]), len(instances))
    batch.restart_in_order()
    while batch.rows.any():
        batch.step(rule_actions(batch))
    return batch.episodes["bound"]


def test_the_sweep_plan_shares_a_bay_to_balance_the_cranes():
    # The work is 120, and only the first task of bay 5 evens it out. Bays are far apart, and travel is free.
    bays, durations = (1, 5, 5, 9), (40, 20, 20, 40)
    vessel = {
        "format": 1,
        "problem": "quay_crane",
        "name": "shared-bay",
        "bays": 9,
        "travel_time": 0,
        "safety_margin": 1,
        "tasks": [{"id": str(i), "bay": bays[i], "duration": durations[i]} for i in range(4)],
        "cranes": [{"id": "left", "bay": 1}, {"id": "right", "bay": 5}],
        "precedences": [["1", "2"]],
    }
    assert by_the_plan([tg.read(vessel)]).tolist() == [60]


def test_the_sweep_plan_is_shorter_than_the_rules_schedule_on_most_vessels():
    vessels = generate_many("TerminalGym/QuayCrane-v1", "medium", range(20), {})
    assert np.mean(by_the_plan(vessels) < [tg.solve(one, "rule").objective for one in vessels]) > 0.5


def test_robust_rewards_still_add_up_to_the_objective():
    env, rng = gym.make("TerminalGym/RobustUnloading-v1", preset="small"), np.random.default_rng(0)
    instance, totals = tg.generate("RobustUnloading-v1", "small"), []
    for _ in range(5):
        observation, ended, total = env.reset(options={"instance": instance})[0], False, 0.0
        while not ended:
            observation, reward, ended, _, info = env.step(legal_actions(observation["mask"], rng))
            total += reward
        totals.append(info["objective"] / (1 - total))  # the first estimate, if the rewards add up
    assert totals == pytest.approx([totals[0]] * 5, rel=1e-4)


@pytest.mark.parametrize("env_id", ["AgvLoading-v0", "StraddleDualCycle-v0"])
def test_skew_gives_log_normal_times_with_the_same_mean(env_id):
    times = np.array([one.quay_time for one in tg.generate(env_id, containers=2000, skew=0.6).containers])
    assert times.mean() == pytest.approx(105, rel=0.05)
    assert np.log(times).std() == pytest.approx(0.6, rel=0.05)

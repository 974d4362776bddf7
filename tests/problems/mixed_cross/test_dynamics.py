import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.mixed_cross.rollouts import best_of_all_episodes, least_fleet_for_an_episode, replay
from problems.mixed_cross.strategies import HOUR, is_valid, port, ports
from support import changed, env_for, example, roll_out
from terminal_gym.problems.mixed_cross.bounds import lower_bound
from terminal_gym.problems.mixed_cross.problem import ENV_ID

INSTANCE, OPTIMUM = example("mixed-cross-4-ships")


def take(env, *choices):
    for choice in choices:
        observation = env.step(env.describe_actions().index(choice))[0]
    return observation


@settings(max_examples=150)
@given(ports(4, 4, 40), st.sampled_from([0, 0, 1, 3, 20]), st.integers(0, 99))
def test_random_rollouts_serve_every_ship_however_few_trailers_are_spare(instance, spare_trailers, seed):
    instance["trailers"] = min(1000, least_fleet_for_an_episode(instance) + spare_trailers)
    result, _ = roll_out(env_for(instance), seed)
    assert len(result.operations) == len(instance["ships"])


@pytest.mark.parametrize("mode", ["mixed_cross", "separate"])
def test_random_rollouts_use_up_a_tight_fleet_and_no_more(mode):
    instance = INSTANCE | {"mode": mode}
    instance["trailers"] = least_fleet_for_an_episode(instance) + 2
    assert max(roll_out(env_for(instance), seed)[0].metrics["trailers"] for seed in range(20)) == instance["trailers"]


@pytest.mark.slow
@settings(max_examples=60)
@given(ports(2, 2, 2))
def test_the_actions_and_the_milp_reach_one_optimum(instance):
    optimum, exact = best_of_all_episodes(instance), tg.solve(instance, "milp")
    assert (exact.objective, exact.status) == (pytest.approx(optimum), "optimal")
    assert lower_bound(tg.read(instance)) <= optimum + 1e-6


@settings(max_examples=15)
@given(ports(2, 2, 2), st.integers(0, 2))
def test_with_a_tight_fleet_the_actions_never_beat_the_milp(instance, spare_trailers):
    instance["trailers"] = least_fleet_for_an_episode(instance) + spare_trailers
    exact = tg.solve(instance, "milp")
    assert exact.status == "optimal"
    assert exact.objective <= best_of_all_episodes(instance) + 1e-6


@pytest.mark.parametrize("mode", ["mixed_cross", "separate"])
@pytest.mark.parametrize("seed", range(4))
def test_the_actions_replay_the_optimum_of_a_generated_instance(seed, mode):
    instance = tg.generate(ENV_ID, "small", seed, mode=mode, fleet_percent=(150, 150))
    exact = tg.solve(instance, "milp")
    assert replay(instance, exact) == pytest.approx(exact.objective)


def test_the_actions_replay_the_examples_optimum_with_its_own_fleet():
    assert replay(INSTANCE, tg.Result.from_dict(OPTIMUM)) == pytest.approx(OPTIMUM["objective"])


def test_an_instance_without_a_fallback_completion_is_valid_but_has_no_episode():
    instance = INSTANCE | {"trailers": least_fleet_for_an_episode(INSTANCE) - 1}
    assert is_valid(instance)
    with pytest.raises(tg.NoScheduleError, match="One may still exist"):
        env_for(instance)


def test_the_agent_chooses_berths_cranes_blocks_and_loops():
    points = {"B0": [0, 0], "B1": [100, 0], "U0": [0, 300], "U1": [100, 300], "L0": [50, 200]}
    env = env_for(port([(6, 2, 2, 6 * HOUR), (0, 2, 1, 6 * HOUR)], 2, 2, 1, coordinates=points)).unwrapped
    env.reset()
    assert env.describe_actions() == ["ship s0 lies at B0", "ship s0 lies at B1"]
    take(env, "ship s0 lies at B0", "ship s0 gets 2 quay cranes")
    fallback_loop = "unload s0 to U0, load s0 from L0: 2 trips"
    assert env.describe_actions() == [fallback_loop, "load s1 from L0: 2 trips"]
    features = take(env, fallback_loop, fallback_loop)["candidates"]
    assert env.describe_actions() == [
        fallback_loop,
        "unload s0 to U0, load s1 from L0: 2 trips",
        "unload s0 to U0: 4 trips",
    ]
    cross = dict(zip(env.feature_names, features[1], strict=True))
    # The plan had 2 × (700 + 600 + 800 + 500) m, and would have 2 × (800 + 800 + 600) m. The scale is the first plan's.
    assert cross["more_travel"] == pytest.approx(-800 / (800 + (2 * 700 + 4 * 600 + 2 * 500) / 2 / 100))
    assert (cross["cross"], cross["one_way"], cross["as_planned"]) == (1, 0, 0)
    assert cross["trailer_use"] == pytest.approx(0.8)


def test_an_episode_stays_short_even_if_each_loop_takes_the_fewest_trips():
    env, ended, steps = env_for(INSTANCE | {"trailers": 60}).unwrapped, False, 0
    observation, _ = env.reset()
    while not ended:
        features = dict(zip(env.feature_names, observation["candidates"][observation["mask"] == 1].T, strict=True))
        observation, _, ended, *_ = env.step((features["trips"] - features["spells_out"]).argmin())
        steps += 1
    assert min(loop["trips"] for loop in env.result().loops) == 1
    assert steps < 10 * 60


def test_action_0_follows_the_fallback_completion_and_earns_no_reward():
    env, ended = env_for(tg.generate(ENV_ID, "medium")), False
    env.reset()
    while not ended:
        _, reward, ended, *_ = env.step(0)
        assert reward == pytest.approx(0, abs=1e-12)
    assert env.unwrapped.result().metrics["cross_trips"] == 0


def test_features_have_no_unit_of_money_or_length():
    scaled = changed(INSTANCE, "trailer_speed", 180)
    scaled["costs"] = {name: 7 * cost for name, cost in scaled["costs"].items()}
    scaled["coordinates"] = {place: [10 * x, 10 * y] for place, (x, y) in scaled["coordinates"].items()}
    envs, rng, ended = (env_for(INSTANCE), env_for(scaled)), np.random.default_rng(0), False
    first, second = (env.reset()[0] for env in envs)
    while not ended:
        assert all(np.allclose(first[part], second[part], atol=1e-5) for part in first)
        action = rng.integers(first["mask"].sum())
        (first, _, ended, *_), (second, *_) = (env.step(action) for env in envs)

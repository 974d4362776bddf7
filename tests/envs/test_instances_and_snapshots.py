"""Choosing an episode's instance, and going back to a moment of an episode."""

import copy
import pickle
import shutil
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

import terminal_gym as tg
from support import ENV_IDS, EXAMPLES

every_id = pytest.mark.parametrize("env_id", ENV_IDS)
QUAY = "TerminalGym/QuayCrane-v0"


def vessels(count, preset="small"):
    return [tg.generate(QUAY, preset, seed) for seed in range(count)]


def long_vessel():
    """A vessel that fits the spaces of `small`, but needs a larger state."""
    return tg.generate(QUAY, "small").model_copy(update={"bays": 60})


def rest_of(env):
    """Take action 0 to the end. Return the steps, the result, and the instance of the next episode."""
    steps = [env.step(0)[1:]]
    while not steps[-1][1]:
        steps.append(env.step(0)[1:])
    return steps, env.result(), next_instance(env)


def next_instance(env, **arguments):
    env.reset(**arguments)
    return env.unwrapped.instance


def require_snapshots_to_work(env):
    env.reset(seed=0)
    observation = env.step(0)[0]
    state, twin, fork = env.get_state(), copy.deepcopy(env), env.fork(0)
    expected = rest_of(env)
    assert rest_of(twin) == expected
    for one in (env, env, twin, fork):
        assert data_equivalence(one.set_state(state), observation, exact=True)
        assert rest_of(one) == expected


@every_id
def test_a_chosen_instance_is_played_as_in_an_environment_made_for_it(env_id):
    instance = tg.generate(env_id, "small", 3)
    env, made = gym.make(env_id).unwrapped, gym.make(env_id, instance=instance).unwrapped
    assert next_instance(env, seed=1, options={"instance": instance}) == next_instance(made, seed=1)
    *chosen, following = rest_of(env)
    assert chosen == list(rest_of(made)[:2])
    assert "medium" in following.name


def test_a_chosen_instance_takes_the_environments_modes():
    env = gym.make("TerminalGym/LiveAgvLoading-v0", noise=0).unwrapped
    env.reset(options={"instance": EXAMPLES / "agv-9-containers.json"})
    while not env.step(0)[2]:
        pass
    assert env.realised_instance() == tg.example("agv-9-containers")


@pytest.mark.parametrize("source", [{"preset": "small"}, {"instances": vessels(3)}], ids=["preset", "pool"])
def test_an_instance_needs_to_fit_only_the_spaces(source):
    env, plain = (gym.make(QUAY, **source).unwrapped for _ in range(2))
    long = long_vessel()
    env.reset(seed=0)
    before = env.get_state()
    env.reset(options={"instance": long})
    assert env.get_state().sizes != before.sizes
    during = env.get_state()
    tg.check(long, rest_of(env)[1])
    for one in (env, plain):
        one.reset(seed=0)
    expected = rest_of(plain)
    assert rest_of(env) == expected
    env.set_state(before)
    assert rest_of(env) == expected
    env.set_state(during)
    tg.check(long, rest_of(env)[1])


def test_an_unsuitable_instance_is_refused_and_the_episode_goes_on():
    env = gym.make(QUAY, preset="small").unwrapped
    first = next_instance(env, seed=0)
    for instance, cause in (
        (tg.generate(QUAY, "large"), "legal actions, but the action space has"),
        (tg.example("agv-9-containers"), "belongs in"),
        ("missing.json", "missing.json"),
        (5, "instance"),
    ):
        with pytest.raises(tg.InputError, match=cause):
            env.reset(seed=1, options={"instance": instance})
    assert env.instance == first


def test_a_vector_environment_plays_the_chosen_instance_where_it_is_reset():
    envs, chosen = gym.make_vec(QUAY, 3, preset="small"), long_vessel()
    envs.reset(seed=0)
    envs.reset(options={"instance": chosen, "reset_mask": np.array([False, True, False])})
    assert [envs.instance_of(env) for env in range(3)] == [vessels(1)[0], chosen, vessels(3)[2]]


def test_a_cycle_plays_each_instance_in_turn_from_the_first():
    pool = vessels(4) + vessels(1, "medium")
    env = gym.make(QUAY, instances=pool, order="cycle")
    assert [next_instance(env) for _ in range(7)] == pool + pool[:2]
    assert next_instance(env, seed=3) == pool[0]
    assert next_instance(env, options={"instance": pool[4]}) == pool[4]
    assert next_instance(env) == pool[1]


def test_a_vector_environment_cycles_as_its_episodes_end():
    pool, played = vessels(3), []
    envs = gym.make_vec(QUAY, 2, instances=pool, order="cycle", autoreset_mode="SameStep")
    envs.reset(seed=0)
    while len(played) < 4:
        if envs.step([0, 0])[2][1]:
            played.append(envs.instance_of(1))
    assert played == pool[1:] + pool[:2]


@pytest.mark.parametrize(("order", "cause"), [("cycle", "needs a list of instances"), ("cylce", "unknown order")])
def test_a_bad_order_is_refused(order, cause):
    with pytest.raises(tg.InputError, match=cause):
        gym.make(QUAY, order=order)


@pytest.mark.parametrize("make", [gym.make, tg.generate])
def test_a_list_of_presets_is_refused(make):
    with pytest.raises(tg.InputError, match="unknown preset"):
        make(QUAY, preset=["small", "medium"])


@every_id
def test_a_snapshot_serves_again_and_again(env_id):
    require_snapshots_to_work(gym.make(env_id, preset="small").unwrapped)


@pytest.mark.parametrize("arguments", [{}, {"order": "cycle"}, {"reward": lambda step: step.dense - 1}])
def test_snapshots_work_with_a_pool(arguments):
    require_snapshots_to_work(gym.make(QUAY, instances=vessels(5), **arguments).unwrapped)


@pytest.mark.usefixtures("own_folder")
def test_snapshots_work_with_a_python_generator_whose_instances_grow():
    def vessel(rng):
        return tg.generate(QUAY, "small", int(rng.integers(100)), bays=int(rng.integers(10, 20)))

    tg.register("Mine/Own-v0", QUAY, generator=vessel)
    env = gym.make("Mine/Own-v0").unwrapped
    require_snapshots_to_work(env)
    state, expected = env.get_state(), rest_of(env)
    env.reset(options={"instance": long_vessel()})
    env.set_state(state)
    assert rest_of(env) == expected


@pytest.mark.parametrize("reward", ["dense", lambda step: step.dense - 1])
def test_snapshots_and_chosen_instances_work_in_plain_python(own_folder, reward):
    shutil.copy(EXAMPLES / "berth_allocation" / "berths.py", own_folder)
    chosen = tg.generate("berths:Berths/Allocation-v0", ships=3)
    env = gym.make("Berths/Allocation-v0", reward=reward).unwrapped
    require_snapshots_to_work(env)
    env.reset(options={"instance": chosen})
    tg.check(chosen, rest_of(env)[1])


def test_a_snapshot_of_a_finished_episode_has_its_result():
    env = gym.make(QUAY, preset="small").unwrapped
    env.reset(seed=0)
    while not env.step(0)[2]:
        pass
    state, result = pickle.loads(pickle.dumps(env.get_state())), env.result()
    env.reset()
    env.set_state(state)
    assert env.result() == result
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_only_an_environments_own_snapshot_is_taken():
    env, other = (gym.make(QUAY, preset="small").unwrapped for _ in range(2))
    for early in (env.get_state, lambda: env.fork(0)):
        with pytest.raises(ResetNeeded):
            early()
    other.reset(seed=0)
    for state, cause in ((other.get_state(), "another environment"), ({}, "get_state")):
        with pytest.raises(tg.InputError, match=cause):
            env.set_state(state)
    with pytest.raises(tg.InputError, match="seed"):
        other.fork(-1)


def test_a_fork_of_a_deterministic_environment_is_a_copy():
    env = gym.make(QUAY, preset="small").unwrapped
    env.reset(seed=0)
    assert rest_of(env.fork(1)) == rest_of(env)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_copy_does_not_grow_with_the_pool(make):
    peaks = []
    for count in (1, 60):
        env = make(QUAY, instances=vessels(count))
        env.reset(seed=0)
        tracemalloc.start()
        copy.deepcopy(env)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]

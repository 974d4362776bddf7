"""A fork keeps an episode's past, and samples its future without a look at the true one."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from live.conditions import AGVS, CONDITIONS, DISRUPTED, TINY_INSTANCES, UNLOADING, every_id
from terminal_gym.live.state import LIFT, QUAY

pytestmark = pytest.mark.filterwarnings("ignore:travel. the way back")


def started(env_id, steps, seed=0, **arguments):
    env = gym.make(env_id, preset="small", **DISRUPTED | arguments).unwrapped
    env.reset(seed=seed)
    for _ in range(steps):
        env.step(0)
    return env


def rest_of(env):
    """Take action 0 to the end. Return the steps, the result and the realised instance."""
    steps = [env.step(0)]
    while not steps[-1][2]:
        steps.append(env.step(0))
    return tuple(steps), env.result(), env.realised_instance()


def alike(first, second):
    return data_equivalence(first, second, exact=True)


def now_of(env):
    return int(env._batch.states.sim["now"][0])


@every_id
@pytest.mark.parametrize("steps", [0, 3, 8])
def test_episodes_with_one_past_and_different_futures_give_the_same_forks(env_id, steps):
    env = started(env_id, steps)
    episodes = [env, env.fork(1), env.fork(2)]
    forks = [one.fork(7) for one in episodes]
    first, *others = (rest_of(fork) for fork in forks)
    assert all(alike(first, other) for other in others)
    assert alike(forks[0].reset(), forks[1].reset())
    assert len({rest_of(one)[1].model_dump_json() for one in episodes}) == 3


@every_id
def test_episodes_of_different_seeds_give_the_same_forks_before_anything_has_happened(env_id):
    envs = [gym.make(env_id, instance=tg.generate(env_id, "small"), **DISRUPTED).unwrapped for _ in range(2)]
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
    assert alike(*(rest_of(env.fork(5)) for env in envs))
    assert not alike(*map(rest_of, envs))


@every_id
def test_a_fork_changes_nothing_and_only_a_deep_copy_keeps_the_future(env_id):
    env = started(env_id, 0)
    fork, twin = env.fork(0), copy.deepcopy(env)  # the seed of `reset`, which must not bring the true future back
    true = rest_of(env)
    assert alike(true, rest_of(twin))
    assert alike(true, rest_of(started(env_id, 0)))
    assert rest_of(fork)[2] != true[2]


@every_id
def test_a_fork_of_a_finished_episode_has_its_result(env_id):
    env = started(env_id, 0)
    _, result, realised = rest_of(env)
    assert result.breakdowns
    assert (env.fork(1).result(), env.fork(1).realised_instance()) == (result, realised)


@every_id
def test_without_randomness_a_fork_goes_on_as_the_original(env_id):
    for steps in range(8):
        env = started(env_id, steps, noise=0, time_between_breakdowns=0)
        assert alike(rest_of(env.fork(1)), rest_of(env))


@pytest.mark.slow
@every_id
@settings(max_examples=40)
@given(data=st.data(), conditions=CONDITIONS, seed=st.integers(0, 2**32))
def test_forking_at_every_step_keeps_the_past_and_gives_a_valid_schedule(env_id, data, conditions, seed):
    env = gym.make(env_id, instance=data.draw(TINY_INSTANCES[env_id]), **conditions).unwrapped
    rng, ended = np.random.default_rng(seed), False
    observation, _ = env.reset(seed=seed)
    while not ended:
        fork = env.fork(int(rng.integers(100)))
        assert alike(fork.set_state(fork.get_state()), observation)
        assert fork._batch.schedule(0)[1] == env._batch.schedule(0)[1]
        env = fork
        observation, _, ended, *_ = env.step(rng.integers(observation["mask"].sum()))
    tg.check(env.realised_instance(), env.result())


def test_a_lift_under_way_is_uniform_over_the_times_that_it_can_still_take():
    env = started(UNLOADING, 0, noise=1)
    states = env._batch.states
    crane = states.machines[0, 0]
    while crane["action"] != LIFT or not 0.5 < (now_of(env) - crane["since"]) / (crane["due"] - crane["since"]) < 1.5:
        if env.step(0)[2]:
            env.reset()
    elapsed, longest = now_of(env) - crane["since"], 2 * (crane["due"] - crane["since"])
    times = np.array([env.fork(seed)._batch.states.work["actual"][0, crane["job"], QUAY] for seed in range(200)])
    assert elapsed < times.min() <= times.max() <= longest
    assert np.percentile((times - elapsed) / (longest - elapsed), [25, 50, 75]) == pytest.approx(
        [0.25, 0.5, 0.75], abs=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize(("env_id", "arguments"), [(AGVS, {}), (UNLOADING, {"yard_cranes": 0})])
def test_forking_does_not_bias_the_times_or_the_breakdowns(env_id, arguments):
    ratios, down, total = [], 0, 0
    for seed in range(40):
        env, ended = started(env_id, 0, seed, noise=1, **arguments), False
        while not ended:
            env = env.fork(seed)
            ended = env.step(0)[2]
        pairs = zip(env.instance.containers, env.realised_instance().containers, strict=True)
        ratios += [(real.quay_time / plan.quay_time, real.yard_time / plan.yard_time) for plan, real in pairs]
        down += sum(one["end"] - one["start"] for one in env.result().breakdowns)
        total += now_of(env) * env._batch.states.sim["machines"][0]
    assert np.mean(ratios, 0) == pytest.approx([1, 1], abs=0.08)
    assert down / total == pytest.approx(150 / 750, abs=0.04)

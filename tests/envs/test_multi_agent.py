import copy
import pickle
import subprocess
import sys
from collections import Counter
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, seed_test

import terminal_gym as tg

make = partial(tg.multi_agent_env, "TerminalGym/Port-v0", preset="small", noise=0.2, arrival_spread=600)
DECIDES = {"block": "yard", "call": "berths", "berth": "berths", "job": "vehicles", "crane": "vehicles"}


def test_pettingzoos_own_tests_pass(recwarn):
    api_test(make())
    seed_test(make)
    assert all("agents to be named" in str(one.message) for one in recwarn if "pettingzoo" in one.filename)


def test_the_agents_play_the_single_environments_episode_and_share_its_reward():
    env, single = make(), gym.make(*make.args, **make.keywords).unwrapped
    env.reset(seed=3)
    expected, total, returns, turns = single.reset(seed=3)[0], 0, Counter(), Counter()
    rng = np.random.default_rng(0)
    for agent in env.agent_iter():
        observation, reward, terminated, _, info = env.last()
        returns[agent] += reward
        if terminated:
            env.step(None)
            continue
        turns[agent] += 1
        assert env.observation_space(agent).contains(observation)
        assert np.array_equal(observation["action_mask"], expected["mask"])
        assert all(np.array_equal(array, expected[name]) for name, array in observation["observation"].items())
        context = dict(zip(env.context_names, expected["context"], strict=True))
        assert [name for kind, name in DECIDES.items() if context[f"choosing_{kind}"]] == [agent]
        assert not any(env.observe(other)["action_mask"].any() for other in env.agents if other != agent)
        action = rng.integers(expected["mask"].sum())
        env.step(action)
        expected, reward, *_ = single.step(action)
        total += reward
    assert set(turns) == {"berths", "vehicles", "yard"}
    assert returns == pytest.approx(dict.fromkeys(turns, total))
    tg.check(env.realised_instance(), env.result())
    assert env.result().objective == single.result().objective == info["objective"]
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_copies_go_on_alike():
    env = tg.multi_agent_env("Port-v0", instance=tg.generate("Port-v0", "small"), noise=0.2)
    env.reset(seed=0)
    envs = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for one in envs:
        for _ in one.agent_iter():
            one.step(None if one.last()[2] else 0)
    assert len({one.result().objective for one in envs}) == 1


@pytest.mark.slow
def test_render_draws_the_schedule_so_far():
    env = make(render_mode="rgb_array")
    env.reset(seed=0)
    for _ in range(20):
        env.step(0)
    assert env.render().shape == (560, 1000, 3)


def test_mistakes_are_named(monkeypatch):
    env = make(strict=True)
    for call in (partial(env.step, 0), partial(env.observe, "yard"), env.result):
        with pytest.raises(ResetNeeded):
            call()
    env.reset(seed=0)
    with pytest.raises(tg.InputError, match="illegal"):
        env.step(env.action_space("yard").n - 1)
    with pytest.raises(tg.NoScheduleError):
        env.result()
    with pytest.raises(tg.InputError, match="only one agent"):
        tg.multi_agent_env("QuayCrane-v0")
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(tg.InputError, match=r"pip install .terminal-gym\[pettingzoo\]"):
        make()


@pytest.mark.slow
def test_importing_the_package_does_not_load_pettingzoo():
    script = "import sys; from terminal_gym import *; assert 'pettingzoo' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)

"""Threads and processes change how fast episodes run, and nothing else."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import terminal_gym as tg
from support import ENV_IDS, PLANNING_IDS, legal_actions

QUAY = "TerminalGym/QuayCrane-v0"


@pytest.fixture(autouse=True)
def _default_threads():
    yield
    tg.set_threads(None)


def trace(env_id, **arguments):
    envs, rng = gym.make_vec(env_id, 250, **arguments), np.random.default_rng(0)
    steps = [envs.reset(seed=3)]
    for _ in range(140 if env_id.endswith("/Port-v0") else 70):
        steps.append(envs.step(legal_actions(steps[-1][0]["mask"], rng)))
    assert any(step[2].any() for step in steps[1:])
    return tuple(steps)


def with_threads(threads, work):
    tg.set_threads(threads)
    return work()


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_seed_gives_the_same_episodes_on_any_number_of_threads(env_id):
    one, two, three = (with_threads(threads, lambda: trace(env_id, preset="small")) for threads in (1, 2, 3))
    assert data_equivalence(one, two, exact=True)
    assert data_equivalence(one, three, exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", PLANNING_IDS)
@pytest.mark.parametrize(("solver", "samples"), [("random", 300), ("ga", 1), ("tabu", 1)])
def test_a_seed_gives_the_same_schedule_on_one_thread_and_on_two(env_id, solver, samples):
    instance = tg.generate(env_id, "small", 4)
    one, two = (with_threads(threads, lambda: tg.solve(instance, solver, samples=samples)) for threads in (1, 2))
    assert one.operations == two.operations


def test_several_callers_can_share_the_threads():
    pool = [tg.generate(QUAY, "small", seed) for seed in range(5)]
    expected = with_threads(1, lambda: trace(QUAY, instances=pool))
    tg.set_threads(2)
    with ThreadPoolExecutor(3) as callers:
        traces = list(callers.map(lambda _: trace(QUAY, instances=pool), range(3)))
    assert all(data_equivalence(one, expected, exact=True) for one in traces)


def test_the_number_of_threads_is_checked(monkeypatch):
    monkeypatch.setenv("TERMINAL_GYM_THREADS", "3")
    assert (tg.set_threads(5), tg.set_threads(None)) == (3, 5)
    with pytest.raises(tg.InputError, match="threads: must be at least 1"):
        tg.set_threads(0)
    with monkeypatch.context() as patch:
        patch.setenv("TERMINAL_GYM_THREADS", "many")
        with pytest.raises(tg.InputError, match="TERMINAL_GYM_THREADS: must be a whole number"):
            gym.make_vec(QUAY, 256).reset()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_an_environment_continues_independently(clone):
    env = gym.make(QUAY, preset="small").unwrapped
    env.reset(seed=0)
    env.step(1)
    other = clone(env)
    ahead = [other.step(0) for _ in range(3)]
    assert data_equivalence(tuple(ahead), tuple(env.step(0) for _ in range(3)), exact=True)


CHILDREN = """
import gymnasium as gym, numpy as np, terminal_gym as tg
from stable_baselines3.common.vec_env import SubprocVecEnv

QUAY = "TerminalGym/QuayCrane-v0"

def step_on_threads():
    tg.set_threads(2)
    envs = gym.make_vec(QUAY, 256, preset="small")
    envs.reset(seed=0)
    return envs.step(np.zeros(256, int))[1][:2]

def make():
    step_on_threads()
    return gym.make(QUAY, preset="small")

if __name__ == "__main__":
    expected = step_on_threads()
    for method in ("fork", "forkserver"):
        envs = gym.vector.AsyncVectorEnv([make] * 2, context=method)
        envs.reset(seed=0)
        assert np.array_equal(envs.step(np.zeros(2, int))[1], expected)
        envs.close()
        envs = SubprocVecEnv([make] * 2, start_method=method)
        envs.seed(0)
        envs.reset()
        assert np.allclose(envs.step(np.zeros(2, int))[1], expected)
        envs.close()
"""


@pytest.mark.slow
def test_child_processes_work_after_threads_in_the_parent(tmp_path):
    (tmp_path / "children.py").write_text(CHILDREN)
    subprocess.run([sys.executable, tmp_path / "children.py"], check=True, timeout=600)

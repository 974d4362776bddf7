"""One measure of an environment, for speed.py to run in a process of its own."""

from typing import Any

import gymnasium as gym
import numpy as np
from stopwatch import rates, report

import terminal_gym as tg
from terminal_gym.engine.threads import on_threads

ENVS = 1024
# Longer than most episodes, so that every round has its share of restarts.
_LEAST_STEPS = 400


def vector(env_id: str, threads: str) -> list[float]:
    tg.set_threads(int(threads))
    envs, draws = gym.make_vec(env_id, ENVS, preset="medium"), np.random.default_rng(0)
    now = [envs.reset(seed=0)[0]]

    def step(actions: Any) -> None:
        now[0] = envs.step(actions)[0]

    return rates(lambda: draws.integers(now[0]["mask"].sum(1)), step, ENVS, _LEAST_STEPS)


def single(env_id: str) -> list[float]:
    env, draws = gym.make(env_id, preset="medium"), np.random.default_rng(0)
    now = [env.reset(seed=0)[0]]

    def step(action: Any) -> None:
        now[0], _, ended, *_ = env.step(action)
        if ended:
            now[0] = env.reset()[0]

    return rates(lambda: draws.integers(now[0]["mask"].sum()), step)


def writing(env_id: str, threads: str) -> list[float]:
    """The limit: threads that do nothing but fill their shares of two observations in turn."""
    observation, _ = gym.make_vec(env_id, ENVS, preset="medium").reset(seed=0)
    share, repeats = sum(array.nbytes for array in observation.values()) // int(threads), 200
    buffers = np.ones((int(threads), 2, share), np.uint8)

    def fill(thread: int) -> None:
        for repeat in range(repeats):
            buffers[thread, repeat % 2] = 0

    return rates(lambda: None, lambda _: on_threads(fill, int(threads)), ENVS * repeats)


if __name__ == "__main__":
    report(vector, single, writing)

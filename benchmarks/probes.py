"""One measure of an environment, for speed.py to run in a process of its own."""

import json
from itertools import cycle
from statistics import median
from timeit import repeat
from typing import Any

import gymnasium as gym
import numpy as np
from stopwatch import ROUNDS, rates, report

import terminal_gym as tg
from terminal_gym.engine.threads import on_threads

ENVS = 1024
# Longer than most episodes, so that every round has its share of restarts.
_LEAST_STEPS = 600


def compile_kernels(env_id: str) -> list[float]:
    """So that the compiler's memory counts in no other measure."""
    gym.make(env_id).reset()
    return []


def vector(env_id: str) -> list[float]:
    """Rounds on one thread and on two in turn, so that a shared machine's moods touch both alike."""
    envs, draws = gym.make_vec(env_id, ENVS, preset="medium"), np.random.default_rng(0)
    now, threads = [envs.reset(seed=0)[0]], cycle((2, 1))

    def step(actions: Any) -> None:
        now[0] = envs.step(actions)[0]

    def choose() -> Any:
        return draws.integers(now[0]["mask"].sum(1))

    return rates(choose, step, ENVS, _LEAST_STEPS, 2 * ROUNDS, lambda: tg.set_threads(next(threads)))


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
        for turn in range(repeats):
            buffers[thread, turn % 2] = 0

    return rates(lambda: None, lambda _: on_threads(fill, int(threads)), ENVS * repeats)


def solving(env_id: str, preset: str, solver: str, settings: str = "{}") -> list[float]:
    """Seconds on three instances."""
    tg.solve(tg.generate(env_id, "small"), solver)
    instances = [tg.generate(env_id, preset, seed, **json.loads(settings)) for seed in range(3)]
    return repeat(lambda: tg.solve(instances.pop(), solver), number=1, repeat=3)


def stages(env_id: str, preset: str, settings: str) -> list[float]:
    """Seconds for `rule`, the checker and one episode."""
    instance, draws = tg.generate(env_id, preset, **json.loads(settings)), np.random.default_rng(0)
    result, env = tg.solve(instance, "rule"), gym.make(f"TerminalGym/{env_id}", instance=instance)

    def episode() -> None:
        observation, ended = env.reset()[0], False
        while not ended:
            observation, _, ended, *_ = env.step(int(draws.random() * np.count_nonzero(observation["mask"])))

    works = (lambda: tg.solve(instance, "rule"), lambda: tg.check(instance, result), episode)
    return [median(repeat(work, number=1, repeat=3)) for work in works]


if __name__ == "__main__":
    report(compile_kernels, vector, single, writing, solving, stages)

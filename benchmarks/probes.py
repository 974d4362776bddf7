"""One measure of an environment, for speed.py to run in a process of its own."""

import json
from collections.abc import Callable
from itertools import cycle
from statistics import median
from time import perf_counter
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


def _stepping(env_id: str) -> tuple[Callable[[], Any], Callable[[Any], None]]:
    envs, draws = gym.make_vec(env_id, ENVS, preset="medium"), np.random.default_rng(0)
    now = [envs.reset(seed=0)[0]]

    def step(actions: Any) -> None:
        now[0] = envs.step(actions)[0]

    return lambda: draws.integers(now[0]["mask"].sum(1)), step


def vector(env_id: str) -> list[float]:
    """Rounds on one thread and on two in turn, so that a shared machine's moods touch both alike."""
    threads = cycle((2, 1))
    return rates(*_stepping(env_id), ENVS, _LEAST_STEPS, 2 * ROUNDS, lambda: tg.set_threads(next(threads)))


def in_turn(*env_ids: str) -> list[float]:
    """A round of each environment in turn."""
    steppers = [_stepping(env_id) for env_id in env_ids]
    return [rates(*stepper, ENVS, _LEAST_STEPS, 1)[0] for _ in range(ROUNDS) for stepper in steppers]


def dispatching(env_id: str) -> list[float]:
    """The median and the 99th percentile of the seconds for an event, over ten days after a first."""
    seconds = []
    for seed in range(11):
        dispatcher = tg.Dispatcher(tg.generate(env_id, seed=seed), "ppo")
        running = [(one.duration, one) for one in dispatcher.start()]
        while not dispatcher.finished:
            running.remove(first := min(running, key=lambda pair: pair[0]))
            started = perf_counter()
            begun = dispatcher.ended(first[0], first[1].machine, first[1].container)
            seconds += [perf_counter() - started] * (seed > 0)
            running += [(first[0] + one.duration, one) for one in begun]
    return np.percentile(seconds, (50, 99)).tolist()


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
    report(compile_kernels, vector, in_turn, dispatching, single, writing, solving, stages)

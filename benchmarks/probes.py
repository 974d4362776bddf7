"""Takes one measurement of an environment. speed.py runs this script in a new process for each."""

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
# Longer than most episodes, so that every round includes resets.
_MIN_STEPS = 600


def compile_kernels(env_id: str) -> list[float]:
    """Fill the kernel cache, so that the compiler's memory counts in no other measurement."""
    gym.make(env_id).reset()
    return []


def _stepping(env_id: str) -> tuple[Callable[[], Any], Callable[[Any], None]]:
    """Make a vector environment, and return functions that choose random legal actions and take them."""
    envs, rng = gym.make_vec(env_id, ENVS, preset="medium"), np.random.default_rng(0)
    latest = [envs.reset(seed=0)[0]]

    def step(actions: Any) -> None:
        latest[0] = envs.step(actions)[0]

    return lambda: rng.integers(latest[0]["mask"].sum(1)), step


def vector(env_id: str) -> list[float]:
    """Measure steps per second. Rounds alternate between one thread and two, so that other load affects both alike."""
    threads = cycle((2, 1))
    return rates(*_stepping(env_id), ENVS, _MIN_STEPS, 2 * ROUNDS, lambda: tg.set_threads(next(threads)))


def interleaved(*env_ids: str) -> list[float]:
    """Measure steps per second of several environments, with their rounds interleaved."""
    steppers = [_stepping(env_id) for env_id in env_ids]
    return [rates(*stepper, ENVS, _MIN_STEPS, 1)[0] for _ in range(ROUNDS) for stepper in steppers]


def dispatching(env_id: str) -> list[float]:
    """Measure the median and 99th percentile of a `Dispatcher`'s seconds per event, in ten episodes after a warm-up."""
    seconds = []
    for seed in range(11):
        dispatcher = tg.Dispatcher(tg.generate(env_id, seed=seed), "ppo")
        running = [(one.duration, one) for one in dispatcher.start()]
        while not dispatcher.finished:
            running.remove(first := min(running, key=lambda pair: pair[0]))
            started = perf_counter()
            assignments = dispatcher.ended(first[0], first[1].machine, first[1].container)
            seconds += [perf_counter() - started] * (seed > 0)
            running += [(first[0] + one.duration, one) for one in assignments]
    return np.percentile(seconds, (50, 99)).tolist()


def single(env_id: str) -> list[float]:
    """Measure steps per second of one environment from `gym.make`."""
    env, rng = gym.make(env_id, preset="medium"), np.random.default_rng(0)
    latest = [env.reset(seed=0)[0]]

    def step(action: Any) -> None:
        latest[0], _, ended, *_ = env.step(action)
        if ended:
            latest[0] = env.reset()[0]

    return rates(lambda: rng.integers(latest[0]["mask"].sum()), step)


def writing(env_id: str, threads: str) -> list[float]:
    """Measure an upper limit on steps per second, with threads that do nothing but fill two observations in turn."""
    observation, _ = gym.make_vec(env_id, ENVS, preset="medium").reset(seed=0)
    bytes_per_thread, repeats = sum(array.nbytes for array in observation.values()) // int(threads), 200
    buffers = np.ones((int(threads), 2, bytes_per_thread), np.uint8)

    def fill(thread: int) -> None:
        for index in range(repeats):
            buffers[thread, index % 2] = 0

    return rates(lambda: None, lambda _: on_threads(fill, int(threads)), ENVS * repeats)


def solving(env_id: str, preset: str, solver: str, settings: str = "{}") -> list[float]:
    """Measure the solver's seconds on each of three instances, after a warm-up."""
    tg.solve(tg.generate(env_id, "small"), solver)
    instances = [tg.generate(env_id, preset, seed, **json.loads(settings)) for seed in range(3)]
    return repeat(lambda: tg.solve(instances.pop(), solver), number=1, repeat=3)


def stages(env_id: str, preset: str, settings: str) -> list[float]:
    """Measure the seconds for `rule`, for the checker and for one random episode."""
    instance, rng = tg.generate(env_id, preset, **json.loads(settings)), np.random.default_rng(0)
    result, env = tg.solve(instance, "rule"), gym.make(f"TerminalGym/{env_id}", instance=instance)

    def episode() -> None:
        observation, ended = env.reset()[0], False
        while not ended:
            observation, _, ended, *_ = env.step(int(rng.random() * np.count_nonzero(observation["mask"])))

    calls = (lambda: tg.solve(instance, "rule"), lambda: tg.check(instance, result), episode)
    return [median(repeat(call, number=1, repeat=3)) for call in calls]


if __name__ == "__main__":
    report(compile_kernels, vector, interleaved, dispatching, single, writing, solving, stages)

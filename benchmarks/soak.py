"""Runs a million random episodes of each environment's preset `small`, and checks every hundredth schedule.

Usage: python benchmarks/soak.py [EPISODES]
"""

import sys
import time
from typing import Any

import gymnasium as gym
import numpy as np

from terminal_gym.base.plugins import entries

ENVS, ONE_IN = 1024, 100


def soak(env_id: str, episodes: int) -> str:
    """Run `episodes` random episodes and return a summary. Exit with a message at the first fault."""
    envs: Any = gym.make_vec(env_id, ENVS, preset="small", strict=True)
    rng, finished, checked, steps = np.random.default_rng(0), 0, 0, 0
    observation, _ = envs.reset(seed=0)
    while finished < episodes:
        rows = observation["mask"].sum(1)
        # An ended episode has one blank candidate, so a dead end would appear as an early end, which the checker
        # refuses.
        if not rows.all() or not all(abs(observation[name]).max() <= 1 for name in ("candidates", "context")):
            sys.exit(f"{env_id}: an empty mask or a feature out of range, after {steps:,} steps")
        observation, _, ended, _, info = envs.step(rng.integers(rows))
        steps += 1
        for env in np.flatnonzero(ended)[-finished % ONE_IN :: ONE_IN]:
            if not np.isclose(envs.result_of(env).objective, info["objective"][env], rtol=1e-9):
                sys.exit(f"{env_id}: a result differs from its episode's objective, after {steps:,} steps")
            checked += 1
        finished += ended.sum()
    return f"{finished:,} episodes in {steps * ENVS:,} steps, {checked:,} checked"


if __name__ == "__main__":
    for name in entries("environments"):
        started = time.perf_counter()
        outcome = soak(name, int(sys.argv[1]) if sys.argv[1:] else 10**6)
        print(f"{name}: {outcome}, {time.perf_counter() - started:.0f} s", flush=True)

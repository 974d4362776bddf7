"""Steps a second of the native vector form against Gymnasium's loop over the single form.

Usage: python benchmarks/vector_speed.py [ENV_ID ...]
"""

import sys
import time
from statistics import median

import gymnasium as gym
import numpy as np
from tables import peak_megabytes

from terminal_gym.evaluation import as_markdown
from terminal_gym.registry import entries

ENVS, STEPS, ROUNDS = 1024, 150, 3


def rate(env_id: str, mode: str) -> float:
    """Under random legal actions, with restarts, and without compilation or the drawing of actions."""
    envs, draws = gym.make_vec(env_id, ENVS, mode, preset="medium"), np.random.default_rng(0)
    observation, _ = envs.reset(seed=0)
    rates = []
    for _ in range(1 + ROUNDS):
        seconds = 0.0
        for _ in range(STEPS):
            actions = draws.integers(observation["mask"].sum(1))
            started = time.perf_counter()
            observation, *_ = envs.step(actions)
            seconds += time.perf_counter() - started
        rates.append(ENVS * STEPS / seconds)
    return median(rates[1:])


def main(env_ids: list[str]) -> None:
    native = [rate(env_id, "vector_entry_point") for env_id in env_ids]
    memory = peak_megabytes()
    table = [["environment", "native", "SyncVectorEnv", "ratio"]]
    for env_id, fast in zip(env_ids, native, strict=True):
        slow = rate(env_id, "sync")
        table.append([env_id, f"{fast:,.0f}", f"{slow:,.0f}", f"{fast / slow:.1f}"])
    print(as_markdown(table, text_columns=1))
    print(f"Peak memory of the process over the native runs: {memory:,.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1:] or list(entries("environments")))

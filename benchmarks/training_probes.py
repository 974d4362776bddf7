"""Measures one training run for speed.py: steps per second, and the greedy policy's mean objective on new instances."""

import json
import time
from statistics import fmean
from tempfile import TemporaryDirectory

import gymnasium as gym
from sb3_contrib import MaskablePPO
from stopwatch import report

import terminal_gym as tg
from terminal_agents import train
from terminal_agents.training.hardware import one_thread

UNSEEN = range(1000, 1200)
FEW_HELD_OUT = {"validation": 16}  # the stock learner validates on none


def stock(env_id: str, seconds: str) -> list[float]:
    """Train sb3-contrib's `MaskablePPO` with its defaults, but on one torch thread, which is faster."""
    env, objectives = gym.make(env_id, preset="medium"), []
    with one_thread():
        model = MaskablePPO("MultiInputPolicy", gym.make(env_id, preset="medium"), seed=0)
        env.reset()
        started = time.perf_counter()
        model.learn(10**12, callback=lambda *_: time.perf_counter() - started < float(seconds))
        rate = model.num_timesteps / (time.perf_counter() - started)
        for seed in UNSEEN:
            (observation, info), ended = env.reset(seed=seed), False
            while not ended:
                action, _ = model.predict(observation, deterministic=True, action_masks=observation["mask"] == 1)
                observation, _, ended, _, info = env.step(action)
            objectives.append(info["objective"])
    return [rate, fmean(objectives)]


def own(env_id: str, seconds: str) -> list[float]:
    """Train with `terminal_agents.train`."""
    with TemporaryDirectory() as parent:
        folder = train(
            env_id, parent, minutes=float(seconds) / 60, preset="medium", settings=FEW_HELD_OUT, progress=False
        )
        run = json.loads((folder / "settings.json").read_text())
        objectives = [tg.solve(tg.generate(env_id, "medium", seed), folder).objective for seed in UNSEEN]
    return [run["trained_steps"] / run["trained_seconds"], fmean(objectives)]


if __name__ == "__main__":
    report(stock, own)

"""Compares training recipes on short runs with three seeds each, to show which differences exceed the seeds' spread.

Usage: python benchmarks/recipes.py [features] [times]

The runs are kept under runs/recipes, so a second run trains only what is missing.
"""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from common import Rows, gaps, run, solved, with_other_times

import terminal_gym as tg
from terminal_agents import train

RUNS = Path("runs/recipes")
_SEEDS, _STEPS = range(3), 2_000_000
# Recipes are chosen by these instances, so they differ from those of quality.py.
_INSTANCE_SEEDS = range(500_000, 500_100)


def _above_rule(name: str, env_id: str, tests: Sequence[Sequence[tg.Instance]], **flags: Any) -> list[str]:
    """Train a recipe with each seed, and format each agent's mean gap to `rule` on each list of instances."""
    agents = []
    for seed in _SEEDS:
        folder = RUNS / name / f"seed-{seed}"
        agents.append(train(env_id, folder, steps=_STEPS, seed=seed, resume=folder.exists(), **flags))
    cells = []
    for test in tests:
        by_rule = solved(test, "rule")
        cells.append(", ".join(f"{fmean(gaps(solved(test, str(agent)), by_rule)):+.1f}" for agent in agents))
    return cells


def features() -> Rows:
    """The old and the new features, from random weights: each seed's per cent above `rule` in one pass on `medium`."""
    test = [tg.generate("QuayCrane-v0", "medium", seed) for seed in _INSTANCE_SEEDS]
    rows = [[env_id, *_above_rule(env_id, env_id, [test])] for env_id in ("QuayCrane-v0", "QuayCrane-v1")]
    return [["environment", "three seeds"], *rows]


def times() -> Rows:
    """AGV loading on two training presets: each seed's per cent above `rule` in one pass, on `medium`."""
    env_id = "AgvLoading-v0"
    usual = [tg.generate(env_id, "medium", seed) for seed in _INSTANCE_SEEDS]
    skewed = [with_other_times(env_id, "log-normal", seed) for seed in _INSTANCE_SEEDS]
    rows = [[preset, *_above_rule(preset, env_id, [usual, skewed], preset=preset)] for preset in ("mixed", "varied")]
    return [["preset", "the generator's times", "log-normal times"], *rows]


if __name__ == "__main__":
    run(features, times)

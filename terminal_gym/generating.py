"""Draws instances from an environment's presets."""

from typing import Any

from terminal_gym.engine.batch import Batch
from terminal_gym.engine.sources import Drawn
from terminal_gym.instance import Instance
from terminal_gym.registry import find_environment


def generate(env_id: str, preset: str = "medium", seed: int = 0, **settings: Any) -> Instance:
    """The instance that the environment draws on `reset(seed=seed)`. `settings` override the preset's."""
    problem, environment = find_environment(env_id)
    batch = Batch(Drawn(problem, environment, preset, settings), size=1)
    batch.seed([seed])
    batch.restart()
    return batch.instance(0)

"""Draws instances from an environment's presets."""

from collections.abc import Iterable, Mapping
from typing import Any

from terminal_gym.api.register import resolve_environment
from terminal_gym.engine.sources import source_of
from terminal_gym.engine.staged_batch import batch_of
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance


def generate(env_id: str, preset: str | None = None, seed: int = 0, **settings: Any) -> Instance:
    """The instance that the environment draws on `reset(seed=seed)`. `settings` override the preset's."""
    return generate_many(env_id, preset, [seed], settings)[0].as_planned()


def generate_many(env_id: str, preset: str | None, seeds: Iterable[int], settings: Mapping[str, Any]) -> list[Instance]:
    """For a live form, the days."""
    problem, environment = resolve_environment(env_id)
    for name in settings.keys() & {"problem", "environment", "preset", "instance", "instances"}:
        raise InputError(f"{name} is not a setting")
    batch, drawn = batch_of(source_of(problem, environment, preset, **settings), 1), []
    for seed in seeds:
        batch.seed([seed])
        batch.restart()
        drawn.append(batch.instance(0))
    return drawn

"""Samples instances from an environment's presets."""

from collections.abc import Iterable, Mapping
from typing import Any

from terminal_gym.api.register import resolve_environment
from terminal_gym.engine.sources import source_of
from terminal_gym.engine.staged_batch import batch_of
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance


def generate(env_id: str, preset: str | None = None, seed: int = 0, **settings: Any) -> Instance:
    """Sample a random instance: the one that the environment uses after `reset(seed=seed)`.

    Args:
        env_id: An id, in which `TerminalGym/` may be left out; `module:Id`; or the path of a variant's TOML file.
        preset: A named group of generator settings, such as "small". The default is the environment's own, which is
            "medium" for the built-in ones. `terminal-gym list` shows each environment's presets.
        seed: A whole number from 0 to 2⁶⁴ − 1. The same arguments always give the same instance.
        **settings: Generator settings that override the preset's, such as `tasks=30`. Each problem's page lists them.

    Returns:
        The instance. For a stochastic environment, it has the planned times.

    Raises:
        InputError: The environment, the preset or a setting is unknown, or a value is invalid.

    Example:
        >>> import terminal_gym as tg
        >>> instance = tg.generate("QuayCrane-v0", "small", seed=3, tasks=7)
        >>> instance.name, len(instance.tasks)
        ('QuayCrane-small-3', 7)
    """
    return generate_many(env_id, preset, [seed], settings)[0].as_planned()


def generate_many(env_id: str, preset: str | None, seeds: Iterable[int], settings: Mapping[str, Any]) -> list[Instance]:
    """Sample one instance for each seed. A stochastic environment gives seeded `StochasticInstance` objects."""
    problem, environment = resolve_environment(env_id)
    for name in settings.keys() & {"problem", "environment", "preset", "instance", "instances"}:
        raise InputError(f"{name} is not a setting")
    batch, instances = batch_of(source_of(problem, environment, preset, **settings), 1), []
    for seed in seeds:
        batch.seed([seed])
        batch.restart()
        instances.append(batch.instance(0))
    return instances

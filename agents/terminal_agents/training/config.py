"""Reads `train`'s flags and settings from a TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from terminal_agents.runs import SHIPPED
from terminal_gym.base.files import read_toml
from terminal_gym.base.schema import Model
from terminal_gym.errors import located

# A flag for either of a pair overrules both in the file.
_RIVALS = ({"minutes", "steps"}, {"preset", "instances"})


class _Config(Model):
    """Any other key is a setting, as if it stood under `[settings]`."""

    model_config = ConfigDict(extra="allow", strict=True)

    algo: str | None = None
    minutes: float | None = None
    steps: int | None = None
    seed: int | None = None
    preset: str | None = None
    instances: str | None = None
    init: str | None = None
    device: str | None = None
    settings: dict[str, Any] | None = None


def read_config(path: Path | None, flags: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """`train`'s arguments: those of the file, whose paths count from its folder, under those of the command."""
    given = {name: value for name, value in flags.items() if value is not None}
    if path is None:
        return given | {"settings": settings}
    with located(path):
        config = _Config.from_dict(read_toml(path))
    overruled = {name for pair in _RIVALS if pair & given.keys() for name in pair}
    own = {name: value for name in flags if (value := getattr(config, name)) is not None and name not in overruled}
    for name in own.keys() & {"instances", "init"}:
        own[name] = own[name] if (name, own[name]) == ("init", SHIPPED) else path.parent / own[name]
    return own | given | {"settings": {**(config.model_extra or {}), **(config.settings or {}), **settings}}

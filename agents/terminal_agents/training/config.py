"""Reads `train`'s flags and settings from a TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from terminal_agents.runs import SHIPPED
from terminal_gym.base.files import read_toml
from terminal_gym.base.schema import Model
from terminal_gym.errors import located

# A command-line flag for either name of a pair overrides both names in the file.
_ALTERNATIVES = ({"minutes", "steps"}, {"preset", "instances"})


class _Config(Model):
    """The TOML file's contents. Any other top-level key is a setting, as if it stood under `[settings]`."""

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
    """Merge the file at `path`, if any, with the command line, and return `train`'s keyword arguments.

    The command line overrides the file. Paths in the file are relative to the file's folder.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    if path is None:
        return given | {"settings": settings}
    with located(path):
        config = _Config.from_dict(read_toml(path))
    overridden = {name for pair in _ALTERNATIVES if pair & given.keys() for name in pair}
    from_file = {
        name: value for name in flags if (value := getattr(config, name)) is not None and name not in overridden
    }
    for name in from_file.keys() & {"instances", "init"}:
        from_file[name] = (
            from_file[name] if (name, from_file[name]) == ("init", SHIPPED) else path.parent / from_file[name]
        )
    return from_file | given | {"settings": {**(config.model_extra or {}), **(config.settings or {}), **settings}}

"""Reads settings that are written as NAME=VALUE."""

import json
from typing import Any

from terminal_gym.errors import InputError, quote


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """A value is JSON where it can be, and text otherwise."""
    settings = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"a setting is NAME=VALUE, not {quote(assignment)}")
        try:
            settings[name.replace("-", "_")] = json.loads(value)
        except ValueError:
            settings[name.replace("-", "_")] = value
    return settings

"""Reads settings that are written as NAME=VALUE."""

import json
from typing import Any

from terminal_gym.errors import InputError, quote


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """Parse NAME=VALUE strings into a dict. A value is read as JSON if it is valid JSON, and otherwise as text."""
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

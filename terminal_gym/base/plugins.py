"""Finds the entry points of installed packages, and finds problems by name."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from terminal_gym.base.user_code import load_entry
from terminal_gym.errors import InputError, unknown

# The problems passed to `register`, by name. They are typed as Any because `Problem` belongs to a higher layer.
registered_problems: dict[str, Any] = {}


@cache
def entries(kind: str) -> dict[str, EntryPoint]:
    """Return the entry points of the group `terminal_gym.<kind>`, by name."""
    return {entry.name: entry for entry in entry_points(group=f"terminal_gym.{kind}")}


def problem_named(name: str) -> Any:
    """Return a registered or installed problem. `registry.find_problem` is the typed way to call this."""
    return registered_problems.get(name) or _installed_problem(name)


@cache
def _installed_problem(name: str) -> Any:
    if name not in entries("problems"):
        error = unknown("problem", name, [*entries("problems"), *registered_problems])
        raise InputError(f"{error}; or name your own as the problem, in the form module:name")
    return load_entry(entries("problems")[name])

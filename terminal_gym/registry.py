"""Finds problems, environments and solvers through entry points, built-in and users' alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING

import gymnasium as gym

from terminal_gym.errors import unknown

if TYPE_CHECKING:
    from terminal_gym.problem import Environment, Problem
    from terminal_gym.result import Result

DEFAULT_SOLVER = "search"
# The solver that a folder's name stands for, and the files that it reads there.
FOLDER_SOLVER = "agent"
FOLDER_FILES = ("weights.safetensors", "settings.json")


@cache
def entries(kind: str) -> dict[str, EntryPoint]:
    """The entry points of the group `terminal_gym.<kind>`, by name."""
    return {entry.name: entry for entry in entry_points(group=f"terminal_gym.{kind}")}


def register_environments() -> None:
    """Tell Gymnasium every id, without importing any problem."""
    for env_id in entries("environments"):
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point="terminal_gym.envs.single:TerminalEnv",
                vector_entry_point="terminal_gym.envs.vector:TerminalVectorEnv",
                kwargs={"env_id": env_id},
            )


@cache
def find_problem(name: str) -> Problem:
    known = entries("problems")
    if name not in known:
        raise unknown("problem", name, known)
    return known[name].load()


def all_problems() -> list[Problem]:
    return [find_problem(name) for name in entries("problems")]


def match_environment(name: str) -> str | None:
    """The full id that `name` stands for, if any. The namespace may be left out."""
    known = entries("environments")
    return next((env_id for env_id in (name, f"TerminalGym/{name}") if env_id in known), None)


def find_environment(name: str) -> tuple[Problem, Environment]:
    known = entries("environments")
    env_id = match_environment(name)
    if env_id is None:
        raise unknown("environment", name, known)
    problem: Problem = known[env_id].load()
    return problem, next(environment for environment in problem.environments if environment.id == env_id)


def solver_entries(problem: str) -> dict[str, EntryPoint]:
    """The solvers that serve `problem`. Its own hide generic ones of the same name."""
    known = entries("solvers")
    generic = {name: entry for name, entry in known.items() if "." not in name}
    prefix = f"{problem}."
    own = {name.removeprefix(prefix): entry for name, entry in known.items() if name.startswith(prefix)}
    return dict(sorted((generic | own).items()))


def solver_names(problem: str) -> list[str]:
    return [*(name for name in solver_entries(problem) if name != FOLDER_SOLVER), "a run's folder"]


def find_solver(problem: str, name: str) -> Callable[..., Result]:
    known = solver_entries(problem)
    if name not in known:
        raise unknown("solver", name, solver_names(problem))
    return known[name].load()

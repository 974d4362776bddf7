"""Finds problems, environments and solvers, whether they come from entry points or from `register`."""

from __future__ import annotations

from collections.abc import Callable
from importlib.metadata import EntryPoint
from typing import TYPE_CHECKING, Any, TypeVar

import gymnasium as gym

from terminal_gym.base.plugins import entries, problem_named, registered_problems
from terminal_gym.base.user_code import import_from, load_entry
from terminal_gym.errors import InputError, unknown

if TYPE_CHECKING:
    from terminal_gym.model.problem import Environment, Problem
    from terminal_gym.model.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])

DEFAULT_SOLVER = "search"
# The solver that runs when a trained agent's folder is given as the solver, and the files that it reads there.
FOLDER_SOLVER = "agent"
FOLDER_FILES = ("weights.safetensors", "settings.json")

registered_environments: dict[str, tuple[Problem, Environment]] = {}


class PortableId(str):
    """An environment id that is pickled with its definition, so that unpickling registers it in another process."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (str(self), registered_environments.get(self))

    def __deepcopy__(self, memo: Any) -> PortableId:
        return self


def _arrived(env_id: str, definition: tuple[Problem, Environment] | None) -> PortableId:
    """Unpickle a `PortableId`. Pickles name this function, so it keeps its name."""
    if definition is not None:
        add_environment(*definition)
    return PortableId(env_id)


def add_environment(problem: Problem, environment: Environment) -> None:
    """Register an environment here and with Gymnasium, replacing any earlier definition of its id."""
    _register_with_gymnasium(environment.id)
    registered_environments[environment.id] = problem.in_environment(environment), environment


def register_environments() -> None:
    """Register every installed id with Gymnasium, without importing any problem."""
    for env_id in entries("environments"):
        _register_with_gymnasium(env_id)


def _register_with_gymnasium(env_id: str) -> None:
    if env_id not in gym.registry:
        gym.register(
            env_id,
            entry_point="terminal_gym.envs.single:TerminalEnv",
            vector_entry_point="terminal_gym.envs.vector:TerminalVectorEnv",
            kwargs={"env_id": PortableId(env_id)},
        )


def find_problem(name: str) -> Problem:
    """Return the problem of this name. `module:name` is not accepted, so that a data file cannot import a module."""
    return problem_named(name)


def imported(name: str) -> str:
    """For `module:name`, import the module and return the name. Return a name without a colon unchanged."""
    module, colon, rest = name.partition(":")
    if colon:
        import_from(module)
    return rest if colon else name


def all_problems() -> list[Problem]:
    return [find_problem(name) for name in dict.fromkeys([*entries("problems"), *registered_problems])]


def environment_ids() -> list[str]:
    return list(dict.fromkeys([*entries("environments"), *registered_environments]))


def match_environment(name: str) -> str | None:
    """Return the full id that `name` stands for, or None. The namespace `TerminalGym` may be left out."""
    known = environment_ids()
    return next((env_id for env_id in (name, f"TerminalGym/{name}") if env_id in known), None)


def find_environment(name: str) -> tuple[Problem, Environment]:
    """Find an environment by its id or as `module:Id`. `resolve_environment` also takes a variant's TOML file."""
    name = name if match_environment(name) else imported(str(name))
    env_id = match_environment(name)
    if env_id is None:
        raise unknown("environment", name, environment_ids())
    owner = None if env_id in registered_environments else load_entry(entries("environments")[env_id])
    if env_id in registered_environments:  # loading the entry point may have just registered it
        return registered_environments[env_id]
    for environment in getattr(owner, "environments", ()):
        if environment.id == env_id:
            return owner.in_environment(environment), environment  # type: ignore[union-attr]
    raise InputError(f"{env_id}: its entry point names neither a problem that lists it nor a module that registers it")


def solver_entries(problem: str) -> dict[str, EntryPoint]:
    """Return the entry points of the solvers for `problem`, by name.

    `PROBLEM.NAME` overrides a general `NAME`. A stochastic problem also gets its deterministic problem's solvers, which
    `live.NAME` overrides, and its own entries override both. If it has no deterministic problem, no plan can be made
    for it, and it gets only its own.
    """
    planning = find_problem(problem).planning
    inherited = () if planning is None else (planning.name, "live")
    general = ("", *inherited) if find_problem(problem).has_planners else ()
    found: dict[str, EntryPoint] = {}
    for owner in (*general, problem):
        names = {name: name.rpartition(".") for name in entries("solvers")}
        found |= {own: entries("solvers")[name] for name, (prefix, _, own) in names.items() if prefix == owner}
    return dict(sorted(found.items()))


def solver_names(problem: str) -> list[str]:
    """Return the solvers that a user can choose for `problem`, for listings and messages."""
    return [*(name for name in solver_entries(problem) if name != FOLDER_SOLVER), "a run's folder"]


def revised(number: int) -> Callable[[Function], Function]:
    """Mark a solver whose schedules have changed since a release, so that evaluations warn of its stored results.

    An unmarked solver is at revision 1. Raise the number once in each release that changes the solver.
    """

    def mark(function: Function) -> Function:
        function.revision = number  # type: ignore[attr-defined]
        return function

    return mark


def find_solver(problem: str, name: str) -> Callable[..., Result]:
    """Load the function of the solver `name` for `problem`."""
    known = solver_entries(problem)
    if name not in known:
        raise unknown("solver", name, solver_names(problem))
    return load_entry(known[name])

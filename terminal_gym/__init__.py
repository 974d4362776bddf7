"""Gymnasium environments for container-terminal scheduling. Importing registers their ids."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError
from terminal_gym.registry import register_environments

if TYPE_CHECKING:
    from terminal_gym.checking import check
    from terminal_gym.engine.threads import set_threads
    from terminal_gym.evaluation.running import evaluate
    from terminal_gym.generating import generate
    from terminal_gym.instance import Instance
    from terminal_gym.live.dispatcher import Assignment, Dispatcher
    from terminal_gym.plotting import plot
    from terminal_gym.reading import read
    from terminal_gym.registering import register
    from terminal_gym.result import Operation, Result
    from terminal_gym.solving import solve

__all__ = [
    "Assignment",
    "Dispatcher",
    "InputError",
    "Instance",
    "InvalidScheduleError",
    "NoScheduleError",
    "Operation",
    "Result",
    "check",
    "evaluate",
    "generate",
    "plot",
    "read",
    "register",
    "set_threads",
    "solve",
]

# Loaded on first use, so that the import and `--help` wait for neither Numba nor pydantic.
_HOMES = {
    "Assignment": "live.dispatcher",
    "Dispatcher": "live.dispatcher",
    "Instance": "instance",
    "Operation": "result",
    "Result": "result",
    "check": "checking",
    "evaluate": "evaluation.running",
    "generate": "generating",
    "plot": "plotting",
    "read": "reading",
    "register": "registering",
    "set_threads": "engine.threads",
    "solve": "solving",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("terminal-gym")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)


register_environments()

"""Gymnasium environments for container-terminal scheduling. Importing the package registers their ids."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError
from terminal_gym.registry import register_environments

if TYPE_CHECKING:
    from terminal_gym.api.dispatcher import Assignment, Dispatcher
    from terminal_gym.api.example import example
    from terminal_gym.api.generate import generate
    from terminal_gym.api.plot import plot
    from terminal_gym.api.policies import Policy
    from terminal_gym.api.register import register
    from terminal_gym.api.solve import solve
    from terminal_gym.checker import check, read_result
    from terminal_gym.engine.threads import set_threads
    from terminal_gym.envs.extras import multi_agent_env
    from terminal_gym.evaluation.evaluate import evaluate
    from terminal_gym.evaluation.sweeps.sweep import sweep
    from terminal_gym.formats.read import read
    from terminal_gym.model.instance import Instance
    from terminal_gym.model.result import Operation, Result

__all__ = [
    "Assignment",
    "Dispatcher",
    "InputError",
    "Instance",
    "InvalidScheduleError",
    "NoScheduleError",
    "Operation",
    "Policy",
    "Result",
    "check",
    "evaluate",
    "example",
    "generate",
    "multi_agent_env",
    "plot",
    "read",
    "read_result",
    "register",
    "set_threads",
    "solve",
    "sweep",
]

# Loaded on first use, so that the import and `--help` wait for neither Numba nor pydantic.
_HOMES = {
    "Assignment": "api.dispatcher",
    "Dispatcher": "api.dispatcher",
    "Instance": "model.instance",
    "Operation": "model.result",
    "Policy": "api.policies",
    "Result": "model.result",
    "check": "checker",
    "evaluate": "evaluation.evaluate",
    "example": "api.example",
    "generate": "api.generate",
    "multi_agent_env": "envs.extras",
    "plot": "api.plot",
    "read": "formats.read",
    "read_result": "checker",
    "register": "api.register",
    "set_threads": "engine.threads",
    "solve": "api.solve",
    "sweep": "evaluation.sweeps.sweep",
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

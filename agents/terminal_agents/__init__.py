"""Learned schedulers for terminal-gym, on Stable-Baselines3."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from terminal_agents.policy import RowPolicy
    from terminal_agents.training.seeds import train_seeds
    from terminal_agents.training.train import train
    from terminal_agents.vec_env import TerminalVecEnv

__all__ = ["RowPolicy", "TerminalVecEnv", "train", "train_seeds"]

# Loaded on first use, so that the command line does not wait for torch.
_HOMES = {
    "RowPolicy": "policy",
    "TerminalVecEnv": "vec_env",
    "train": "training.train",
    "train_seeds": "training.seeds",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

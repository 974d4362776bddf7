"""Trains PPO and DQN agents for terminal-gym, and connects its environments to Stable-Baselines3."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from terminal_agents.agent import Agent, load
    from terminal_agents.masked_dqn import MaskedDQN
    from terminal_agents.policy import RowPolicy
    from terminal_agents.training.seeds import train_seeds
    from terminal_agents.training.train import train
    from terminal_agents.vec_env import TerminalVecEnv

__all__ = ["Agent", "MaskedDQN", "RowPolicy", "TerminalVecEnv", "load", "train", "train_seeds"]

# The module of each public name. It is imported on first use, so that the command line does not wait for torch.
_MODULES = {
    "Agent": "agent",
    "MaskedDQN": "masked_dqn",
    "RowPolicy": "policy",
    "TerminalVecEnv": "vec_env",
    "load": "agent",
    "train": "training.train",
    "train_seeds": "training.seeds",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

"""A trained agent for users' own programs: it acts without torch, and converts to torch and to ONNX."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from terminal_agents import runs
from terminal_agents.inference.compiled import network_of, scores
from terminal_agents.inference.observations import as_batch
from terminal_agents.inference.packed import Packed
from terminal_agents.inference.weights import Weights
from terminal_gym.api.register import resolve_environment
from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.errors import InputError, quote, unknown

if TYPE_CHECKING:
    import torch

_SHIPPED_NAMES = ("ppo", "dqn")


class Agent:
    """A trained agent, which plays instances of any size of one problem. Get one from `load`.

    Args:
        run: The settings in the agent's run folder.
        weights: The network's weights, by name.

    Attributes:
        problem: The name of the problem that the agent was trained for.
        feature_names: The names of the columns of the observation's `candidates`.
        context_names: The names of the entries of the observation's `context`.
    """

    def __init__(self, run: runs.Run, weights: Weights) -> None:
        self.problem, self.feature_names, self.context_names = run.problem, run.features, run.context
        self._run, self._weights, self._network = run, weights, network_of(weights)

    def __repr__(self) -> str:
        return f"<Agent: {self._run.algo}, trained on {self._run.environment}>"

    def act(self, observation: Any) -> Any:
        """Choose the legal action with the highest score, as the agent does when it is a solver. This needs no torch.

        Args:
            observation: A dict with `candidates`, `context` and `mask`, from a single or a vector environment.

        Returns:
            The action as an int, or an array of actions for a batch of observations.

        Raises:
            InputError: The observation is malformed, allows no action, or has the features of another problem.
        """
        arrays, batched = as_batch(observation, len(self.feature_names), len(self.context_names))
        mask = arrays["mask"]
        legal = Packed(arrays["candidates"][mask], mask.sum(1), arrays["context"])
        if not legal.counts.all():
            raise InputError("the observation's mask allows no action")
        if not (np.isfinite(legal.rows).all() and np.isfinite(legal.context).all()):
            raise InputError("the observation holds a number that is not finite")
        # A wrapper may have masked any row, so count along the legal ones.
        actions = mask.nonzero()[1][legal.counts.cumsum() - legal.counts + scores(self._network, legal).argmax(1)]
        return actions if batched else int(actions[0])

    def to_torch(self) -> "torch.nn.Module":
        """Return a copy of the network as a torch module, which can be trained further.

        The module takes a batch of observations, as a dict of tensors or arrays, and returns the actions' scores
        (batch × rows). A masked action scores −10⁹. A softmax of a PPO agent's scores gives its probabilities.
        """
        from terminal_agents.network import RowScores  # here, so that acting needs no torch

        return RowScores(len(self.feature_names), len(self.context_names), self._run.width, self._weights)

    def export_onnx(self, path: PathLike) -> None:
        """Write the network as an ONNX file, for any batch size and any number of rows. This needs the `onnx` extra.

        The inputs are `candidates` (batch × rows × features, float32), `context` (batch × context features, float32)
        and `mask` (batch × rows, int8). The outputs are `scores` (batch × rows, float32), in which a masked action has
        −10⁹, and `action` (batch, int64), which is the first row with the highest score.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: The package `onnx` is not installed, or the file cannot be written.
        """
        try:
            from terminal_agents.inference.onnx_model import serialised
        except ImportError:
            raise InputError('export_onnx needs the package onnx: pip install "terminal-gym[onnx]"') from None
        about = {"problem": self.problem, "features": self.feature_names, "context": self.context_names}
        write_atomically(path, serialised(self._weights, about))


def load(name_or_folder: PathLike, env_id: str) -> Agent:
    """Load a shipped agent or one that you trained. Nothing is unpickled, and torch is not imported.

    Args:
        name_or_folder: "ppo" or "dqn" for the environment's shipped agent, or a run folder that `train` wrote.
        env_id: The id of the environment that the agent is to play, or the TOML file of a variant.

    Returns:
        The agent.

    Raises:
        InputError: The environment or the agent is unknown, the run is damaged, or it belongs to another problem.

    Example:
        >>> import gymnasium as gym
        >>> import terminal_agents as ta
        >>> agent = ta.load("ppo", "TerminalGym/QuayCrane-v0")
        >>> observation, _ = gym.make("TerminalGym/QuayCrane-v0").reset(seed=0)
        >>> bool(observation["mask"][agent.act(observation)])
        True
    """
    if not isinstance(name_or_folder, str | os.PathLike):
        raise InputError(f"an agent is named by ppo, dqn or a run folder, not by {quote(name_or_folder)}")
    problem, environment = resolve_environment(env_id)
    if name_or_folder in _SHIPPED_NAMES:
        folder = runs.shipped_folder(getattr(environment, "base", environment.id), str(name_or_folder))
    elif not (folder := Path(name_or_folder)).exists():
        raise unknown("agent", str(name_or_folder), [*_SHIPPED_NAMES, "a run folder"])
    return Agent(*runs.load_for(folder, problem))

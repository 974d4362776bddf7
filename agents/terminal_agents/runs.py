"""A run's folder: what training writes and the solver reads. Nothing in it is pickled."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Literal

import safetensors
import safetensors.torch
from pydantic import ConfigDict

from terminal_agents.network import RowNetwork
from terminal_gym.errors import InputError, located
from terminal_gym.files import require_writable, write_atomically
from terminal_gym.problem import Problem
from terminal_gym.schema import Document, whole

SETTINGS_FILE = "settings.json"
WEIGHTS_FILE = "weights.safetensors"
LOG_FOLDER = "tensorboard"

_PACKAGES = ("terminal-gym", "gymnasium", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib")


class Run(Document):
    """The contents of settings.json."""

    model_config = ConfigDict(extra="allow")

    environment: str
    problem: str
    algo: Literal["ppo"]
    preset: str
    generator: dict[str, Any]
    seed: int
    minutes: float | None = None
    steps: int | None = None
    settings: dict[str, Any]
    features: tuple[str, ...]
    context: tuple[str, ...]
    width: Annotated[int, whole(2, 4096)]
    command: str
    trained_steps: int
    trained_seconds: float
    interrupted: bool
    versions: dict[str, str]


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}


def require_free(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; a run needs a folder")
    require_writable(folder / SETTINGS_FILE)
    if folder.exists() and any(folder.iterdir()):
        if not overwrite:
            raise InputError(f"{folder}: the folder already exists; choose another, or pass --overwrite")
        if not (folder / WEIGHTS_FILE).exists() and not (folder / LOG_FOLDER).is_dir():
            raise InputError(f"{folder}: the folder holds something other than a run; choose another")


def save(folder: Path, run: Run, network: RowNetwork) -> None:
    weights = safetensors.torch.save(network.state_dict(), metadata={"format_version": str(run.format)})
    write_atomically(folder / WEIGHTS_FILE, weights)
    run.write(folder / SETTINGS_FILE)


def load(folder: Path, problem: Problem) -> RowNetwork:
    """The run's network, provided that it was trained on what `problem` shows."""
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(f"{folder}: not a finished run's folder; it has no {SETTINGS_FILE}")
    run = Run.read(folder / SETTINGS_FILE)
    if run.problem != problem.name:
        raise InputError(f"{folder}: this agent was trained for {run.problem}, not for {problem.name}")
    if (run.features, run.context) != (problem.dynamics.features, problem.dynamics.context):
        raise InputError(f"{folder}: this agent was trained on other features than {problem.name} shows")
    network = RowNetwork(len(run.features), len(run.context), run.width)
    with located(folder / WEIGHTS_FILE):
        try:
            network.load_state_dict(safetensors.torch.load((folder / WEIGHTS_FILE).read_bytes()))
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}") from None
        except safetensors.SafetensorError:
            raise InputError("the weights are cut off or damaged") from None
        except RuntimeError:
            raise InputError(f"the weights do not fit the network in {SETTINGS_FILE}") from None
        if not all(weights.isfinite().all() for weights in network.parameters()):
            raise InputError("the weights are not all finite")
    return network.eval()

"""The run folder, which training writes and the solver reads. No file in it is a pickle."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import numpy as np
import safetensors
import safetensors.numpy
from pydantic import ConfigDict

from terminal_agents.inference.compiled import Network, network_of
from terminal_agents.inference.weights import Weights, shapes
from terminal_agents.settings import Width
from terminal_gym.base.files import write_atomically
from terminal_gym.base.schema import Document, Model
from terminal_gym.errors import InputError, located
from terminal_gym.model.problem import Problem, Table
from terminal_gym.registry import FOLDER_FILES

WEIGHTS_FILE, SETTINGS_FILE = FOLDER_FILES
CHECKPOINT_FILE = "checkpoint.safetensors"
CURVE_FILE = "curve.png"
LOG_FOLDER = "tensorboard"
SHIPPED = "shipped"

_PACKAGES = ("terminal-gym", "gymnasium", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib")
_MOST_NETWORKS = 32
_networks: dict[tuple[Problem, Path], tuple[tuple[bytes, ...], "Run", Network]] = {}


class Point(Model):
    """One validation on the learning curve. `over_rule` is the score, as `Validation` defines it."""

    steps: int
    seconds: float
    over_rule: float


class Run(Document):
    """The contents of settings.json: how a run was set up, and how far it has come."""

    model_config = ConfigDict(extra="allow")

    environment: str
    problem: str
    algo: Literal["ppo", "dqn"]
    preset: str | None = None
    instances: str | None = None  # a digest of the user's instances
    init: str | None = None
    generator: dict[str, Any]  # the generator settings and modes that the user gave
    seed: int
    minutes: float | None = None
    steps: int | None = None
    settings: dict[str, Any]  # all the learner's settings
    features: tuple[str, ...]
    context: tuple[str, ...]
    width: Width
    command: str
    trained_steps: int = 0
    trained_seconds: float = 0.0
    finished: bool = False
    curve: tuple[Point, ...] = ()
    ga_over_rule: float | None = None  # the GA's validation score
    ga_instances: int | None = None  # how many validation instances that score covers
    versions: dict[str, str]

    def require_fit(self, problem: Problem) -> None:
        """Raise an InputError unless the agent was trained on this problem, with the same features."""
        self.version_of(problem)
        if (self.features, self.context) != (problem.dynamics.features, problem.dynamics.context):
            raise InputError(f"this agent was trained on the features of another version, {self.environment}")

    def version_of(self, problem: Problem) -> Problem:
        """Return the version of the problem whose features the agent was trained on, or raise an InputError."""
        named = {(one.dynamics.features, one.dynamics.context): one for one in reversed(problem.versions)}
        if self.problem != problem.name:
            raise InputError(f"this agent was trained for {self.problem}, not for {problem.name}")
        if (self.features, self.context) not in named:
            raise InputError(f"this agent was trained on other features than those of {problem.name}")
        return named[self.features, self.context]

    def require_weights(self, weights: Weights) -> None:
        """Raise an InputError unless the weights are finite float32 arrays with the shapes of this run's network."""
        if {name: array.shape for name, array in weights.items()} != shapes(
            len(self.features), len(self.context), self.width
        ):
            raise InputError(f"the weights do not fit the network in {SETTINGS_FILE}")
        if not all(array.dtype == np.float32 and np.isfinite(array).all() for array in weights.values()):
            raise InputError("the weights are not all finite 32-bit numbers")


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}


def shipped_folder(env_id: str, algo: str) -> Path:
    """Return the run folder of the agent that comes with the package for this environment and algorithm."""
    folder = Path(__file__).parent / "shipped" / f"{env_id.rpartition('/')[2]}-{algo}"
    if not env_id.startswith("TerminalGym/") or not folder.is_dir():
        raise InputError(f"no {algo} agent ships for {env_id}; train one, and name its folder")
    return folder


def newest_shipped_folder(env_id: str, algo: str) -> Path:
    """Like `shipped_folder`, for the latest version of the environment, whose agent sees the most."""
    folder = shipped_folder(env_id, algo)
    return max(folder.parent.glob(f"{folder.name.partition('-')[0]}-v*-{algo}"))


def require_run(folder: Path) -> None:
    """Raise an InputError unless `folder` has a run's settings file."""
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(f"{folder}: not a run folder; it has no {SETTINGS_FILE}")


def save(folder: Path, run: Run, weights: Weights) -> None:
    """Write the two files that the solver needs: the weights and the settings."""
    write_arrays(folder / WEIGHTS_FILE, weights)
    run.write(folder / SETTINGS_FILE)


def load(folder: Path, problem: Problem) -> tuple[Run, Weights]:
    """Read a run and its best weights, and check that they fit some version of `problem`."""
    require_run(folder)
    run = Run.read(folder / SETTINGS_FILE)
    with located(folder):
        run.version_of(problem)
    with located(folder / WEIGHTS_FILE):
        weights = read_arrays(folder / WEIGHTS_FILE)
        run.require_weights(weights)
    return run, weights


def load_for(folder: Path, version: Problem) -> tuple[Run, Weights]:
    """Like `load`, for exactly this version. An agent of an earlier version gives the added features no weight."""
    run, weights = load(folder, version)
    features, context = version.dynamics.features, version.dynamics.context
    if (features[: len(run.features)], context[: len(run.context)]) != (run.features, run.context):
        with located(folder):
            run.require_fit(version)
    wider = shapes(len(features), len(context), run.width)
    weights = {name: _padded(array, wider[name]) for name, array in weights.items()}
    return run.model_copy(update={"features": features, "context": context}), weights


def _padded(array: Table, shape: tuple[int, ...]) -> Table:
    padded = np.zeros(shape, array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    return padded


def load_compiled(folder: Path, problem: Problem) -> tuple[Run, Network]:
    """Return a run and its best weights for the kernels. Parsing takes longer than an episode, so both are kept."""
    try:
        files = tuple((folder / name).read_bytes() for name in FOLDER_FILES)
    except OSError:
        files = ()  # `load` names the cause
    key = problem, folder
    if not files or _networks.get(key, (None,))[0] != files:
        if len(_networks) >= _MOST_NETWORKS:
            _networks.clear()
        run, weights = load(folder, problem)
        _networks[key] = files, run, network_of(weights)
    return _networks[key][1:]


def write_arrays(path: Path, arrays: Weights) -> None:
    """Write a safetensors file atomically."""
    write_atomically(path, safetensors.numpy.save(dict(arrays), metadata={"format_version": str(Run.newest_format)}))


def read_arrays(path: Path) -> dict[str, Table]:
    """Read a safetensors file. An unreadable or damaged file raises an InputError."""
    try:
        return safetensors.numpy.load(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except (safetensors.SafetensorError, KeyError, TypeError):  # the last two for types that NumPy lacks
        raise InputError("the weights are cut off or damaged") from None

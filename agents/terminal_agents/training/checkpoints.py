"""Checkpoints. One file holds all that resuming needs, so a killed run never leaves files that disagree."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from terminal_agents import runs
from terminal_agents.inference.weights import Weights
from terminal_gym.base.files import parse_json
from terminal_gym.errors import InputError, NewerFormatError, located
from terminal_gym.model.problem import Problem

_MOMENTS = ("step", "exp_avg", "exp_avg_sq")


class Checkpoint(NamedTuple):
    """A run's record, its latest and best weights, and the optimiser's state."""

    run: runs.Run
    latest: Weights
    best: Weights
    moments: Weights  # Adam's state, with keys of the form "parameter/moment"

    def write(self, folder: Path) -> None:
        """Write the checkpoint file, and then the best weights and the settings for the solver."""
        arrays = {f"{part}/{name}": array for part in self._fields[1:] for name, array in getattr(self, part).items()}
        arrays["run"] = np.frombuffer(json.dumps(self.run.to_dict()).encode(), np.uint8)
        runs.write_arrays(folder / runs.CHECKPOINT_FILE, arrays)
        runs.save(folder, self.run, self.best)


def read_checkpoint(folder: Path, problem: Problem) -> Checkpoint:
    """Read a run folder's checkpoint. Raise an InputError if it is missing or damaged, or does not fit `problem`.

    The weights and the settings beside it may be missing or damaged, since the checkpoint holds both.
    """
    if not (folder / runs.CHECKPOINT_FILE).is_file():
        raise InputError(f"{folder}: nothing to resume; it has no {runs.CHECKPOINT_FILE}")
    recorded = _recorded_run(folder)
    with located(folder / runs.CHECKPOINT_FILE):
        arrays = runs.read_arrays(folder / runs.CHECKPOINT_FILE)
        if "run" not in arrays:
            raise InputError("not a checkpoint")
        run = runs.Run.from_dict(parse_json(arrays["run"].tobytes().decode(errors="replace")))
        run.require_fit(problem)
        latest, best, moments = (
            {name.removeprefix(f"{part}/"): array for name, array in arrays.items() if name.startswith(f"{part}/")}
            for part in Checkpoint._fields[1:]
        )
        run.require_weights(latest)
        run.require_weights(best)
        for name, array in moments.items():
            parameter, _, moment = name.partition("/")
            complete = all(f"{parameter}/{other}" in moments for other in _MOMENTS)
            if (
                not complete
                or parameter not in latest
                or array.shape != (() if moment == "step" else latest[parameter].shape)
            ):
                raise InputError("the optimiser's state does not fit the network")
    if recorded is not None and recorded.curve == run.curve:  # the GA is scored after the last checkpoint
        run = run.model_copy(update={"ga_over_rule": recorded.ga_over_rule, "ga_instances": recorded.ga_instances})
    return Checkpoint(run, latest, best, moments)


def _recorded_run(folder: Path) -> runs.Run | None:
    """Read the settings file, or return None if it is missing or damaged. A newer run must not be overwritten."""
    try:
        return runs.Run.read(folder / runs.SETTINGS_FILE)
    except NewerFormatError:
        raise
    except InputError:
        return None


def weights_of(network: torch.nn.Module) -> Weights:
    """Copy the network's weights into NumPy arrays."""
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def load_weights(network: torch.nn.Module, weights: Weights) -> None:
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def moments_of(network: torch.nn.Module, optimiser: Any) -> Weights:
    """Return Adam's state for each parameter, as `Checkpoint.moments` holds it."""
    return {
        f"{name}/{moment}": tensor.cpu().numpy()
        for name, parameter in network.named_parameters()
        for moment, tensor in optimiser.state.get(parameter, {}).items()
    }


def load_moments(network: torch.nn.Module, optimiser: Any, moments: Weights) -> None:
    """Restore the optimiser's state from what `moments_of` returned."""
    for name, parameter in network.named_parameters():
        if f"{name}/step" in moments:
            like = {"dtype": torch.float32, "device": parameter.device}
            optimiser.state[parameter] = {key: torch.tensor(moments[f"{name}/{key}"], **like) for key in _MOMENTS}  # type: ignore[arg-type]

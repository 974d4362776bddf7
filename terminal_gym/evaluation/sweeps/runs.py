"""A run, which is the unit of work of a sweep, and the folder that stores each run's figures."""

import hashlib
import json
import math
import warnings
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Literal

from terminal_gym.base.files import require_writable
from terminal_gym.base.schema import Document
from terminal_gym.errors import InputError, NewerFormatError
from terminal_gym.evaluation.solvers import SolverConfig
from terminal_gym.evaluation.sweeps.grid import Point
from terminal_gym.evaluation.trials import Trial
from terminal_gym.model.result import Number

FILES = "runs.csv", "summary.csv", "summary.md", "chart.png"
_MARKER_FILE, _RUNS_FOLDER = "sweep.json", "runs"


class Figures(Document):
    """What is kept of a schedule that has passed the checker: its objective and its numeric metrics."""

    instance: str
    objective: Number
    seconds: Number
    metrics: dict[str, Number]


class _Marker(Document):
    """The file that marks a folder as a sweep's."""

    holds: Literal["sweep"]


@dataclass(frozen=True, eq=False)
class Run:
    """One solver at one point of the grid with one seed."""

    point: Point
    config: SolverConfig
    seed: int

    def run(self) -> Figures:
        """Make the instance and solve it, in this process or on a worker. Neither it nor the schedule is kept."""
        result = Trial(self.point.case(self.seed), self.config, self.seed).run()
        metrics = {
            name: int(value) if isinstance(value, bool) else value
            for name, value in (result.metrics or {}).items()
            if isinstance(value, Real) and math.isfinite(value)
        }
        figures = {"objective": result.objective, "seconds": result.seconds or 0, "metrics": metrics}
        return Figures.from_dict({"format": Figures.newest_format, "instance": result.instance, **figures})

    @property
    def file(self) -> Path:
        """The figures' path in the sweep's folder. The name is a hash, so whatever has changed is solved again."""
        changes = {**self.point.settings, **self.point.values}
        parts = self.point.source.title, self.point.digest, changes, self.config.digest, dict(self.config.revisions)
        key = hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]
        return Path(_RUNS_FOLDER, f"{key}_{self.seed}.json")

    def load(self, folder: Path) -> Figures | None:
        """Return the stored figures, or None if they are missing, damaged or a policy's."""
        if not self.config.reusable or not (folder / self.file).exists():
            return None
        try:
            return Figures.read(folder / self.file)
        except NewerFormatError:
            raise
        except InputError as error:
            warnings.warn(f"solving again: {error}", stacklevel=1)
            return None


def require_usable_folder(folder: Path, overwrite: bool) -> None:
    """Raise `InputError` unless `folder` is writable and is new, empty or a sweep's. `overwrite` allows any files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder")
    for name in (*FILES, _MARKER_FILE, f"{_RUNS_FOLDER}/{_MARKER_FILE}"):
        require_writable(folder / name)
    try:
        _Marker.read(folder / _MARKER_FILE)
    except NewerFormatError:
        raise
    except InputError:
        if not overwrite and any(folder.glob("[!.]*")):
            raise InputError(f"{folder}: holds other files; choose another folder, or pass --overwrite") from None


def mark(folder: Path) -> None:
    """Mark the folder as a sweep's, so that a later sweep may use it."""
    _Marker(format=_Marker.newest_format, holds="sweep").write(folder / _MARKER_FILE)

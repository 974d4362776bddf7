"""The solvers of an evaluation, each written as NAME or NAME[OPTION=VALUE,…]."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from terminal_gym.assignments import parse_settings
from terminal_gym.cluster import Parcel, pack
from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError, located
from terminal_gym.files import PathLike
from terminal_gym.generating import generate
from terminal_gym.instance import Instance
from terminal_gym.registry import FOLDER_FILES, find_problem
from terminal_gym.solving import as_solver, prepare, resolve, solve

_PARTS = re.compile(r"(?:[^,\[]|\[[^\]]*\]|\[)+")  # parted by the commas outside brackets
_WITH_OPTIONS = re.compile(r"(.+?)\[(.*)\]")


@dataclass(frozen=True, eq=False)
class Entrant:
    label: str
    solver: str
    arguments: Mapping[str, Any]
    parcels: Mapping[str, Parcel]
    """The runs' folders that `solver` and `start` name, for workers that do not have them."""

    @cached_property
    def digest(self) -> str:
        """Changes with anything that changes its results, such as a folder's weights."""
        digest = hashlib.sha256(json.dumps([self.solver, self.arguments], sort_keys=True).encode())
        for parcel in self.parcels.values():
            digest.update(b"".join(parcel.values()))
        return digest.hexdigest()

    def require_fit(self, instance: Instance) -> None:
        """Refuse at once what would fail on every instance of this one's kind."""
        # Only the solver knows whether a variant is a rule of its own, or a run that fits.
        if prepare(instance, self.solver, **self.arguments).arguments.get("variant") is not None:
            small = generate(find_problem(instance.problem).environment_for(instance).id, "small")
            with suppress(NoScheduleError, InvalidScheduleError):
                solve(small, self.solver, time_limit=0)


def enter(solvers: str | Sequence[PathLike], problems: Iterable[str], defaults: Mapping[str, Any]) -> list[Entrant]:
    parts = _PARTS.findall(solvers) if isinstance(solvers, str) else solvers
    listed = (part if isinstance(part, str) else as_solver(part) for part in parts)
    labels = list(dict.fromkeys(filter(None, map(str.strip, listed))))
    if not labels:
        raise InputError("solvers: name at least one")
    return [_entrant(label, problems, defaults) for label in labels]


def _entrant(label: str, problems: Iterable[str], defaults: Mapping[str, Any]) -> Entrant:
    solver, options = label, {}
    if (match := _WITH_OPTIONS.fullmatch(label)) and not Path(label).is_dir():
        with located(label):
            solver, options = match[1], parse_settings([part.strip() for part in _PARTS.findall(match[2])])
            for name in options.keys() & {"instance", "solver", "seed"}:
                raise InputError(f"{name} is not an option")
    parcels = {}
    if any(resolve(problem, solver)[1] == solver for problem in problems):
        parcels["solver"] = pack(Path(solver), FOLDER_FILES)
    start = options.get("start")
    if isinstance(start, str) and Path(start).is_dir():
        parcels["start"] = pack(Path(start), FOLDER_FILES)
    return Entrant(label, solver, {**defaults, **options}, parcels)

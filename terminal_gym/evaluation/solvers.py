"""Parses the solvers of an evaluation, each written as NAME or NAME[OPTION=VALUE,…]."""

import hashlib
import inspect
import json
import re
import secrets
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from terminal_gym.api.generate import generate_many
from terminal_gym.api.policies import Policy
from terminal_gym.api.solve import (
    Solver,
    as_solver,
    checked_options,
    find,
    name_of,
    prepare,
    require_solver,
    resolve,
    solve,
)
from terminal_gym.base.files import read_bytes
from terminal_gym.base.overrides import parse_settings
from terminal_gym.engine.cluster import PackedFiles, pack
from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError, located
from terminal_gym.model.instance import Instance
from terminal_gym.registry import FOLDER_FILES, find_problem

_PARTS = re.compile(r"(?:[^,\[]|\[[^\]]*\]|\[)+")  # splits at the commas outside brackets
_WITH_OPTIONS = re.compile(r"(.+?)\[(.*)\]")


@dataclass(frozen=True, eq=False)
class SolverConfig:
    """A solver with its arguments for `tg.solve`. `label` is its name in the table, as the user wrote it."""

    label: str
    solver: str | Callable[..., Any]
    arguments: Mapping[str, Any]
    parcels: Mapping[str, PackedFiles]
    """The files that `solver` and `start` name, for workers that do not have them."""
    start_file: str | None = None
    """If `start` names a result file and not a run folder, the file's name in its parcel."""
    reusable: bool = True
    """Whether a stored result may stand in for a run. Nothing shows whether a policy's weights or data have changed."""
    revisions: Mapping[str, int] = field(default_factory=dict)
    """The revision of a named solver on each problem."""

    @cached_property
    def digest(self) -> str:
        """A hash of what determines the solver's results: its name or source, its arguments and the files they name."""
        solver: object = self.solver
        if isinstance(solver, Policy):
            solver = {"policy": self.label}  # so that each run replaces the files of the last
        elif callable(solver):
            solver = _source_of(solver)
        digest = hashlib.sha256(json.dumps([solver, self.arguments], sort_keys=True).encode())
        for parcel in self.parcels.values():
            digest.update(b"".join(parcel.values()))
        return digest.hexdigest()

    def require_fit(self, instance: Instance) -> None:
        """Raise an InputError now if the solver would fail on every instance of this instance's problem."""
        # Only the solver can tell whether its variant is a known rule or a suitable run, so try it on a small instance.
        if prepare(instance, self.solver, **self.arguments).arguments.get("variant") is not None:
            environment = find_problem(instance.problem).environment_for(instance)
            (small,) = generate_many(environment.id, environment.smallest_preset, [0], {})
            with suppress(NoScheduleError, InvalidScheduleError):
                solve(small, self.solver, time_limit=0)


def _source_of(function: Callable[..., Any]) -> str:
    """Return the function's name and the source of its whole module, since it may call other functions there.

    If there is no source, return random text, so that no stored result is ever reused.
    """
    try:
        return function.__qualname__ + inspect.getsource(sys.modules[function.__module__])
    except (OSError, TypeError, KeyError, AttributeError):
        return secrets.token_hex()


def parse_solvers(
    solvers: str | Sequence[Solver], problems: Collection[str], defaults: Mapping[str, Any]
) -> list[SolverConfig]:
    """Return a configuration for each distinct solver. `defaults` holds the arguments that brackets may override."""
    configs: dict[str, SolverConfig] = {}
    parts = _PARTS.findall(solvers) if isinstance(solvers, str) else solvers
    for part in parts if isinstance(parts, Iterable) and not callable(parts) else [parts]:
        require_solver(part)
        if isinstance(part, Policy):
            config = SolverConfig(_free_label(part, configs), part, defaults, {}, reusable=False)
        elif callable(part):
            config = SolverConfig(name_of(part), part, defaults, {})
        elif label := (part if isinstance(part, str) else as_solver(part)).strip():
            config = _parse_solver(label, problems, defaults)
        else:
            continue
        if configs.setdefault(config.label, config).solver != config.solver:
            raise InputError(f"solvers: two are called {config.label}; give each function a name of its own")
    if not configs:
        raise InputError("solvers: name at least one")
    return list(configs.values())


def _free_label(policy: Policy, configs: Mapping[str, SolverConfig]) -> str:
    """Return the policy's name, with a number if another solver has it, as two models of one class would."""
    labels = (name_of(policy) + (f"-{number}" if number > 1 else "") for number in count(1))
    return next(label for label in labels if label not in configs or configs[label].solver is policy)


def _parse_solver(label: str, problems: Collection[str], defaults: Mapping[str, Any]) -> SolverConfig:
    """Parse one solver's label, and pack the files and run folders that it names."""
    solver, options = label, {}
    if (match := _WITH_OPTIONS.fullmatch(label)) and not Path(label).is_dir():
        with located(label):
            solver, options = match[1], parse_settings([part.strip() for part in _PARTS.findall(match[2])])
            for name in options.keys() & {"instance", "solver", "seed"}:
                raise InputError(f"{name} is not an option")
    parcels = {}
    found = []
    for problem in problems:
        with located(problem) if len(problems) > 1 else nullcontext():
            found.append(resolve(problem, solver))
    if any(variant == solver for _, variant in found):
        parcels["solver"] = pack(Path(solver), FOLDER_FILES)
    function, variant = found[0]
    start, start_file = options.get("start"), None
    starts_with_solver = isinstance(start, str) and _takes_start_path(function, Path(start))
    if isinstance(start, str) and starts_with_solver:
        if Path(start).is_dir():
            parcels["start"] = pack(Path(start), FOLDER_FILES)
        elif Path(start).is_file():
            start_file = Path(start).name
            with located(start):
                parcels["start"] = {start_file: read_bytes(start)}
    problem = next(iter(problems))
    policy = _policy_named(problem, solver)
    return SolverConfig(
        label,
        policy or (function if ":" in solver and variant is None else solver),
        {**defaults, **options},
        parcels,
        start_file,
        reusable=not (policy or _policy_named(problem, start)),
        revisions={name: _revision(name, solver, start if starts_with_solver else None) for name in problems},
    )


def _revision(problem: str, solver: str, start: object) -> int:
    """Return a number that rises whenever `solver`, or the solver that gives it its `start`, is `revised`."""
    functions = [find(problem, solver)[0]]
    if isinstance(start, str):
        with suppress(InputError):
            functions.append(find(problem, start)[0])
    return 1 + sum(getattr(function, "revision", 1) - 1 for function in functions)


def _takes_start_path(function: Callable[..., Any], path: Path) -> bool:
    """Whether the solver's `start` may be a path. In `tabu[start=random]` it is a word, whatever files exist."""
    with suppress(InputError):
        return bool(checked_options(function, {"start": str(path.absolute())}))
    return False


def _policy_named(problem: str, name: object) -> Policy | None:
    """Return the policy that `name` gives as `module:name`, or None if it is anything else."""
    if isinstance(name, str) and ":" in name:
        with suppress(InputError):
            found = find(problem, name)[0]
            return found if isinstance(found, Policy) else None
    return None

"""`tg.evaluate`, which runs every trial whose result is not already stored."""

import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from terminal_gym.api.solve import Solver
from terminal_gym.base.files import PathLike
from terminal_gym.base.schema import python_scalar, whole_number
from terminal_gym.engine import cluster
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.evaluation.best_known import read_best_known
from terminal_gym.evaluation.cases import Case, gather
from terminal_gym.evaluation.report import Evaluation, require_usable_folder
from terminal_gym.evaluation.running import run_each
from terminal_gym.evaluation.solvers import parse_solvers
from terminal_gym.evaluation.statistics import HINDSIGHT
from terminal_gym.evaluation.trials import REALISATIONS_FOLDER, Trial, outdated_note, seed_range
from terminal_gym.formats.read import InstanceLike
from terminal_gym.formats.reading import Reading
from terminal_gym.model.result import Result

_MAX_INSTANCES = 10**6


def evaluate(
    sources: InstanceLike | Sequence[InstanceLike],
    solvers: str | Sequence[Solver] = "rule,ga",
    *,
    preset: str | Sequence[str] | None = None,
    instances: int = 20,
    settings: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    equal_time: float | None = None,
    samples: int = 1,
    seed: int = 0,
    seeds: int = 1,
    reference: str | None = None,
    best_known: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Evaluation:
    """Run several solvers on the same instances with the same seeds, check each schedule, and compare the solvers.

    A solver that fails on an instance does not stop the evaluation; the failure is listed in `failures`. Nor does a
    folder's file that cannot be read: it gets a warning, and is listed in `skipped`. On a stochastic environment, the
    solver "hindsight" is added as the perfect-information reference.

    Args:
        sources: Where the instances come from: an environment id, an instance file, a folder, a dict or an `Instance`,
            or a list of these. Each preset and each folder forms one set in the table.
        solvers: A list of solver names, run folders, functions and policies, or one comma-separated string.
            Options in brackets, as in "ppo[samples=64]", apply to that solver only and override `time_limit` and
            `samples`.
        preset: The presets to sample from, as a list or as one string that separates them with commas. The default is
            "medium" for the built-in environments.
        instances: The number of instances to sample from each preset.
        settings: Generator settings and modes, by name. Instances that are not generated accept only modes.
        reading: The keyword arguments of `read` with which every file is read, such as `{"layout": "hub-week"}` or
            `{"problem": "quay_crane", "cranes": 2}`. With `problem`, a folder's lists of jobs and bay plans count too.
        time_limit: The seconds that each solver may spend on each instance, or None for no limit.
        equal_time: Seconds. This sets `time_limit` and `use_all_time` for every solver, so that each one that can
            improve does so for the whole time. The table then shows the cores, and the charts show the progress.
        samples: For "random" and agents, the number of rollouts, of which the best counts.
        seed: The first seed, both for sampling instances and for the solvers.
        seeds: How many times each solver runs on each instance, with seeds from `seed` up.
        reference: The solver that the others are compared with, as written in `solvers`. The default is "ga" if it is
            listed, and otherwise the first solver.
        best_known: A CSV file or workbook of best-known objectives, with the columns `instance` and `objective`.
        out: A folder for the tables, the charts and every result. Each result is stored as soon as it is ready, and a
            later call with the same folder solves only what is missing. It warns of stored results that another
            version of a solver made.
        overwrite: Whether to solve again what `out` already holds, and to replace any files with the reports' names.
        workers: The number of Dask processes to start on this machine. A script that passes it needs the guard `if
            __name__ == "__main__":`.
        scheduler: The address of an existing Dask cluster's scheduler, instead of `workers`.
        progress: Whether to show a progress bar, if standard error is a terminal.

    Returns:
        The table of statistics and all the results. After Ctrl-C, it covers only the instances that every solver has
        finished, and `interrupted` is set.

    Raises:
        InputError: An argument, instance, solver or option is invalid, a folder holds no readable instance, stochastic
            and deterministic problems are mixed, `out` holds files that must not be replaced, or Dask is not installed
            or not reachable.

    Example:
        >>> import terminal_gym as tg
        >>> evaluation = tg.evaluate("QuayCrane-v0", ["rule", "random"], preset="small", instances=3)
        >>> [(row.solver, row.instances) for row in evaluation.rows]
        [('rule', 3), ('random', 3)]
        >>> evaluation.rows[1].losses  # "random" is worse than the reference, "rule", on every instance
        3
    """
    seed, workers = python_scalar(seed), python_scalar(workers)
    defaults = _solver_defaults(*map(python_scalar, (time_limit, equal_time, samples)))
    with located("instances"):
        count = whole_number(instances, 1, _MAX_INSTANCES)
    all_seeds = seed_range(seed, seeds)
    cluster.check_cluster_arguments(workers, scheduler)
    folder = None if out is None else Path(out)
    if folder is not None:
        require_usable_folder(folder, overwrite)
    known = None if best_known is None else read_best_known(best_known)
    settings = {name: python_scalar(value) for name, value in (settings or {}).items()}
    own_files = [] if folder is None else [folder / REALISATIONS_FOLDER]
    own_files += [] if best_known is None else [Path(best_known)]
    cases, skipped = gather(sources, _preset_names(preset), count, seed, settings, Reading(reading), own_files)
    examples = {case.instance.problem: case.instance for case in reversed(cases)}
    configs = parse_solvers(solvers, examples, defaults)
    if cases[0].has_hindsight and all(config.solver != HINDSIGHT for config in configs):
        configs += parse_solvers([HINDSIGHT], examples, defaults)
    labels = [config.label for config in configs]
    if reference not in (None, *labels):
        raise unknown("reference", reference, labels)
    for config, instance in product(configs, examples.values()):
        config.require_fit(instance)
    for file in skipped:
        warnings.warn(f"skipped {file.error}", stacklevel=2)
    if known is not None:
        _warn_of_unlisted(cases, known, str(best_known))

    trials = [Trial(*parts) for parts in product(cases, configs, all_seeds)]
    stored = ((trial, trial.load(folder)) for trial in trials if folder is not None and not overwrite)
    done: dict[Trial, Result | str] = {trial: result for trial, result in stored if result is not None}
    if outdated := outdated_note(done):
        warnings.warn(f"{folder}: {outdated}", stacklevel=2)

    def keep(trial: Trial, outcome: Result | str) -> None:
        if isinstance(outcome, Result) and folder is not None:
            trial.save(outcome, folder)
        done[trial] = outcome

    missing = [trial for trial in trials if trial not in done]
    interrupted = run_each(Trial.run, missing, keep, workers, scheduler, progress)
    # The solvers can be compared only on instances that all of them have finished.
    unfinished = {trial.case for trial in trials if trial not in done}
    evaluation = Evaluation(
        {trial: done[trial] for trial in trials if trial.case not in unfinished},
        reference or ("ga" if "ga" in labels else labels[0]),
        known,
        interrupted,
        skipped,
    )
    if folder is not None and evaluation.rows:
        evaluation.write(folder)
    return evaluation


def _solver_defaults(time_limit: float | None, equal_time: float | None, samples: int) -> dict[str, Any]:
    """Return the arguments for every solver. Stored results are found by them, so a new one appears only when used."""
    if equal_time is None:
        return {"time_limit": time_limit, "samples": samples}
    if time_limit not in (None, equal_time):
        raise InputError("give only one of time_limit and equal_time")
    if isinstance(equal_time, bool) or not (isinstance(equal_time, int | float) and 0 < equal_time < math.inf):
        raise InputError(f"equal_time: must be a number of seconds above 0, not {quote(equal_time)}")
    return {"time_limit": float(equal_time), "samples": samples, "use_all_time": True}


def _preset_names(preset: str | Sequence[str] | None) -> Sequence[str | None]:
    if preset is None:
        return [None]
    listed = [preset] if isinstance(preset, str) else preset
    if not isinstance(listed, Sequence) or not listed or not all(isinstance(names, str) for names in listed):
        raise InputError(f"preset: must be a name or a list of names, not {quote(preset)}")
    return [name.strip() for names in listed for name in names.split(",")]


def _warn_of_unlisted(cases: Sequence[Case], known: Mapping[str, float], file: str) -> None:
    if missing := [case.instance.name for case in cases if case.instance.name not in known]:
        warnings.warn(f"{file} has no value for {len(missing)} of the instances, such as {missing[0]}", stacklevel=3)
